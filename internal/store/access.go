package store

import (
	"iter"
	"math"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series/trend"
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

// SetRecipients says who is notified.
// A new recipient starts with the next event, unless it takes the place of one that has gone.
func (s *Store) SetRecipients(addressees []Addressee) { s.recipients.set(addressees) }

// Recipient returns the view of one that SetRecipients names.
func (s *Store) Recipient(name string) *Recipient { return s.recipients.named(name) }

// Events implements web.Archive and incident.Archive.
func (s *Store) Events(device string, kinds []string, before time.Time, limit int) []collector.Event {
	id := collector.StoredDeviceID(s, device)
	if id == "" && device != "" {
		return nil
	}
	return withPresentNames(s, s.events.newest(logQuery{id, kinds, before, limit}))
}

// AddPast adds events to the log that no destination gets. They are on disk no later than the next Commit.
func (s *Store) AddPast(events []collector.Event) { s.events.addPast(events) }

// Event implements incident.Archive.
func (s *Store) Event(id string) (collector.Event, bool) {
	e, found := s.events.byID(id)
	return withPresentNames(s, []collector.Event{e})[0], found
}

// EachEvent implements alerts.Store.
func (s *Store) EachEvent(kind string, since time.Time, visit func(clock.Moment, *collector.Event)) {
	s.events.each(kind, since, visit)
}

// SaveBlock implements trend.Store.
func (s *Store) SaveBlock(b trend.Block) { s.trends.add(b) }

// Blocks implements trend.Store.
func (s *Store) Blocks(deviceID string, step time.Duration, from, to time.Time) iter.Seq[trend.Block] {
	return s.trends.blocks(deviceID, step, from, to)
}

// SaveTrend is SaveBlock as web.Archive has it. The page prefers SaveBlock.
func (s *Store) SaveTrend(deviceID string, start time.Time, body []byte) {
	at := s.clock.MomentOf(start)
	s.SaveBlock(trend.Block{DeviceID: deviceID, Step: time.Minute, Start: at, End: at.Add(trend.BlockSpan), Body: body})
}

// Trends is Blocks as web.Archive has it.
func (s *Store) Trends(deviceID string, from time.Time) (bodies [][]byte) {
	for b := range s.Blocks(deviceID, time.Minute, from, time.UnixMilli(math.MaxInt64)) {
		bodies = append(bodies, b.Body)
	}
	return bodies
}

// SaveRecording implements incident.Store.
func (s *Store) SaveRecording(e collector.Event, body []byte) { s.recordings.add(e, body) }

// Recording implements incident.Archive.
func (s *Store) Recording(eventID string) []byte { return s.recordings.byEventID(eventID) }
