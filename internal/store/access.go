package store

import (
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

// This file says which table answers each of the interfaces that a Store is used as.

// Outbox returns the batches of samples that wait for delivery.
func (s *Store) Outbox() sinks.Outbox { return s.outbox }

// Load implements collector.Store.
func (s *Store) Load(device string) []byte { return s.state.get(devicePrefix + device) }

// Note implements sinks.Notes.
func (s *Store) Note(key string) []byte { return s.state.get(notePrefix + key) }

// SetNote implements sinks.Notes.
func (s *Store) SetNote(key string, value []byte) { s.state.set(notePrefix+key, value) }

// Queue returns one destination's view of the events.
func (s *Store) Queue(q Queue) sinks.EventQueue { return s.events.queues[q] }

// SetRecipients says who is notified, and which devices the plant has.
// A new recipient starts with the next event, unless it takes the place of one that has gone.
func (s *Store) SetRecipients(addressees []Addressee, devices []string) {
	s.recipients.set(addressees, devices)
}

// Recipient returns the view of one that SetRecipients names.
func (s *Store) Recipient(name string) *Recipient { return s.recipients.named(name) }

// Events implements web.Archive and incident.Archive.
func (s *Store) Events(device string, kinds []string, before time.Time, limit int) []collector.Event {
	id := collector.StoredDeviceID(s, device)
	if id == "" && device != "" {
		return nil
	}
	return s.events.newest(logQuery{id, kinds, before, limit})
}

// Event implements incident.Archive.
func (s *Store) Event(id string) (collector.Event, bool) { return s.events.byID(id) }

// EachEvent implements alerts.Store.
func (s *Store) EachEvent(kind string, since time.Time, visit func(*collector.Event)) {
	s.events.each(kind, since, visit)
}

// SaveTrend implements web.Archive.
func (s *Store) SaveTrend(device string, start time.Time, block []byte) {
	s.trends.add(device, start, block)
}

// Trends implements web.Archive.
func (s *Store) Trends(device string, from time.Time) [][]byte { return s.trends.since(device, from) }

// SaveRecording implements incident.Store.
func (s *Store) SaveRecording(e collector.Event, body []byte) { s.recordings.add(e, body) }

// Recording implements incident.Archive.
func (s *Store) Recording(eventID string) []byte { return s.recordings.byEventID(eventID) }
