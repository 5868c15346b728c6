// Package digest decides which events a person is told of, when, and in what words.
// It takes events and the time, and has no I/O, clock or lock. docs/notifications.md states its rules.
package digest

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/watch/alerts/rules"
)

const (
	critical = devicemaps.SeverityCritical
	warning  = devicemaps.SeverityWarning
)

// Site is what messages say about the plant.
type Site struct {
	// Title, if not empty, is shown in place of the name.
	Name, Title string
	// PageURL, if not empty, is where a phone opens the live page. It ends in a slash.
	PageURL string
	Zone    *time.Location
	Buses   []collector.Bus
}

func (s *Site) device(name string) *collector.Device {
	for _, bus := range s.Buses {
		for _, d := range bus.Devices {
			if d.Name == name {
				return d
			}
		}
	}
	return nil
}

// shownName is what every message calls a device.
func (s *Site) shownName(device string) string {
	if d := s.device(device); d != nil && d.Title != "" {
		return phrase.OneLine(d.Title, 120)
	}
	return phrase.OneLine(device, 100)
}

// Severity returns that of an event, or "" if nobody is told of it. An ending has the severity of what it ends.
func (s *Site) Severity(e *collector.Event) string {
	kind, _ := splitKind(e.Kind)
	switch kind {
	case collector.EventHistory, collector.EventWrite:
		return ""
	case collector.EventOffline, collector.EventOnline: // one that lasts becomes an alert
		return ""
	case collector.EventLockout:
		return critical
	case collector.EventAlert:
		if problem.Severity(e, nil) == "" { // the map's own event is told
			return ""
		}
		return cmp.Or(e.Severity, warning)
	}
	rule := s.mapRule(e)
	switch {
	case rule != nil && rule.Severity != devicemaps.SeverityInfo:
		return rule.Severity
	case rule != nil, s.device(e.Device) == nil && e.Point == "" && e.Code == nil:
		// a momentary event of a device that has left the config
		return ""
	}
	return warning
}

// mapRule returns the rule of the device's map that an event comes from, or nil.
// For a device that has left the config it looks in all maps, since the device may only have a new name.
func (s *Site) mapRule(e *collector.Event) *devicemaps.EventRule {
	if d := s.device(e.Device); d != nil {
		return ruleIn(d.Map, e)
	}
	for _, bus := range s.Buses {
		for _, d := range bus.Devices {
			if rule := ruleIn(d.Map, e); rule != nil {
				return rule
			}
		}
	}
	return nil
}

func ruleIn(m *devicemaps.Map, e *collector.Event) *devicemaps.EventRule {
	for i, rule := range m.Events {
		if (e.Kind == rule.Kind || e.Kind == rule.Kind+"_cleared") && rule.Text == e.Text && sameCode(rule.Code, e.Code) {
			return &m.Events[i]
		}
	}
	return nil
}

func sameCode(a, b *int64) bool { return a == b || a != nil && b != nil && *a == *b }

// splitKind returns the kind of what began, and whether this event ends it.
func splitKind(kind string) (began string, ends bool) { return strings.CutSuffix(kind, "_cleared") }

// Entry is an event that waits to be told.
type Entry struct {
	Sequence int64
	Event    collector.Event
	Severity string
	// Arrived is when it began to wait in this process.
	Arrived time.Time
}

// subject is the same for all events that begin or end one matter, such as one burner's lockouts.
func (e *Entry) subject() string {
	kind, _ := splitKind(e.Event.Kind)
	return strings.Join([]string{e.Event.Device, kind, cmp.Or(e.Event.Rule, e.Event.Point)}, "/")
}

func (e *Entry) ends() bool {
	_, ends := splitKind(e.Event.Kind)
	return ends
}

func (e *Entry) isOffline() bool {
	return e.Event.Rule == rules.DeviceOffline && !problem.IsUnwatched(&e.Event)
}

// standing returns the entry of one subject that has begun and not ended, or nil. Other recovered ones tell of the
// past.
func standing(group []*Entry) *Entry {
	for _, e := range slices.Backward(group) {
		switch {
		case e.Event.Recovered && !e.Event.Stands:
		case e.ends():
			return nil
		default:
			return e
		}
	}
	return nil
}

// onlyPastLockouts reports whether a subject has only past lockouts, which were found while a lockout that is told
// already stood.
func onlyPastLockouts(group []*Entry) bool {
	return last(group).Event.Kind == collector.EventLockout && standing(group) == nil
}

// bySubject keeps the order within each subject, and orders the subjects by their first entries.
func bySubject(entries []*Entry) (groups [][]*Entry) {
	places := map[string]int{}
	for _, e := range entries {
		subject := e.subject()
		i, known := places[subject]
		if !known {
			i, places[subject], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], e)
	}
	return groups
}

func last(entries []*Entry) *Entry { return entries[len(entries)-1] }
