package rules

import (
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// standingAlerts holds one device's alerts that have begun and not ended, and the events that tell of each change.
type standingAlerts struct {
	list []standing // the oldest first
	news []collector.Event
}

// standing is stored. Its JSON is part of the store's format.
type standing struct {
	// Key is the rule's name, followed by that of the map's event if the rule mirrors one.
	Key   string          `json:"key"`
	Alert collector.Event `json:"alert"`
}

// find returns nil if the alert does not stand.
func (s *standingAlerts) find(key string) *collector.Event {
	for i := range s.list {
		if s.list[i].Key == key {
			return &s.list[i].Alert
		}
	}
	return nil
}

func (s *standingAlerts) has(key string) bool { return s.find(key) != nil }

func (s *standingAlerts) raise(key string, alert collector.Event) {
	alert.Kind = collector.EventAlert
	s.list, s.news = append(s.list, standing{key, alert}), append(s.news, alert)
}

// clear ends an alert, if it stands.
func (s *standingAlerts) clear(key, text string) {
	if a := s.find(key); a != nil {
		s.news = append(s.news, collector.Event{
			Kind: collector.EventAlertCleared, Rule: a.Rule, Severity: a.Severity, Point: a.Point, Code: a.Code, Text: text,
		})
		s.list = slices.DeleteFunc(s.list, func(other standing) bool { return other.Key == key })
	}
}

func (s *standingAlerts) clearAllBut(keys []string, text string) {
	for _, alert := range slices.Clone(s.list) {
		if !slices.Contains(keys, alert.Key) {
			s.clear(alert.Key, text)
		}
	}
}

// takeNews stamps the events, and gives each new standing alert the id and the time of its event.
func (s *standingAlerts) takeNews(device string, stamp Stamp) []collector.Event {
	news := s.news
	s.news = nil
	for i := range news {
		e := &news[i]
		e.Device = device
		stamp(e)
		for j := range s.list {
			if a := &s.list[j].Alert; a.ID == "" && e.Kind == a.Kind && e.Rule == a.Rule && e.Text == a.Text {
				*a = *e
			}
		}
	}
	return news
}

func (s *standingAlerts) shiftTimes(ids []string, by time.Duration) {
	for i := range s.list {
		if a := &s.list[i].Alert; slices.Contains(ids, a.ID) {
			a.Time = a.Time.Add(by)
		}
	}
}

func builtInAlert(rule, text string) collector.Event {
	severity := devicemaps.SeverityWarning
	if rule == RepeatedLockouts || rule == RelayTrip || rule == CriticalEvent {
		severity = devicemaps.SeverityCritical
	}
	return collector.Event{Rule: rule, Severity: severity, Text: text, Check: CheckOf(rule)}
}
