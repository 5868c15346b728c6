package store

import (
	"database/sql"
	"math"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

// clockSteps corrects this run's events and trends when the wall clock steps.
//
// What is unsaved holds times without any of the run's steps, and the disk holds them with those in onDisk.
// Whatever is read gets the missing steps added, so it is right even before the disk is rewritten.
type clockSteps struct {
	clock sinks.Clock // nil if none is followed
	// onDisk is guarded by the database's lock.
	onDisk time.Duration
}

// FollowClock makes the store correct the times of all that it gets from now on. It is called once, before any other
// use. shiftTrend moves the times inside a trend's block by whole minutes.
func (s *Store) FollowClock(clock sinks.Clock, shiftTrend func(block []byte, by time.Duration) []byte) {
	s.db.Lock()
	defer s.db.Unlock()
	s.steps.clock, s.trends.shiftBlock = clock, shiftTrend
	s.events.lastOfEarlierRuns = s.events.newestSequence()
	s.db.read(func() error {
		return oneRow(s.db.conn, "SELECT coalesce(max(rowid), 0) FROM trends", &s.trends.lastRowOfEarlierRuns)
	})
}

// ClockStepped has the disk rewritten now, and not only with the next change.
func (s *Store) ClockStepped() { s.changed.Raise() }

func (c *clockSteps) stepped() time.Duration {
	if c.clock == nil {
		return 0
	}
	return c.clock.Stepped()
}

// withoutSteps takes from a new event the steps that its times include.
func (c *clockSteps) withoutSteps(e collector.Event) collector.Event {
	if c.clock == nil {
		return e
	}
	return shiftEvent(e, -c.clock.SteppedAt(e.Time))
}

// fromMemory corrects an unsaved event.
func (c *clockSteps) fromMemory(e collector.Event) collector.Event { return shiftEvent(e, c.stepped()) }

// shiftEvent leaves the slices of the event that it is given as they are.
func shiftEvent(e collector.Event, by time.Duration) collector.Event {
	if by == 0 {
		return e
	}
	e.Phases, e.Changed = slices.Clone(e.Phases), slices.Clone(e.Changed)
	times := []*time.Time{&e.Time}
	for i := range e.Phases {
		times = append(times, &e.Phases[i].Time)
	}
	for i := range e.Changed {
		times = append(times, &e.Changed[i].After, &e.Changed[i].Before)
	}
	for _, t := range times {
		if !t.IsZero() {
			*t = t.Add(by)
		}
	}
	return e
}

// rewriteTimes brings the disk up to the clock. If that fails, the next save tries again.
func (s *Store) rewriteTimes() {
	s.db.Lock()
	defer s.db.Unlock()
	stepped := s.steps.stepped()
	if stepped == s.steps.onDisk {
		return
	}
	err := s.db.transact(func(tx *sql.Tx) error {
		if err := s.events.shiftRows(tx, stepped); err != nil {
			return err
		}
		return s.trends.shiftRows(tx, stepped)
	})
	if err == nil {
		s.steps.onDisk = stepped
	}
}

// stepsMissing returns the steps that a stored event's times lack. The caller holds the database's lock.
func (t *eventTable) stepsMissing(sequence int64) time.Duration {
	if sequence <= t.lastOfEarlierRuns {
		return 0
	}
	return t.steps.stepped() - t.steps.onDisk
}

// withOtherTimes returns the stored events whose time is not the one given for their sequence number.
func (t *eventTable) withOtherTimes(times map[int64]time.Time) (events []sinks.QueuedEvent) {
	first, last := int64(math.MaxInt64), int64(0)
	for sequence := range times {
		first, last = min(first, sequence), max(last, sequence)
	}
	t.db.Lock()
	defer t.db.Unlock()
	var changed []int64
	var sequence, unixMilli int64
	// A failure leaves the times as they were.
	_ = eachRow(t.db.conn, "SELECT sequence, time FROM events WHERE sequence BETWEEN ? AND ?", []any{first, last},
		[]any{&sequence, &unixMilli}, func() bool {
			if at, asked := times[sequence]; asked &&
				at.UnixMilli() != time.UnixMilli(unixMilli).Add(t.stepsMissing(sequence)).UnixMilli() {
				changed = append(changed, sequence)
			}
			return true
		})
	for _, sequence := range changed {
		found, _ := t.onDisk("sequence = ?", sequence)
		events = append(events, found...)
	}
	return events
}

// shiftRows leaves a damaged row as it is, or it would get a valid checksum.
func (t *eventTable) shiftRows(tx *sql.Tx, stepped time.Duration) error {
	return eachRowID(tx, "SELECT sequence FROM events WHERE sequence > ?", t.lastOfEarlierRuns,
		func(sequence int64) error {
			var row eventRow
			w := writer{tx: tx}
			w.err = eachEventRow(tx, "sequence = ?", []any{sequence}, func(found *eventRow) bool {
				row = *found
				return false
			})
			if e, intact := row.event(); intact {
				row.write(&w, shiftEvent(e, stepped-t.steps.onDisk))
			}
			return w.err
		})
}

// shift takes a block that includes one sum of steps to another. Each sum is rounded, so that errors do not add up.
func (t *trendTable) shift(key trendKey, block []byte, from, to time.Duration) (trendKey, []byte) {
	if by := to.Round(time.Minute) - from.Round(time.Minute); by != 0 {
		block = t.shiftBlock(block, by)
	}
	key.start += (to - from).Milliseconds()
	return key, block
}

func (t *trendTable) shiftRows(tx *sql.Tx, stepped time.Duration) error {
	// In this order, no block moves onto one that has yet to move.
	query := "SELECT rowid FROM trends WHERE rowid > ? ORDER BY start"
	if stepped > t.steps.onDisk {
		query += " DESC"
	}
	return eachRowID(tx, query, t.lastRowOfEarlierRuns, func(row int64) error {
		var key trendKey
		var block []byte
		var sum int64
		err := tx.QueryRow("SELECT start, device, body, checksum FROM trends WHERE rowid = ?", row).Scan(&key.start,
			&key.device, &block, &sum)
		if err != nil || checksum(block, key.start, key.device) != sum {
			return err
		}
		key, block = t.shift(key, block, t.steps.onDisk, stepped)
		_, err = tx.Exec("UPDATE OR REPLACE trends SET start = ?, body = ?, checksum = ? WHERE rowid = ?",
			key.start, block, checksum(block, key.start, key.device), row)
		return err
	})
}

// eachRowID reads all ids first, so that change may write to their table.
func eachRowID(tx *sql.Tx, query string, after int64, change func(id int64) error) error {
	var id int64
	var ids []int64
	err := eachRow(tx, query, []any{after}, []any{&id}, func() bool {
		ids = append(ids, id)
		return true
	})
	for i := 0; i < len(ids) && err == nil; i++ {
		err = change(ids[i])
	}
	return err
}
