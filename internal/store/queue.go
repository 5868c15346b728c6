package store

import (
	"log/slog"
	"math"
	"strconv"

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

// allRead stands for a sequence number where the disk could be read to the end.
const allRead = math.MaxInt64

// eventQueue is the events that have its bit, and that come after the last acknowledged one.
type eventQueue struct {
	table *eventTable
	state *stateTable
	log   *slog.Logger
	bit   int64
	// key is where the state table has acked.
	key string
	// readThrough is the sequence number up to which the last Pending could read the disk. The database's lock guards it.
	readThrough int64
	queueCounts
}

// queueCounts is guarded by eventTable.mu.
type queueCounts struct{ acked, length, dropped int64 }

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

func (q *eventQueue) load() { q.acked, _ = strconv.ParseInt(string(q.state.get(q.key)), 10, 64) }

func (q *eventQueue) counts() queueCounts {
	q.table.mu.Lock()
	defer q.table.mu.Unlock()
	return q.queueCounts
}

func (q *eventQueue) setLength(length int64) {
	q.table.mu.Lock()
	defer q.table.mu.Unlock()
	q.length = length
}

func (q *eventQueue) Len() int64     { return q.counts().length }
func (q *eventQueue) Dropped() int64 { return q.counts().dropped }

// waitsFor needs eventTable.mu or the database's lock, since acked changes only under both.
func (q *eventQueue) waitsFor(e *unsavedEvent) bool {
	return e.queues&q.bit != 0 && e.sequence > q.acked
}

// Pending goes on with the events in memory if the disk cannot be read: a new lockout must not wait for a dead card.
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

// Ack never passes stored events that Pending could not read. Those in memory beyond them leave the queue one by one.
func (q *eventQueue) Ack(sequence int64) {
	t := q.table
	t.db.Lock()
	defer t.db.Unlock()
	q.advance(min(sequence, q.readThrough))
	t.mu.Lock()
	defer t.mu.Unlock()
	for i := range t.unsaved {
		if e := &t.unsaved[i]; q.waitsFor(e) && e.sequence <= sequence {
			e.queues &^= q.bit
			q.length--
		}
	}
}

// The methods below need the database's lock.

// read returns up to so many of the queue's events after a sequence number. If the disk fails, it adds all
// that are in memory, and readThrough is the number up to which none is missing.
func (q *eventQueue) read(after int64, limit int) (events []sinks.QueuedEvent, readThrough int64) {
	after = max(after, q.acked)
	events, complete := q.table.onDisk("sequence > ? AND queues & ? ORDER BY sequence LIMIT ?", after, q.bit, limit)
	switch {
	case complete:
		readThrough = allRead
	case len(events) > 0:
		readThrough = events[len(events)-1].Sequence
	default:
		readThrough = after
	}
	for _, e := range q.table.inMemory() {
		if q.waitsFor(&e) && e.sequence > after && (len(events) < limit || !complete) {
			events = append(events, sinks.QueuedEvent{Sequence: e.sequence, Event: e.Event})
		}
	}
	return events, readThrough
}

// countThrough counts the queue's events up to a sequence number.
func (q *eventQueue) countThrough(through int64) (count int64, err error) {
	err = q.table.db.conn.QueryRow("SELECT count(*) FROM events WHERE sequence > ? AND sequence <= ? AND queues & ?",
		q.acked, through, q.bit).Scan(&count)
	for _, e := range q.table.inMemory() {
		if q.waitsFor(&e) && e.sequence <= through {
			count++
		}
	}
	return count, err
}

// advance takes the events up to a sequence number out of the queue, and returns how many those were.
func (q *eventQueue) advance(through int64) (count int64) {
	if through <= q.acked {
		return 0
	}
	q.table.db.read(func() (err error) {
		count, err = q.countThrough(through)
		return err
	})
	q.table.mu.Lock()
	defer q.table.mu.Unlock()
	q.acked, q.length = through, max(0, q.length-count)
	q.state.set(q.key, strconv.AppendInt(nil, through, 10))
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
		q.acked, q.bit, excess-1).Scan(&through) != nil {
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
