package influx

import (
	"slices"

	"modbus-collector/sinks"
)

// eventCursor is a queue that lets events leave out of order, as the store's does.
type eventCursor interface {
	sinks.EventQueue
	Remove(sequences []int64)
}

func asCursor(queue sinks.EventQueue) eventCursor {
	if c, ok := queue.(eventCursor); ok {
		return c
	}
	return &ackOnly{EventQueue: queue, removed: map[int64]bool{}}
}

// ackOnly makes a cursor of a program's own queue. Events that leave out of order are only hidden,
// so a restart repeats them, which changes nothing in InfluxDB.
type ackOnly struct {
	sinks.EventQueue
	removed map[int64]bool
}

func (q *ackOnly) Pending(limit int) []sinks.QueuedEvent {
	events := slices.Clone(q.EventQueue.Pending(limit + len(q.removed)))
	return slices.DeleteFunc(events, func(e sinks.QueuedEvent) bool { return q.removed[e.Sequence] })
}

func (q *ackOnly) Remove(sequences []int64) {
	for _, sequence := range sequences {
		q.removed[sequence] = true
	}
	var through int64
	for _, e := range q.EventQueue.Pending(len(q.removed)) {
		if !q.removed[e.Sequence] {
			break
		}
		through = e.Sequence
		delete(q.removed, through)
	}
	if through > 0 {
		q.Ack(through)
	}
}
