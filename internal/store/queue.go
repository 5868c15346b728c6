package store

import (
	"log/slog"
	"math"

	"modbus-collector/sinks"
)

// Queue is a destination that must get every event. The numbers are stored, so add only at the end.
type Queue int

// The queues.
const (
	InfluxDB Queue = iota
	MQTT
	// Notify is shared by all recipients of notifications: see Recipient.
	Notify
	queueCount
)

// queueNames are the keys of the queues' cursors.
var queueNames = [queueCount]string{InfluxDB: "influxdb", MQTT: "mqtt", Notify: "notify"}

// eventQueue is a cursor that also counts what waits, and drops the oldest events if those are too many.
type eventQueue struct {
	cursor
	log *slog.Logger
	// readThrough is the sequence number up to which the last Pending could read the disk. The database's lock guards it.
	readThrough int64
	// length and dropped are guarded by eventTable.mu.
	length, dropped int64
}

func newEventQueue(q Queue, table *eventTable, state *stateTable, log *slog.Logger) *eventQueue {
	c := cursor{table: table, state: state, key: cursorPrefix + queueNames[q], bit: 1 << q}
	return &eventQueue{cursor: c, log: log, readThrough: allRead}
}

func (t *eventTable) setQueues(active []Queue) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.activeQueues = 0
	for _, q := range active {
		t.activeQueues |= t.queues[q].bit
	}
}

func (t *eventTable) longestQueue() (length int64) {
	for _, q := range t.queues {
		length = max(length, q.Len())
	}
	return length
}

// recount takes the lengths of the queues from the file. The caller holds the database's lock.
func (t *eventTable) recount() error {
	for _, q := range t.queues {
		count, err := q.countThrough(math.MaxInt64)
		if err != nil {
			return err
		}
		q.setLength(count)
	}
	return nil
}

func (q *eventQueue) setLength(length int64) {
	q.table.mu.Lock()
	defer q.table.mu.Unlock()
	q.length = length
}

func (q *eventQueue) Len() int64 {
	q.table.mu.Lock()
	defer q.table.mu.Unlock()
	return q.length
}

func (q *eventQueue) Dropped() int64 {
	q.table.mu.Lock()
	defer q.table.mu.Unlock()
	return q.dropped
}

func (q *eventQueue) Pending(limit int) []sinks.QueuedEvent {
	if q.Len() == 0 {
		return nil
	}
	q.table.db.Lock()
	defer q.table.db.Unlock()
	events, readThrough := q.read(0, limit)
	q.readThrough = readThrough
	if readThrough == allRead && len(events) < limit {
		q.setLength(int64(len(events))) // an Ack could not count what it removed while the disk was unreadable
	}
	return events[:min(len(events), limit)]
}

// Ack never passes stored events that Pending could not read. Those in memory beyond them are done one by one.
func (q *eventQueue) Ack(sequence int64) {
	q.table.db.Lock()
	defer q.table.db.Unlock()
	q.advance(min(sequence, q.readThrough))
	for _, e := range q.table.inMemory() {
		if q.waitsFor(&e) && e.sequence <= sequence {
			q.remove(e.sequence)
		}
	}
}

// Remove takes single events that Pending has returned out of the queue, while earlier ones may stay.
func (q *eventQueue) Remove(sequences []int64) {
	q.table.db.Lock()
	defer q.table.db.Unlock()
	q.remove(sequences...)
}

// The methods below need the database's lock.

func (q *eventQueue) remove(sequences ...int64) {
	for _, sequence := range sequences {
		if !q.Done.has(sequence) {
			q.markDone(sequence, sequence)
			q.setLength(max(0, q.Len()-1))
		}
	}
	q.save()
}

// advance takes the events up to a sequence number out of the queue, and returns how many those were.
func (q *eventQueue) advance(through int64) (count int64) {
	if through <= q.Done.through() {
		return 0
	}
	q.table.db.read(func() (err error) {
		count, err = q.countThrough(through)
		return err
	})
	q.markDone(1, through)
	q.setLength(max(0, q.Len()-count))
	q.save()
	return count
}

// shortenTo drops the oldest events of a queue that is longer, unless the length is 0.
func (q *eventQueue) shortenTo(length int64) {
	excess := q.Len() - length
	if excess <= 0 || length <= 0 {
		return
	}
	var through int64
	if q.table.db.conn.QueryRow("SELECT sequence FROM events WHERE sequence > ? AND queues & ? LIMIT 1 OFFSET ?",
		q.Done.through(), q.bit, excess-1).Scan(&through) != nil {
		return
	}
	count := q.advance(through)
	q.table.mu.Lock()
	defer q.table.mu.Unlock()
	if q.dropped == 0 {
		q.log.Error("undelivered events alone fill outbox.max_size; the oldest are being dropped")
	}
	q.dropped += count
}
