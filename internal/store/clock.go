package store

import (
	"time"

	"modbus-collector/sinks"
)

// withOtherTimes returns the stored events whose time is not the one given for their sequence number.
func (t *eventTable) withOtherTimes(times map[int64]time.Time) (events []sinks.QueuedEvent) {
	t.db.Lock()
	defer t.db.Unlock()
	for sequence, at := range times {
		if found, _ := t.onDisk("sequence = ?", sequence); len(found) == 1 && found[0].Time.UnixMilli() != at.UnixMilli() {
			events = append(events, found...)
		}
	}
	return events
}
