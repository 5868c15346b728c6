// Package rules raises and clears the events that a map defines by conditions on its points.
package rules

import (
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/values"
)

// Watcher follows one device's event rules.
type Watcher struct {
	// Raised holds the rules that are announced and not cleared. It is stored.
	Raised map[string]bool
	// held says, by rule, whether its condition held when last seen. One that has not been seen is missing.
	held map[string]bool
}

// Interrupted notes that the device was not seen for a while, so that what is then first seen has not just happened.
func (w *Watcher) Interrupted() { w.held = nil }

// Observe returns the events that follow from the latest values.
func (w *Watcher) Observe(table *values.Table) (events []event.Event) {
	for i := range table.Map.Events {
		rule := &table.Map.Events[i]
		holds, decided := table.Holds(rule.When)
		e := event.Event{Kind: rule.Kind, Code: rule.Code, Text: rule.Text, Check: rule.Check}
		if !decided {
			continue
		}
		held, seen := w.held[rule.Name]
		if w.held == nil {
			w.held = map[string]bool{}
		}
		w.held[rule.Name] = holds
		switch {
		case rule.Momentary:
			if holds && seen && !held {
				events = append(events, e)
			}
		case holds != w.Raised[rule.Name]:
			e.Point = rule.When.Points()[0].Name
			e.MapEvent = rule.Name
			if !holds {
				e = event.Ended(e)
			}
			e.OrEarlier = !seen
			events = append(events, e)
			set(&w.Raised, rule.Name, holds)
		}
	}
	return events
}

func set(names *map[string]bool, name string, member bool) {
	if !member {
		delete(*names, name)
		return
	}
	if *names == nil {
		*names = map[string]bool{}
	}
	(*names)[name] = true
}
