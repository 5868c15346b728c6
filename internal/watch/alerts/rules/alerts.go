package rules

import (
	"slices"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
)

// openAlerts is what the rules know of one device's open alerts, and what they have decided since.
// It is not stored: the problem list is the record, and Device.Follow brings this in line with it.
type openAlerts struct {
	open []collector.Event
	news []collector.Event
}

// alertKey is the rule's name, followed by that of the map's event if the rule repeats one.
func alertKey(e *collector.Event) string {
	if e.MapEvent == "" {
		return e.Rule
	}
	return e.Rule + "/" + e.MapEvent
}

// find returns nil if the alert is not open.
func (a *openAlerts) find(key string) *collector.Event {
	for i := range a.open {
		if alertKey(&a.open[i]) == key {
			return &a.open[i]
		}
	}
	return nil
}

func (a *openAlerts) has(key string) bool { return a.find(key) != nil }

func (a *openAlerts) raise(alert collector.Event) {
	alert.Kind = collector.EventAlert
	a.open = append(a.open, alert)
	a.news = append(a.news, alert)
}

// clear ends an alert, if it is open.
func (a *openAlerts) clear(key, text string) {
	if alert := a.find(key); alert != nil {
		a.news = append(a.news, problem.EndAlert(alert, text))
		a.open = slices.DeleteFunc(a.open, func(other collector.Event) bool { return alertKey(&other) == key })
	}
}
