package control

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
)

// stopRetry is the pause between two tries of an owed stop.
const stopRetry = 2 * time.Second

// owedStop is a stop from the sender with the lease that has not reached the burner. Many controllers send a change
// only once and go on reading, which renews the lease. So we try it again, or the burner would stay on.
type owedStop struct {
	request Request
	due     time.Time
}

// dropOwedStop forgets an owed stop if its sender now wants something else. A setpoint never takes back an off.
func (c *Controller) dropOwedStop(newer *Command) {
	m := c.values.Map
	if c.owed == nil || c.owed.request.Client != newer.Client {
		return
	}
	p := m.Point(c.owed.request.Point)
	if newer.stop || slices.Contains(newer.points(m), p) || p == c.remote.Mode && newer.asksForRemote(m) {
		c.owed = nil
	}
}

// keepFailedStop takes a command that has run, and owes its stop if that is not in force.
func (s *sequence) keepFailedStop(c *Command) {
	if c.stopRequest == nil || c.stopped || !s.heldBy(c.Client) {
		return
	}
	s.owed = &owedStop{*c.stopRequest, s.now.Add(stopRetry)}
	const note = "; the stop is tried again while the lease lasts"
	c.Outcome.Reason += note
	if len(c.Attempts) > 0 {
		c.Attempts[len(c.Attempts)-1].Reason += note
	}
}

// retryStop tries the owed stop once. It renews nothing, since its sender may have gone.
func (s *sequence) retryStop() {
	request, until := s.owed.request, s.Lease.Until
	request.Given = s.now
	clear(s.written)
	outcome := s.write(&request)
	if s.Lease.Running() {
		s.Lease.Until = until
	}
	if !outcome.Applied() {
		s.owed = &owedStop{request, s.now.Add(stopRetry)}
		return
	}
	s.owed = nil
	s.report.Raise(event.Event{
		Kind: event.Write, Point: request.Point, Value: s.values.Named(request.Point).String(), Source: "lease",
		Result: outcome.Result, Text: "the stop that had failed earlier is now in force",
	})
}
