package store

import (
	"encoding/json"
	"math"

	"modbus-collector/sinks"
)

// cursorPrefix begins the key of each cursor in the state table.
const cursorPrefix = "cursor/"

// allRead stands for a sequence number where the disk could be read to the end.
const allRead = math.MaxInt64

// cursor is how far one consumer has come in the event log. InfluxDB, MQTT and each recipient of notifications have
// one. Events can be done in any order, so one that fails or is held back does not block those behind it.
//
// read and countThrough need the database's lock. A queue's position changes under that and eventTable.mu,
// so either allows reading it. A recipient's belongs to one goroutine.
type cursor struct {
	table *eventTable
	state *stateTable
	key   string
	// bit is that of the queue which the consumer's events have joined.
	bit int64
	position
}

// position is the stored part of a cursor. Its JSON is part of the store's format.
type position struct {
	Done sequenceSet `json:"done"`
	// State is the consumer's own. It reaches the disk together with Done.
	State json.RawMessage `json:"state,omitempty"`
}

// decodePosition returns the start of the log for a position that is missing.
func decodePosition(stored []byte) (p position) {
	_ = json.Unmarshal(stored, &p)
	return p
}

func (p position) encode() []byte {
	encoded, _ := json.Marshal(p) // State is JSON or empty
	return encoded
}

func (c *cursor) load() { c.position = decodePosition(c.state.get(c.key)) }

// save does not wait for the disk.
func (c *cursor) save() { c.state.set(c.key, c.encode()) }

func (c *cursor) waitsFor(e *unsavedEvent) bool {
	return e.queues&c.bit != 0 && !c.Done.has(e.sequence)
}

func (c *cursor) markDone(first, last int64) {
	c.table.mu.Lock()
	defer c.table.mu.Unlock()
	c.Done = c.Done.with(first, last)
}

// read returns up to so many events after a sequence number that are not done. readThrough is the number up to which
// none is missing. If the disk fails, it adds all events that are in memory: a new lockout must not wait for a dead
// card.
func (c *cursor) read(after int64, limit int) (events []sinks.QueuedEvent, readThrough int64) {
	// add also marks the numbers of other queues' events, so that Done does not fill up with gaps.
	add := func(e sinks.QueuedEvent, follows bool) {
		if follows && after+1 < e.Sequence {
			c.markDone(after+1, e.Sequence-1)
		}
		if follows {
			after = e.Sequence
		}
		if !c.Done.has(e.Sequence) {
			events = append(events, e)
		}
	}
	complete := true
	for more := true; more && complete && len(events) < limit; {
		after = c.Done.skip(after)
		wanted := limit - len(events)
		var page []sinks.QueuedEvent
		page, complete = c.table.onDisk("sequence > ? AND queues & ? ORDER BY sequence LIMIT ?", after, c.bit, wanted)
		for _, e := range page {
			add(e, true)
		}
		more = len(page) == wanted
	}
	for _, e := range c.table.inMemory() {
		if c.waitsFor(&e) && e.sequence > after && (len(events) < limit || !complete) {
			add(sinks.QueuedEvent{Sequence: e.sequence, Event: e.Event}, complete)
		}
	}
	if complete {
		return events, allRead
	}
	return events, after
}

// countThrough counts the events up to a sequence number that are not done.
func (c *cursor) countThrough(through int64) (count int64, err error) {
	for _, e := range c.table.inMemory() {
		if c.waitsFor(&e) && e.sequence <= through {
			count++
		}
	}
	for _, gap := range c.Done.gaps(through) {
		var stored int64
		err := c.table.db.conn.QueryRow("SELECT count(*) FROM events WHERE sequence BETWEEN ? AND ? AND queues & ?",
			gap.first(), gap.last(), c.bit).Scan(&stored)
		if err != nil {
			return count, err
		}
		count += stored
	}
	return count, nil
}
