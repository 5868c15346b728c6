package store

import (
	"encoding/json"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/problem"
)

// problemPrefix begins the keys of the state table that hold the entries of the problem board, each a stampedEvent.
const problemPrefix = "problem/"

// problemBoard keeps a problem.Board in the state table, so that it is saved in the same commit as its events.
type problemBoard struct {
	state *stateTable
	clock *clock.Clock

	mu sync.Mutex
	// board has wall times, which include the steps of the clock up to the sum stepped. It is nil before its first use.
	board   problem.Board
	stepped time.Duration
	devices []problem.Device
	// list is nil if the board or the devices have changed since it was made.
	list *problem.List
}

// Problems implements problem.Source. It has the problems of the devices that SetDevices names, and of the outputs.
func (s *Store) Problems() *problem.List {
	p := s.problems
	p.mu.Lock()
	defer p.mu.Unlock()
	if board := p.current(); p.list == nil {
		p.list = board.List(p.devices)
	}
	return p.list
}

// Standing implements sinks.Alerts.
func (s *Store) Standing(device string) []collector.Event { return s.Problems().Alerts(device) }

// SetDevices says which devices the config has, and reports whether that is news.
// It also brings the board in line with their stored states: see problems_state.go.
func (s *Store) SetDevices(devices []problem.Device) (changed bool) {
	p := s.problems
	p.mu.Lock()
	changed = !slices.Equal(devices, p.devices)
	p.mu.Unlock()
	if !changed {
		return false
	}
	for _, d := range devices {
		s.adoptOpenProblems(d)
	}
	p.mu.Lock()
	p.devices, p.list = devices, nil
	p.mu.Unlock()
	s.dropUnknownProblems(devices)
	return true
}

// current returns the board with its times corrected for all steps so far. The caller holds p.mu.
func (p *problemBoard) current() problem.Board {
	if stepped := p.clock.Stepped(); p.board == nil || stepped != p.stepped {
		p.board = decodeBoard(p.state.withPrefix(problemPrefix), p.clock.Timeline())
		p.stepped, p.list = stepped, nil
	}
	return p.board
}

func decodeBoard(entries map[string][]byte, timeline clock.Timeline) problem.Board {
	board := problem.Board{}
	for key, body := range entries {
		var stamped stampedEvent
		if json.Unmarshal(body, &stamped) == nil {
			board[key] = boardEvent(stamped, timeline)
		}
	}
	return board
}

func boardEvent(stamped stampedEvent, timeline clock.Timeline) *collector.Event {
	e := stamped.onWallClock(timeline)
	// A silence must end on time even if the machine has started again with its clock far behind.
	if e.Kind == collector.EventSilenced && !timeline.Now.IsZero() {
		e.Time = timeline.Wall(timeline.Now).Add(-timeline.Since(stamped.moment()))
	}
	return &e
}

// record returns the events as the board has marked them. The caller holds the store's committing lock.
func (p *problemBoard) record(events []collector.Event) []collector.Event {
	if len(events) == 0 {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	events = slices.Clone(events)
	board := p.current()
	for i := range events {
		for _, key := range board.Record(&events[i]) {
			p.list = nil
			if board[key] == nil {
				p.state.set(problemPrefix+key, nil)
				continue
			}
			stamped := stampEvent(p.clock, *board[key])
			board[key] = boardEvent(stamped, p.clock.Timeline())
			p.save(key, stamped)
		}
	}
	return events
}

func (p *problemBoard) save(key string, e stampedEvent) {
	body, _ := json.Marshal(e) // only a year past 9999 fails, and the event itself is then not stored either
	p.state.set(problemPrefix+key, body)
}
