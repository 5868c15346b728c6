package rules

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
)

// outputRecovers is how long an output must work for its alert to end.
// After a start or a reload, an output shows no failure until it has tried.
const outputRecovers = 30 * time.Second

// Output is how a destination, or the store, is doing.
type Output struct {
	Name string
	// Failure is empty while it works.
	Failure, Check string
}

// Outputs applies the rule output_failing. Its zero value is ready for use.
type Outputs struct{ spells map[string]spell }

// spell is a time in which an output has only worked, or only failed.
type spell struct {
	failing bool
	since   time.Time
}

// Check takes the outputs' open alerts, and returns those that begin or end, without their ids and times.
func (o *Outputs) Check(now time.Time, s *Settings, outputs []Output, open []collector.Event) (news []collector.Event) {
	if slices.Contains(s.Off, OutputFailing) {
		outputs = nil
	}
	spells := map[string]spell{}
	for _, output := range outputs {
		current, isKnown := o.spells[output.Name]
		if failing := output.Failure != ""; !isKnown || failing != current.failing {
			current = spell{failing, now}
		}
		spells[output.Name] = current
		isOpen := slices.ContainsFunc(open, func(alert collector.Event) bool { return alert.Source == output.Name })
		if current.failing && !isOpen && now.Sub(current.since) >= s.OutputFor {
			news = append(news, collector.Event{
				Kind: collector.EventAlert, Rule: OutputFailing, Severity: devicemaps.SeverityWarning,
				Source: output.Name, Text: output.Name + " is failing: " + output.Failure,
				Check: cmp.Or(output.Check, "The collector's log gives the likely causes."),
			})
		}
	}
	o.spells = spells
	for _, alert := range open {
		switch current, isKnown := spells[alert.Source]; {
		case !isKnown:
			news = append(news, problem.EndAlert(&alert, problem.OutputLeft))
		case !current.failing && now.Sub(current.since) >= min(outputRecovers, s.OutputFor):
			news = append(news, problem.EndAlert(&alert, alert.Source+" works again"))
		}
	}
	return news
}
