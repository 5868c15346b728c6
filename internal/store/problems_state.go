package store

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
)

// Formats 1 and 2 have no problem board. What was open is in each device's state, and the details are in the event log.
// The log alone would mislead, since it keeps a lockout for good and its reset only for a while.
// The state names a map's events only by their rules, so this part of the migration waits for the config's devices.

// olderProblems is what a store, or a reader of one, knows of the problems that are not on its board.
type olderProblems interface {
	Load(key string) []byte
	Events(device string, kinds []string, before time.Time, limit int) []collector.Event
}

// adoptOpenProblems puts on the board what a device's state has as open and the board lacks.
// That also mends an entry that was lost to damage.
func (s *Store) adoptOpenProblems(d problem.Device) {
	p := s.problems
	isMissing := func(e *collector.Event) bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		return !p.current().HasOpen(e)
	}
	for _, e := range openInState(s, d) {
		if !isMissing(&e) {
			continue
		}
		e = withDetails(s, d, e, s.clock.Now())
		// The log is read without the lock, so the device may have gone on meanwhile.
		s.committing.Lock()
		sameProblem := func(other collector.Event) bool { return problem.KeyOf(&other) == problem.KeyOf(&e) }
		if isMissing(&e) && slices.ContainsFunc(openInState(s, d), sameProblem) {
			p.adopt(e)
		}
		s.committing.Unlock()
	}
}

// dropUnknownProblems closes those that their device's state does not have, since no event ever would.
// That is so when the state was lost to damage. The device then announces again what is still there.
func (s *Store) dropUnknownProblems(devices []problem.Device) {
	s.committing.Lock()
	defer s.committing.Unlock()
	list := s.Problems()
	for _, d := range devices {
		for _, p := range list.Of(d.Name) {
			sameProblem := func(e collector.Event) bool { return problem.KeyOf(&e) == p.Key }
			if p.Event.Rule == "" && json.Valid(s.Load(d.ID)) && !slices.ContainsFunc(openInState(s, d), sameProblem) {
				p.Event.Kind += "_cleared"
				s.problems.record([]collector.Event{p.Event})
			}
		}
	}
}

// adopt keeps the event's wall time as it is, since no step of this run applies to it.
func (p *problemBoard) adopt(e collector.Event) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, key := range p.current().Record(&e) {
		p.save(key, stampedEvent{DeviceID: e.DeviceID, Event: e})
	}
	p.list = nil
}

// openInState returns an event for each problem that a device's stored state has as open. Only an alert's is whole.
func openInState(from olderProblems, d problem.Device) (events []collector.Event) {
	var device struct {
		Lockout, Fault *collector.Event
		Raised         map[string]bool
	}
	var alerts struct {
		Standing []struct {
			// Key is the rule's name, followed by that of the map's event if the alert repeats one.
			Key   string
			Alert collector.Event
		}
	}
	_ = json.Unmarshal(from.Load(d.ID), &device) // there may be none
	_ = json.Unmarshal(from.Load("alerts/"+d.ID), &alerts)
	for _, e := range []*collector.Event{device.Lockout, device.Fault} {
		if e != nil {
			events = append(events, *e)
		}
	}
	for _, rule := range d.Map.Events {
		if device.Raised[rule.Name] && !rule.Momentary {
			events = append(events, collector.Event{
				Kind: rule.Kind, MapEvent: rule.Name, Point: rule.When.Points()[0].Name,
				Code: rule.Code, Text: rule.Text, Check: rule.Check,
			})
		}
	}
	for _, standing := range alerts.Standing {
		_, standing.Alert.MapEvent, _ = strings.Cut(standing.Key, "/")
		events = append(events, standing.Alert)
	}
	for i := range events {
		events[i].DeviceID = d.ID
	}
	return events
}

// withDetails returns the logged event that opened a problem. If the log no longer has it, it completes open.
func withDetails(from olderProblems, d problem.Device, open collector.Event, now time.Time) collector.Event {
	if open.ID != "" {
		return open
	}
	// A burner's whole history of recovered events may lie on top of the one that is open.
	const depth = 200
	for _, e := range from.Events(d.Name, []string{open.Kind, open.Kind + "_cleared"}, time.Time{}, depth) {
		if e.Point != open.Point || !problem.Opens(&e) && !problem.Closes(&e) ||
			open.MapEvent != "" && (e.Text != open.Text || !problem.SameCode(e.Code, open.Code)) {
			continue
		}
		if problem.Closes(&e) || !problem.SameCode(e.Code, open.Code) {
			break
		}
		// Two rules of a map can read alike, and each problem needs an id of its own.
		if rule := problem.MapRule(&e, d.Map); open.MapEvent != "" && (rule == nil || rule.Name != open.MapEvent) {
			break
		}
		e.DeviceID, e.MapEvent = d.ID, open.MapEvent
		return e
	}
	digest := sha256.Sum256([]byte(problem.KeyOf(&open)))
	open.ID = base32.StdEncoding.EncodeToString(digest[:10])
	open.Device, open.Time, open.OrEarlier = d.Name, now, true
	return open
}
