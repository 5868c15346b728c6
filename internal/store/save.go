package store

import (
	"database/sql"
	"time"

	"modbus-collector/collector"
)

const (
	saveRetry = 5 * time.Second
	// mostUnsaved bounds the events and the trend blocks that a dead disk leaves in memory.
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
	s.events.add(events)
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
	s.db.Lock()
	s.committing.Lock()
	state := s.state.takeUnsaved()
	events := s.events.beginSave()
	trends := s.trends.takeUnsaved()
	recordings := s.recordings.takeUnsaved()
	waiting := s.waiting
	s.waiting = nil
	s.committing.Unlock()

	if len(state)+len(events)+len(trends)+len(recordings) > 0 {
		write := func(tx *sql.Tx) error {
			w := &writer{tx: tx}
			state.write(w)
			s.events.write(w, events)
			recordings.write(w)
			s.trends.write(w, trends)
			return w.err
		}
		// On a full disk, all else makes way for state and events.
		err = s.db.writeMakingRoom(write, func() bool {
			return s.outbox.makeRoom() || s.trends.dropOldest() || s.recordings.dropOldest() || recordings.dropOldest()
		})
	}
	news := s.events.endSave(len(events), err == nil)
	if err != nil {
		s.state.putBack(state)
		s.trends.putBack(trends)
		s.recordings.putBack(recordings)
	} else if len(news) > 0 {
		s.outbox.dropOldest(s.outbox.allowance())
		s.events.prune(s.maxSize.Load() / typicalEventSize)
	}
	s.db.Unlock()

	for _, e := range news {
		s.announce(s.steps.fromMemory(e))
	}
	for _, result := range waiting {
		result <- err
	}
	s.rewriteTimes()
	return err
}

// writer runs the statements of a transaction until one fails.
type writer struct {
	tx  *sql.Tx
	err error
}

func (w *writer) exec(statement string, args ...any) {
	if w.err == nil {
		_, w.err = w.tx.Exec(statement, args...)
	}
}
