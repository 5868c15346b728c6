package store

import (
	"database/sql"
	"time"

	"modbus-collector/sinks"
)

// clockSteps corrects this run's trends when the wall clock steps.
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

// rewriteTimes brings the disk up to the clock. If that fails, the next save tries again.
func (s *Store) rewriteTimes() {
	s.db.Lock()
	defer s.db.Unlock()
	stepped := s.steps.stepped()
	if stepped == s.steps.onDisk {
		return
	}
	err := s.db.transact(func(tx *sql.Tx) error {
		return s.trends.shiftRows(tx, stepped)
	})
	if err == nil {
		s.steps.onDisk = stepped
	}
}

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

func (t *trendTable) load() error { return nil }

func (t *trendTable) takeChanges() changes {
	taken := t.takeUnsaved()
	if len(taken) == 0 {
		return nil
	}
	return changeFuncs{func(w *writer) { t.write(w, taken) }, func() { t.putBack(taken) }}
}
