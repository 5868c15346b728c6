package eventtext

import (
	"encoding/json"
	"fmt"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
)

// Worded is an event for the page. Its JSON has the event's own fields, and `words`, so that the page words nothing.
type Worded struct{ collector.Event }

type words struct {
	Kind        string `json:"kind"`
	Description string `json:"description"`
	// Tone is bad, warn, ok or idle.
	Tone string `json:"tone"`
	// When has a {} in place of the time, which the browser writes in its own zone.
	When     string `json:"when"`
	HowFound string `json:"how_found,omitempty"`
	Facts    []Fact `json:"facts,omitempty"`
}

// WordAll words each event. The result is never nil.
func WordAll(events []collector.Event) []Worded {
	worded := make([]Worded, len(events))
	for i, e := range events {
		worded[i] = Worded{e}
	}
	return worded
}

// MarshalJSON adds `words` to the event's own JSON.
func (w Worded) MarshalJSON() ([]byte, error) {
	e := &w.Event
	own, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	facts := Facts(e)
	plain := *e
	// The error of a failed request is written for programmers, so it stands among the details and not in the list.
	isSilence := e.Kind == collector.EventOffline || e.Rule == problem.RuleDeviceOffline
	if text, detail, hasError := strings.Cut(e.Text, ": "); isSilence && hasError {
		plain.Text = text
		facts = append(facts, Fact{"Technical detail", detail})
	}
	added, err := json.Marshal(words{
		Kind: Kind(e), Description: Description(&plain), Tone: tone(e), When: When(e, "{}"), HowFound: HowFound(e),
		Facts: facts,
	})
	return fmt.Appendf(own[:len(own)-1], `,"words":%s}`, added), err
}

func tone(e *collector.Event) string {
	_, ends := problem.SplitKind(e.Kind)
	wasWritten := e.Result == collector.WriteDone || e.Result == collector.WriteUnchanged
	switch {
	case ends, e.Kind == collector.EventOnline:
		return "ok"
	case e.Kind == collector.EventLockout, e.Severity == devicemaps.SeverityCritical:
		return "bad"
	case e.Kind == collector.EventWrite && !wasWritten, e.Kind == collector.EventOffline, problem.KeyOf(e) != "":
		return "warn"
	}
	return "idle"
}
