package sinks

import (
	"fmt"
	"strings"
	"time"

	"modbus-collector/collector"
)

// ChangedText words an event's changed inputs, each with its span of time counted from the event,
// as in "Safety loop went off (between -6.2 s and +0.3 s)". It is "" if none changed.
func ChangedText(e *collector.Event) string {
	seconds := func(t time.Time) float64 { return t.Sub(e.Time).Round(100 * time.Millisecond).Seconds() }
	texts := make([]string, len(e.Changed))
	for i, change := range e.Changed {
		texts[i] = change.Title + " went off"
		if change.To {
			texts[i] = change.Title + " went on"
		}
		if !change.After.IsZero() && !change.Before.IsZero() {
			texts[i] += fmt.Sprintf(" (between %+.1f s and %+.1f s)", seconds(change.After), seconds(change.Before))
		}
	}
	return strings.Join(texts, "; ")
}
