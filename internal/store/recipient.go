package store

import (
	"bytes"
	"slices"
	"time"

	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// skippedUnsaved is how many events may be read again after a restart if skipping them left the recipient's state as
// it was. That spares a write for each.
const skippedUnsaved = 500

// Recipient is one recipient's cursor in the queue Notify. It implements notify.Queue, for one goroutine.
type Recipient struct {
	cursor
	all *recipients
	// loaded is set at the first use, by when an earlier Recipient of this key has stopped.
	loaded bool
	// unsaved counts the events that are done, but not in the stored position.
	unsaved int

	// pending spares reading a long backlog again and again. It has all that is not done up to the number readThrough,
	// with the times that the sum of the clock's steps was stepped for.
	pending     []sinks.QueuedEvent
	readThrough int64
	stepped     time.Duration
}

// Key is the same for as long as it is the same recipient, whatever it is called.
func (r *Recipient) Key() string { return r.key }

func (r *Recipient) loadOnce() {
	if !r.loaded {
		r.load()
		r.loaded = true
	}
}

// Pending implements notify.Queue.
func (r *Recipient) Pending(limit int) ([]sinks.QueuedEvent, *problem.List) {
	r.loadOnce()
	list, newest := r.all.snapshot()
	if stepped := r.table.clock.Stepped(); stepped != r.stepped {
		r.pending, r.readThrough, r.stepped = nil, 0, stepped
	}
	if r.readThrough < newest && len(r.pending) < limit {
		_ = r.all.flush() // the list has the events that are on their way to the disk
	}
	events := r.readMore(limit, newest)
	events = slices.DeleteFunc(events, func(e sinks.QueuedEvent) bool { return e.Sequence > newest })
	return events[:min(len(events), limit)], list
}

// readMore reads in pages, so that the disk is free for others in between.
func (r *Recipient) readMore(limit int, newest int64) []sinks.QueuedEvent {
	for r.readThrough < newest && len(r.pending) < limit {
		r.table.db.Lock()
		r.markDone(1, r.droppedThrough())
		page, readThrough := r.read(r.readThrough, eventsPerPage)
		r.table.db.Unlock()
		for i, e := range page {
			if e.Sequence > readThrough { // it is in memory, and the disk is read again next time
				return slices.Concat(r.pending, page[i:])
			}
			r.pending = append(r.pending, e)
			r.readThrough = e.Sequence
		}
		if len(page) < eventsPerPage {
			break
		}
	}
	return slices.Clone(r.pending)
}

// droppedThrough returns how far the whole queue has moved on, which is past this recipient only for lack of room.
func (r *Recipient) droppedThrough() int64 { return r.all.queue.Done.through() }

// Commit implements notify.Queue. The state must be JSON.
func (r *Recipient) Commit(done []int64, state []byte) {
	r.loadOnce()
	for _, sequence := range done {
		r.markDone(sequence, sequence)
	}
	r.pending = slices.DeleteFunc(r.pending, func(e sinks.QueuedEvent) bool { return r.Done.has(e.Sequence) })
	r.unsaved += len(done)
	if r.unsaved >= skippedUnsaved || !bytes.Equal(state, r.position.State) {
		r.position.State = state
		r.unsaved = 0
		r.all.save(&r.cursor)
	}
}

// State implements notify.Queue.
func (r *Recipient) State() []byte {
	r.loadOnce()
	return r.position.State
}

// Dropped implements notify.Queue. It is safe for concurrent use.
func (r *Recipient) Dropped() int64 { return r.all.queue.Dropped() }
