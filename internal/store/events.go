package store

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/sinks"
)

const (
	// eventsKept is how many delivered events stay for the event log. Lockouts and notes stay for good.
	eventsKept = 20_000
	// eventsPerPage is how many are read at a time, so that a large plant's events need little memory.
	eventsPerPage = 200
)

// eventTable is the event log. Its queues are views of it.
type eventTable struct {
	db     *database
	clock  *clock.Clock
	queues [queueCount]*eventQueue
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
	stamped stampedEvent
	// Event is set only in what inMemory returns.
	collector.Event
	sequence, queues int64
	announced        bool
}

func newEventTable(db *database, state *stateTable, c *clock.Clock, log *slog.Logger) *eventTable {
	t := &eventTable{db: db, clock: c}
	for q := range t.queues {
		t.queues[q] = newEventQueue(Queue(q), t, state, log)
	}
	return t
}

// load needs the state table loaded.
func (t *eventTable) load() error {
	err := oneRow(t.db.conn, "SELECT coalesce(max(sequence), 0) FROM events", &t.lastSequence)
	for _, q := range t.queues {
		q.load()
		t.ensureSequenceAbove(q.Done.highest())
	}
	return err
}

// ensureSequenceAbove prevents reuse of delivered sequence numbers, after damage has taken their events.
func (t *eventTable) ensureSequenceAbove(through int64) {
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
			stamped: stampEvent(t.clock, e), sequence: t.lastSequence, queues: t.activeQueues,
		})
	}
}

// addPast adds events that join no queue, and are not announced.
func (t *eventTable) addPast(events []collector.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range events {
		t.lastSequence++
		t.unsaved = append(t.unsaved, unsavedEvent{
			stamped: stampEvent(t.clock, e), sequence: t.lastSequence, announced: true,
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
		row, err := newEventRow(e.sequence, e.queues, e.stamped)
		w.err = cmp.Or(w.err, err)
		row.write(w)
	}
}

// endSave takes the result for so many events. It returns those that are yet to be announced, and counts them in their
// queues.
func (t *eventTable) endSave(count int, written bool) (news []stampedEvent) {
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
			e.announced = true
			news = append(news, e.stamped)
		}
	}
	t.unsaved = append([]unsavedEvent(nil), t.unsaved[leaving:]...) // a copy, to free the others
	return news
}

// inMemory returns the events that are announced, but that the disk has not taken. The caller holds the database's
// lock.
func (t *eventTable) inMemory() (events []unsavedEvent) {
	timeline := t.clock.Timeline()
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range t.unsaved {
		if e.announced {
			e.Event = e.stamped.onWallClock(timeline)
			events = append(events, e)
		}
	}
	return events
}

// onDisk returns the events that the end of a query picks, and deletes damaged ones.
// complete is false if the disk failed before the last one. The caller holds the database's lock.
func (t *eventTable) onDisk(where string, args ...any) (events []sinks.QueuedEvent, complete bool) {
	timeline := t.clock.Timeline()
	for {
		var damaged *rowRef
		t.db.read(func() error {
			events, damaged = nil, nil
			err := eachEventRow(t.db.conn, where, args, func(row *eventRow) bool {
				e, intact := row.event()
				if intact {
					events = append(events, sinks.QueuedEvent{Sequence: row.sequence, Event: e.onWallClock(timeline)})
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
	// Runs have a share of their own, so that they push nothing else out of the log.
	const beyondShare = `sequence <= (SELECT sequence FROM events WHERE kind %[1]s ?1 ORDER BY sequence DESC
		LIMIT 1 OFFSET ?2) AND kind %[1]s ?1`
	prune := fmt.Sprintf("DELETE FROM events WHERE (%s OR %s) AND kind NOT IN (?3, 'note') AND NOT %s",
		fmt.Sprintf(beyondShare, "="), fmt.Sprintf(beyondShare, "!="), isRecordedFault)
	args := []any{collector.EventBurnerRun, eventsKept, collector.EventLockout}
	for _, q := range t.queues {
		q.shortenTo(longestQueue)
		prune += " AND NOT (sequence > ? AND queues & ?)"
		args = append(args, q.Done.through(), q.bit)
	}
	if oldest := t.newestSequence() - eventsKept; oldest-t.pruned > eventsKept/20 {
		if _, err := t.db.conn.Exec(prune, args...); err == nil {
			t.pruned = oldest
		}
	}
}
