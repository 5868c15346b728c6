// Package store keeps what must outlast the process in one SQLite file: the
// devices' state, the events, the outbox of samples, the trends, the recordings and the logbook's days.
//
// Each table has a type that owns what is in memory of it. Store writes their changes in one transaction.
// The lock of the database is held for as long as the disk takes, and is taken before any other. No other is held while
// the disk works.
package store

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/wake"
)

// typicalEventSize is what a waiting event counts against the cap on undelivered data, in bytes.
const typicalEventSize = 400

// Store is safe for concurrent use. A failing disk never stops it: it reports that,
// and holds state and events in memory until they can be written.
type Store struct {
	events     *eventTable
	trends     *trendTable
	recordings *recordingTable
	days       *dayTable
	recipients *recipients
	state      *stateTable
	problems   *problemBoard
	outbox     *outbox
	// tables are loaded and saved in this order, and give way on a full disk in this order.
	tables []table

	db       *database
	clock    *clock.Clock
	announce func(collector.Event)
	maxSize  atomic.Int64

	// committing keeps a save from taking only a part of a Commit. It guards waiting, which has the result of each.
	committing sync.Mutex
	waiting    []chan<- error

	changed       wake.Signal
	stop, stopped chan struct{}
}

// Open opens or creates the store in a folder. announce gets each event, in order,
// once it is on disk, or once it is clear that the disk has failed.
// It fails only if another collector has the store, or a newer one has written it. For all else, see Problem.
func Open(dir string, log *slog.Logger, announce func(collector.Event)) (*Store, error) {
	return OpenWithClock(clock.New(nil), dir, log, announce)
}

// OpenWithClock is Open with the clock that events take their times from. The store keeps its steps.
func OpenWithClock(c *clock.Clock, dir string, log *slog.Logger, announce func(collector.Event)) (*Store, error) {
	s := newStore(c, dir, log, announce)
	if err := s.open(); err != nil {
		s.db.close()
		s.db.releaseFolder()
		return nil, err
	}
	go s.saveLoop()
	return s, nil
}

func (s *Store) open() error {
	err := s.db.takeFolder()
	if err == nil {
		err = s.db.openAndLoad(s.loadTables)
	}
	switch {
	case err == nil || errors.Is(err, ErrInUse):
		return err
	case errors.Is(err, errNewerFormat):
		return fmt.Errorf("%s: %w", s.db.path(), err)
	}
	if err := s.db.startWithoutDisk(err); err != nil {
		return err
	}
	s.changed.Raise() // the failed save has the disk tried again
	return s.loadTables()
}

func newStore(c *clock.Clock, dir string, log *slog.Logger, announce func(collector.Event)) *Store {
	db := &database{dir: dir, log: log, reserve: reserve(filepath.Join(dir, "reserve"))}
	s := &Store{
		db: db, clock: c, announce: announce,
		changed: wake.NewSignal(), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	s.maxSize.Store(math.MaxInt64)
	s.state = newStateTable(db, s.changed)
	s.problems = &problemBoard{state: s.state, clock: c}
	s.events = newEventTable(db, s.state, c, log)
	s.trends = &trendTable{db: db, clock: c, changed: s.changed}
	s.days = &dayTable{db: db}
	s.recordings = &recordingTable{db: db, changed: s.changed}
	s.recipients = &recipients{
		state: s.state, queue: s.events.queues[Notify], flush: s.Flush, snapshot: s.problemsAndSequence,
	}
	s.outbox = &outbox{db: db, log: log, maxBytes: func() int64 {
		return s.maxSize.Load() - s.events.longestQueue()*typicalEventSize
	}}
	s.tables = []table{
		s.state,
		s.trends,
		s.recordings,
		s.days,
	}
	db.makeRoom, db.recount, db.replaced = s.outbox.makeRoom, s.recountTables, s.saveAllAgain
	return s
}

func (s *Store) loadTables() error {
	if err := s.db.checkIntegrity(); err != nil {
		return err
	}
	for _, t := range s.tables {
		if err := t.load(); err != nil {
			return err
		}
	}
	s.clock.Persist(s.state.get(clockStepsKey), func(steps []byte) { s.state.set(clockStepsKey, steps) })
	if err := s.events.load(); err != nil {
		return err
	}
	return s.recountTables()
}

func (s *Store) saveAllAgain() {
	for _, t := range s.tables {
		if r, ok := t.(resavable); ok {
			r.saveAllAgain()
		}
	}
}

func (s *Store) recountTables() error {
	if err := s.outbox.recount(); err != nil {
		return err
	}
	return s.events.recount()
}

// Configure sets the cap on undelivered data, and the queues that new events join.
func (s *Store) Configure(maxSize int64, queues ...Queue) {
	s.maxSize.Store(maxSize)
	s.events.setQueues(queues)
}

// Close writes what is left.
func (s *Store) Close() error {
	close(s.stop)
	<-s.stopped
	s.db.Lock()
	if s.db.standIn != nil {
		s.db.standIn.notBefore = time.Time{}
	}
	s.db.Unlock()
	err := s.save()
	s.db.Lock()
	defer s.db.Unlock()
	defer s.db.releaseFolder()
	s.db.close()
	if s.db.standIn != nil {
		return err
	}
	s.db.reserve.grow() // with the room of SQLite's log, which the next start needs on a full disk
	return err
}
