package store

import (
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

const (
	// eventsKept is how many delivered events stay for the event log. Lockouts stay for good.
	eventsKept = 20_000
	// eventsPerPage is how many are read at a time, so that a large plant's events need little memory.
	eventsPerPage = 200
)

// eventTable is the event log. Its queues are views of it.
type eventTable struct {
	db     *database
	steps  *clockSteps
	queues [queueCount]*eventQueue
	// The events after lastOfEarlierRuns are of this run.
	lastOfEarlierRuns int64
	// pruned is the sequence number up to which the log was last cut. The database's lock guards it.
	pruned int64

	// mu guards what follows, and the counts of the queues.
	mu           sync.Mutex
	lastSequence int64
	// activeQueues has the bit of each queue that new events join.
	activeQueues int64
	// unsaved keeps an event until the disk has it, so that a recount in the middle of a save finds it.
	unsaved []unsavedEvent
}

type unsavedEvent struct {
	collector.Event
	sequence, queues int64
	announced        bool
}

func newEventTable(db *database, state *stateTable, steps *clockSteps, log *slog.Logger) *eventTable {
	t := &eventTable{db: db, steps: steps}
	for q := range t.queues {
		t.queues[q] = &eventQueue{
			table: t, state: state, log: log, bit: 1 << q, key: fmt.Sprint(ackedPrefix, q), readThrough: allRead,
		}
	}
	return t
}

// checkOrder is run at each start, since events out of order could pass for delivered. The batches are too large for
// that.
func (t *eventTable) checkOrder() error {
	var verdict string
	err := oneRow(t.db.conn, "PRAGMA quick_check(events)", &verdict)
	if err == nil && verdict != "ok" {
		return fmt.Errorf("%w: %.200s", errGarbled, verdict)
	}
	return err
}

// load needs the state table loaded.
func (t *eventTable) load() error {
	err := oneRow(t.db.conn, "SELECT coalesce(max(sequence), 0) FROM events", &t.lastSequence)
	for _, q := range t.queues {
		q.load()
		t.skipSequences(q.acked)
	}
	return err
}

// skipSequences has new events numbered above a number. After damage, the numbers must not start again below what
// counts as delivered.
func (t *eventTable) skipSequences(through int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lastSequence = max(t.lastSequence, through)
}

func (t *eventTable) newestSequence() int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.lastSequence
}

func (t *eventTable) add(events []collector.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range events {
		t.lastSequence++
		t.unsaved = append(t.unsaved, unsavedEvent{
			Event: t.steps.withoutSteps(e), sequence: t.lastSequence, queues: t.activeQueues,
		})
	}
}

// beginSave returns the events to write. The caller holds the database's lock until it has called endSave.
func (t *eventTable) beginSave() []unsavedEvent {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.unsaved)
}

func (t *eventTable) write(w *writer, events []unsavedEvent) {
	for _, e := range events {
		row := eventRow{sequence: e.sequence, device: e.Device, kind: e.Kind, queues: e.queues}
		row.write(w, shiftEvent(e.Event, t.steps.onDisk))
	}
}

// endSave takes the result for so many events. It returns those that are yet to be announced, and counts them in their
// queues.
func (t *eventTable) endSave(count int, written bool) (news []collector.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	leaving := count
	if !written {
		leaving = max(0, count-mostUnsaved)
	}
	for i := range t.unsaved[:count] {
		e := &t.unsaved[i]
		for _, q := range t.queues {
			if q.waitsFor(e) && !e.announced {
				q.length++
			}
			if q.waitsFor(e) && !written && i < leaving {
				q.length, q.dropped = q.length-1, q.dropped+1
			}
		}
		if !e.announced {
			e.announced, news = true, append(news, e.Event)
		}
	}
	t.unsaved = append([]unsavedEvent(nil), t.unsaved[leaving:]...) // a copy, to free the others
	return news
}

// inMemory returns the events that are announced, but that the disk has not taken. The caller holds the database's
// lock.
func (t *eventTable) inMemory() (events []unsavedEvent) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range t.unsaved {
		if e.announced {
			e.Event = t.steps.fromMemory(e.Event)
			events = append(events, e)
		}
	}
	return events
}

// onDisk returns the events that the end of a query picks, and deletes damaged ones.
// complete is false if the disk failed before the last one. The caller holds the database's lock.
func (t *eventTable) onDisk(where string, args ...any) (events []sinks.QueuedEvent, complete bool) {
	for {
		var damaged *rowRef
		t.db.read(func() error {
			events, damaged = nil, nil
			err := eachEventRow(t.db.conn, where, args, func(row *eventRow) bool {
				e, intact := row.event()
				if intact {
					events = append(events, sinks.QueuedEvent{
						Sequence: row.sequence, Event: shiftEvent(e, t.stepsMissing(row.sequence)),
					})
				} else {
					t.db.setRowAside("events", row.body, row.head())
					damaged = &rowRef{row.sequence, row.sum}
				}
				return intact
			})
			complete = err == nil && damaged == nil
			return err
		})
		if damaged == nil || t.db.discard("events", *damaged) != nil {
			return events, complete
		}
	}
}

// prune keeps each queue within a length, and the event log within eventsKept. The caller holds the database's lock.
func (t *eventTable) prune(longestQueue int64) {
	oldest := t.newestSequence() - eventsKept
	prune := "DELETE FROM events WHERE sequence <= ? AND kind != ? AND NOT " + isRecordedFault
	args := []any{oldest, collector.EventLockout}
	for _, q := range t.queues {
		q.shortenTo(longestQueue)
		prune, args = prune+" AND NOT (sequence > ? AND queues & ?)", append(args, q.counts().acked, q.bit)
	}
	if oldest-t.pruned > eventsKept/20 {
		if _, err := t.db.conn.Exec(prune, args...); err == nil {
			t.pruned = oldest
		}
	}
}

func (t *eventTable) newest(device string, kinds []string, before time.Time, limit int) []collector.Event {
	where, args := logQuery(device, kinds, before, limit)
	t.db.Lock()
	defer t.db.Unlock()
	var events []collector.Event
	for _, e := range t.inMemory() {
		if (before.IsZero() || e.Time.UnixMilli() < before.UnixMilli()) && (device == "" || device == e.Device) &&
			(kinds == nil || slices.Contains(kinds, e.Kind)) {
			events = append(events, e.Event)
		}
	}
	stored, _ := t.onDisk(where, args...)
	for _, e := range stored {
		events = append(events, e.Event)
	}
	slices.SortStableFunc(events, func(a, b collector.Event) int { return b.Time.Compare(a.Time) })
	return events[:min(len(events), max(limit, 0))]
}

func (t *eventTable) byID(id string) (collector.Event, bool) {
	t.db.Lock()
	defer t.db.Unlock()
	for _, e := range t.inMemory() {
		if e.ID == id {
			return e.Event, true
		}
	}
	if found, _ := t.onDisk(byEventID, id); len(found) == 1 && found[0].ID == id {
		return found[0].Event, true
	}
	return collector.Event{}, false
}

func (t *eventTable) each(kind string, since time.Time, visit func(*collector.Event)) {
	var after int64
	var unsaved []unsavedEvent
	for more := true; more; {
		t.db.Lock()
		page, _ := t.onDisk("sequence > ? AND kind = ? AND time >= ? ORDER BY sequence LIMIT ?",
			after, kind, since.UnixMilli(), eventsPerPage)
		unsaved = t.inMemory()
		t.db.Unlock()
		for i := range page {
			after = page[i].Sequence
			visit(&page[i].Event)
		}
		more = len(page) == eventsPerPage
	}
	for i := range unsaved {
		if e := &unsaved[i].Event; e.Kind == kind && !e.Time.Before(since) {
			visit(e)
		}
	}
}
