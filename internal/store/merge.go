package store

import (
	"database/sql"
	"errors"
	"slices"
	"strings"
)

// mergeIntoFile makes a file that was just opened agree with memory, which has run without it.
// It is mostly the file that the stand-in was copied from. But it may be new, or one that could not be read until now.
func (s *Store) mergeIntoFile(standIn *sql.DB) error {
	if err := s.db.checkIntegrity(); err != nil {
		return err
	}
	stored, err := storedState(s.db.conn, "")
	if err != nil {
		return err
	}
	unknown, err := s.events.unknownInFile(standIn)
	if err != nil {
		return err
	}
	err = s.db.transact(func(tx *sql.Tx) error {
		w := &writer{tx: tx}
		s.events.renumber(w, unknown, stored)
		return copyEvents(w, standIn)
	})
	if err != nil {
		return err
	}
	if len(unknown) > 0 {
		s.db.log.Warn("the store has events from before the disk failed; they are added", "events", len(unknown))
	}
	s.clock.Persist(stored[clockStepsKey], nil)
	s.state.merge(stored)
	s.saveAllAgain()
	s.outbox.undeleted = 0
	return s.recountTables()
}

// merge takes from a file what it knows of other devices and sinks. All else is about the present, so memory decides.
func (t *stateTable) merge(stored map[string][]byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, value := range stored {
		_, changed := t.unsaved[key]
		switch {
		case changed || t.values[key] != nil:
		case strings.HasPrefix(key, devicePrefix) || strings.HasPrefix(key, notePrefix):
			t.values[key] = value
		default:
			t.unsaved[key] = nil
		}
	}
}

// copyEvents adds the events of a database that the transaction's lacks.
func copyEvents(w *writer, from *sql.DB) error {
	err := eachEventRow(from, "true", nil, func(r *eventRow) bool {
		w.exec("INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", append(r.head(), r.body, r.sum)...)
		return w.err == nil
	})
	return errors.Join(err, w.err)
}

// unknownInFile returns, in order, the sequence numbers of the file's events that this run has not known under them.
func (t *eventTable) unknownInFile(standIn *sql.DB) (unknown []int64, err error) {
	const query = "SELECT sequence, id FROM events"
	var sequence int64
	var id string
	known := map[int64]string{}
	for _, e := range t.beginSave() {
		known[e.sequence] = e.stamped.Event.ID
	}
	err = eachRow(standIn, query, nil, []any{&sequence, &id}, func() bool {
		known[sequence] = id
		return true
	})
	err = errors.Join(err, eachRow(t.db.conn, query, nil, []any{&sequence, &id}, func() bool {
		if knownID, found := known[sequence]; !found || knownID != id {
			unknown = append(unknown, sequence)
		}
		return true
	}))
	slices.Sort(unknown)
	return unknown, err
}

// queuesPast returns the bits of the queues that have delivered a sequence number, according to a state table.
func (t *eventTable) queuesPast(sequence int64, state map[string][]byte) (bits int64) {
	for _, q := range t.queues {
		if decodePosition(state[q.key]).Done.has(sequence) {
			bits |= q.bit
		}
	}
	return bits
}

// renumber moves events behind all that this run has numbered. They stay only in the queues that had not passed them
// according to the file's own state.
func (t *eventTable) renumber(w *writer, sequences []int64, stored map[string][]byte) {
	if len(sequences) == 0 {
		return
	}
	t.mu.Lock()
	next := max(t.lastSequence, sequences[len(sequences)-1]) + 1
	t.lastSequence = next + int64(len(sequences)) - 1
	t.mu.Unlock()
	for i, sequence := range sequences {
		var row eventRow
		w.err = errors.Join(w.err, eachEventRow(w.tx, "sequence = ?", []any{sequence}, func(r *eventRow) bool {
			row = *r
			return false
		}))
		w.exec("DELETE FROM events WHERE sequence = ?", sequence)
		if _, intact := row.event(); intact {
			row.queues &^= t.queuesPast(sequence, stored)
			row.sequence = next + int64(i)
			row.sum = checksum(row.body, row.head()...)
			row.write(w)
		}
	}
}
