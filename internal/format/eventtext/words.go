package eventtext

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/problem"
)

// Kind returns the kind of an event as a heading, such as "Lockout cleared".
func Kind(e *collector.Event) string {
	if e.Kind == collector.EventHistory {
		return phrase.Join(" ", "Old", e.Record, "record")
	}
	return phrase.Capital(spaced(e.Kind))
}

// Subject names what an event begins or ends, such as "weak flame" or "alarm 3 (trip)".
func Subject(e *collector.Event) string {
	if isFromMap := e.Rule == "" && e.Point != ""; isFromMap && e.Text != "" {
		return e.Text
	}
	kind, _ := problem.SplitKind(e.Kind)
	return spaced(cmp.Or(e.Rule, kind))
}

// Headline says what happened to the device of that name, as in "Boiler 1 locked out".
func Headline(e *collector.Event, name string) string {
	_, ends := problem.SplitKind(e.Kind)
	switch {
	case e.Stands:
		return name + " is locked out, now with another code"
	case problem.IsUnwatched(e):
		return name + ": " + Subject(e) + " is no longer watched"
	case e.Kind == collector.EventLockout && e.Recovered:
		return name + " had a lockout"
	case e.Kind == collector.EventLockout:
		return name + " locked out"
	case e.Kind == collector.EventLockoutCleared:
		return name + " was reset"
	case e.Rule == problem.RuleDeviceOffline && ends:
		return name + " answers again"
	case e.Rule == problem.RuleDeviceOffline:
		return name + " does not answer"
	case ends:
		return name + ": " + Subject(e) + " is over"
	}
	return name + ": " + Subject(e)
}

// Cause says why it happened, as in "code 0x21: safety loop open".
func Cause(e *collector.Event) string {
	switch {
	case e.CodeText != "":
		return phrase.Join(": ", "code "+e.CodeText, e.Text)
	case e.Text == "" && e.Kind == collector.EventLockout:
		return "no error code is known"
	}
	return e.Text
}

// Advice says what to check. It needs no label if it starts with the label's word.
func Advice(check string) string {
	if strings.HasPrefix(check, "Check ") {
		return check
	}
	return phrase.Labelled("Check: ", check)
}

// Description is what a list of events says beside the kind and the code.
func Description(e *collector.Event) string {
	switch {
	case e.Rule != "":
		return phrase.Join(": ", phrase.Capital(spaced(e.Rule)), e.Text)
	case e.Kind == collector.EventWrite:
		return e.Point + " = " + e.Value + ": " + phrase.Join(", ", e.Result, e.Text)
	case e.Kind == collector.EventBurnerRun:
		return runText(e)
	case e.ForSeconds > 0:
		return phrase.Join(": ", "For "+phrase.Span(time.Duration(e.ForSeconds)*time.Second)+", by "+e.By, e.Text)
	case e.By != "":
		return phrase.Join(": ", "By "+e.By, e.Text)
	}
	return phrase.Capital(e.Text)
}

// runText is as in "Ran, fired for 12 min".
func runText(e *collector.Event) string {
	var fired string
	if e.SecondsFired != nil && *e.SecondsFired >= 1 {
		fired = "fired for " + phrase.Span(time.Duration(*e.SecondsFired)*time.Second)
	}
	return phrase.Capital(phrase.Join(", ", cmp.Or(e.Outcome, "its end was not seen"), fired))
}

// Diagnostic returns the diagnostic code and its meaning.
func Diagnostic(e *collector.Event) string {
	return phrase.Join(": ", e.DiagnosticText, e.DiagnosticMeaning)
}

// Phase returns the number and the name of the phase in which the error came.
func Phase(e *collector.Event) string {
	if e.Phase == nil {
		return ""
	}
	return phrase.Join(" ", fmt.Sprint(*e.Phase), e.PhaseText)
}

// Circumstances says what the burner was doing, as in "in phase 60 operation, at 63.4 % output, on gas".
func Circumstances(e *collector.Event) string {
	var output string
	if e.Output != nil {
		output = fmt.Sprintf("at %g %% output", *e.Output)
	} else if e.OutputStage != nil {
		output = fmt.Sprint("at stage ", *e.OutputStage)
	}
	return phrase.Join(", ", phrase.Labelled("in phase ", Phase(e)), output, phrase.Labelled("on ", e.FuelText))
}

// Changes words changed inputs, each with its span of time counted from origin,
// as in "Safety loop went off (between -6.2 s and +0.3 s)".
func Changes(changes []collector.InputChange, origin time.Time) string {
	seconds := func(t time.Time) float64 { return t.Sub(origin).Round(100 * time.Millisecond).Seconds() }
	texts := make([]string, len(changes))
	for i, change := range changes {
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

func spaced(name string) string { return strings.ReplaceAll(name, "_", " ") }
