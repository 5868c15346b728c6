package store

import (
	"database/sql"
	"time"

	"modbus-collector/collector"
)

const (
	saveRetry = 5 * time.Second
	// mostUnsaved bounds the events that a dead disk leaves in memory.
	mostUnsaved = 10_000
)

// Commit implements collector.Store.
func (s *Store) Commit(device string, state []byte, events []collector.Event) <-chan error {
	result := make(chan error, 1)
	s.committing.Lock()
	defer s.committing.Unlock()
	if state != nil {
		s.state.set(devicePrefix+device, state)
	}
	s.events.add(s.problems.record(events))
	s.waiting = append(s.waiting, result)
	s.changed.Raise()
	return result
}

// Flush returns once all changes so far are on disk, or the disk has failed. Their events are announced by then.
func (s *Store) Flush() error { return <-s.Commit("", nil, nil) }

func (s *Store) saveLoop() {
	defer close(s.stopped)
	var retry <-chan time.Time
	for {
		select {
		case <-s.stop:
			return
		case <-s.changed:
		case <-retry:
		}
		retry = nil
		if s.save() != nil {
			retry = time.After(saveRetry)
		}
	}
}

// save writes all changes in one transaction, then announces their events, whether that worked or not.
func (s *Store) save() (err error) {
	s.clock.SaveSteps() // so that a new step is saved with the events that need it
	s.db.Lock()
	reopening := s.keepOnDisk()
	s.committing.Lock()
	events := s.events.beginSave()
	var all []changes
	for _, t := range s.tables {
		if c := t.takeChanges(); c != nil {
			all = append(all, c)
		}
	}
	waiting := s.waiting
	s.waiting = nil
	s.committing.Unlock()

	if len(events)+len(all) > 0 || reopening {
		write := func(tx *sql.Tx) error {
			w := &writer{tx: tx}
			s.events.write(w, events)
			for _, c := range all {
				c.write(w)
			}
			return w.err
		}
		// On a full disk, all else makes way for state and events.
		err = s.db.writeMakingRoom(write, func() bool {
			return s.outbox.makeRoom() || dropOldest(s.tables) || dropOldest(all)
		})
	}
	news := s.events.endSave(len(events), err == nil)
	for _, c := range all {
		c.done(err == nil)
	}
	if err == nil && len(news) > 0 {
		s.outbox.dropOldest(s.outbox.allowance())
		s.events.prune(s.maxSize.Load() / typicalEventSize)
	}
	s.db.Unlock()

	timeline := s.clock.Timeline()
	for _, e := range news {
		s.announce(e.onWallClock(timeline))
	}
	for _, result := range waiting {
		result <- err
	}
	return err
}

// dropOldest takes from the first of the candidates that has something to give up, and reports whether one had.
func dropOldest[T any](candidates []T) bool {
	for _, candidate := range candidates {
		if e, ok := any(candidate).(expendable); ok && e.dropOldest() {
			return true
		}
	}
	return false
}
