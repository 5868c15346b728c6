// Package operator carries out acknowledgements, silences and notes: package problem decides, and the store keeps them.
package operator

import (
	"errors"
	"strings"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
)

// Store has the problem list and the event log.
type Store interface {
	collector.Store
	problem.Source
	Event(id string) (collector.Event, bool)
	Events(device string, kinds []string, before time.Time, limit int) []collector.Event
}

// Operator is a problem.Operator.
type Operator struct {
	store Store
	stamp func(*collector.Event)
	now   func() time.Time

	// mu keeps two requests from being decided on the same list.
	mu     sync.Mutex
	closed bool
}

// New returns an operator. stamp gives an event its id and its time, by the clock that now reads.
func New(store Store, stamp func(*collector.Event), now func() time.Time) *Operator {
	return &Operator{store: store, stamp: stamp, now: now}
}

// Operate implements problem.Operator.
func (o *Operator) Operate(r problem.Request) ([]collector.Event, error) {
	facts := problem.Facts{Now: o.now()}
	if r.Action == problem.Note {
		facts.Incident = o.incidentOf(r)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return nil, errors.New("the collector is stopping; try again when it runs")
	}
	o.endExpiredSilences()
	events, err := o.store.Problems().Decide(r, facts)
	if err != nil {
		return nil, err
	}
	// On a failing disk the request is still in force, and the store tries again. That failure is a problem of its own.
	<-o.commit(events) //nolint:errcheck // the store reports it
	return events, nil
}

func (o *Operator) incidentOf(r problem.Request) *collector.Event {
	if id := strings.ToUpper(strings.TrimSpace(r.ID)); id != "" {
		if e, found := o.store.Event(id); found {
			return &e
		}
		return nil
	}
	if newest := o.store.Events(r.Device, []string{collector.EventLockout}, time.Time{}, 1); len(newest) == 1 {
		return &newest[0]
	}
	return nil
}

// EndExpiredSilences ends those whose time is over. Call it each second.
func (o *Operator) EndExpiredSilences() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.closed {
		o.endExpiredSilences()
	}
}

func (o *Operator) endExpiredSilences() {
	if events := o.store.Problems().EndExpiredSilences(o.now()); len(events) > 0 {
		o.commit(events)
	}
}

func (o *Operator) commit(events []collector.Event) <-chan error {
	for i := range events {
		o.stamp(&events[i])
	}
	return o.store.Commit("", nil, events)
}

// Close waits for the request that is under way, and refuses all later ones. Call it before the store closes.
func (o *Operator) Close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
}
