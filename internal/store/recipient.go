package store

import (
	"encoding/json"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

// skippedUnsaved is how many unwanted events may be read again after a restart, which spares a write for each.
const skippedUnsaved = 500

// Recipient is one recipient's view of the queue Notify. It implements notify.Queue, for one goroutine.
type Recipient struct {
	all *recipients
	key string
	// loaded is set at the first use, by when an earlier Recipient of this key has stopped.
	loaded   bool
	progress progress
	// read is the sequence number up to which all is handed out or skipped. taken holds what is handed out and not done.
	read  int64
	taken map[int64]bool
}

func (r *Recipient) load() {
	if !r.loaded {
		_ = json.Unmarshal(r.all.state.get(progressPrefix+r.key), &r.progress) // without it, all in the queue is sent
		r.loaded, r.read = true, r.progress.Through
	}
}

// Take goes on with the events in memory if the disk cannot be read, and comes back to the others later.
func (r *Recipient) Take(limit int, wanted func(*collector.Event) bool) (events []sinks.QueuedEvent) {
	r.load()
	queue := r.all.queue
	for more := true; more; {
		queue.table.db.Lock()
		page, readThrough := queue.read(r.read, eventsPerPage)
		queue.table.db.Unlock()
		more = readThrough == allRead && len(page) == eventsPerPage
		for _, e := range page {
			_, done := slices.BinarySearch(r.progress.Done, e.Sequence)
			if !done && !r.taken[e.Sequence] && wanted(&e.Event) {
				if len(events) >= limit {
					return events
				}
				r.taken[e.Sequence], events = true, append(events, e)
			}
			if e.Sequence <= readThrough {
				r.read = e.Sequence
			}
		}
	}
	if r.doneThrough() >= r.progress.Through+skippedUnsaved {
		r.save()
	}
	return events
}

// Corrected implements notify.Queue.
func (r *Recipient) Corrected(times map[int64]time.Time) []sinks.QueuedEvent {
	return r.all.queue.table.withOtherTimes(times)
}

// Done implements notify.Queue. The state must be JSON.
func (r *Recipient) Done(sequences []int64, state []byte) {
	r.load()
	for _, sequence := range sequences {
		delete(r.taken, sequence)
	}
	r.progress.Done, r.progress.State = slices.Sorted(slices.Values(slices.Concat(r.progress.Done, sequences))), state
	r.save()
}

func (r *Recipient) doneThrough() int64 {
	through := r.read
	for sequence := range r.taken {
		through = min(through, sequence-1)
	}
	return through
}

func (r *Recipient) save() {
	p := &r.progress
	p.Through = r.doneThrough()
	p.Done = slices.DeleteFunc(p.Done, func(sequence int64) bool { return sequence <= p.Through })
	r.all.saveProgress(r.key, *p)
}

// State implements notify.Queue.
func (r *Recipient) State() []byte {
	r.load()
	return r.progress.State
}

// Devices implements notify.Queue.
func (r *Recipient) Devices() []string { return r.all.addressee(r.key).Devices }

// Dropped implements notify.Queue. It is safe for concurrent use.
func (r *Recipient) Dropped() int64 { return r.all.queue.Dropped() }
