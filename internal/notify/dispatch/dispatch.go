// Package dispatch decides what one destination is told, and when: new events, what is open, reminders, and who has
// taken a problem. It takes the pending events, the open problems and the time, and returns what to store and send.
// It has no I/O, clock or lock. docs/reference/notifications.md states its rules.
//
// All that it remembers is in State, which is stored together with the events that are done.
// So the first step after a restart is like any other.
package dispatch

import (
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

const (
	// MostWaiting bounds memory. With so many events none is held back, since a lockout may wait behind them in the
	// store.
	MostWaiting = 2000
	// longestWait lets a step of the clock be noticed.
	longestWait = time.Minute
	// quotaRetry is the pause after a server's daily quota is used up. A mobile router may get another IP address.
	quotaRetry = 5 * time.Minute

	critical = devicemaps.SeverityCritical
	warning  = devicemaps.SeverityWarning
)

// Rules are a destination's part of the config.
type Rules struct {
	// Output is its name in health. Address changes when messages go to another place.
	Output, Address string
	// Severity is the least that it takes.
	Severity string
	// AllDevices is false for a destination that takes only Facts.Devices.
	AllDevices bool
	// After is how long a problem must go unacknowledged first, and Repeat the time between reminders. Each may be 0.
	After, Repeat time.Duration
	Hours         Hours
	// DailyLimit is how many messages the server takes in a day, or 0 for any number.
	DailyLimit int
}

// Facts are how things stand.
type Facts struct {
	Time clock.Timeline
	// Events are the oldest that are not done, in order, and at most MostWaiting. If they are fewer, they lead up to
	// exactly Problems.
	Events   []sinks.QueuedEvent
	Problems *problem.List
	Site     *digest.Site
	// Devices are the ids of those that the destination lists.
	Devices []string
}

// Step is what to do next.
type Step struct {
	// Done are events that need no message. Store them with the state, before Message is sent.
	Done []int64
	// Message, if not nil, is to be sent. It is offered again until Delivered is called.
	Message *digest.Message
	// Wait is when to ask again at the latest, if there is no message.
	Wait time.Duration
	// Backlog counts the events and problems that are yet to be told. HasNews says that there are new ones among them.
	Backlog int
	HasNews bool
	// Rationed says that something waits to keep within Rules.DailyLimit.
	Rationed bool
}

// Destination is one entry of the config's notify section.
type Destination struct {
	Rules Rules
	State State
}

// Next takes the new events into the state, and returns the most pressing message.
func (d *Destination) Next(f Facts) Step {
	r := newRound(d, f)
	r.noticeNewAddress()
	r.readEvents()
	if r.caughtUp() {
		r.readProblems()
		d.State.Devices = f.Devices
		d.State.Upgraded = false
	}
	r.step.Backlog += len(r.news) + len(r.acknowledgements) + len(r.owed)
	if r.onDuty && r.isDue(d.State.Quiet.left(f.Time)) {
		r.step.Message = r.choose()
	}
	return r.step
}

// Delivered notes that a server has taken a message from Next, and returns the events that are done by that.
func (d *Destination) Delivered(m *digest.Message, t clock.Timeline) (done []int64) {
	s := &d.State
	s.Messages++
	s.Quiet = quiet{}
	s.Budget.spend(m.Severity, t)
	if m.Reason == digest.New {
		s.Pace.note(m.Entries, t)
	}
	for _, e := range m.Entries {
		if _, k := s.knownByID(e.Event.ID); k != nil {
			k.Owed = false
			k.Told = t.Now
		}
		if e.Sequence != 0 {
			done = append(done, e.Sequence)
			delete(s.Accepted, e.Sequence)
		}
		if e.Ends() {
			done = append(done, s.dropAcknowledgements(e.Event.Problem)...)
		}
	}
	return done
}

// Refused notes that a server wants to be left alone for a time, or that its quota for the day is used up.
func (d *Destination) Refused(retryAfter time.Duration, quota bool, t clock.Timeline) {
	if quota {
		retryAfter = max(retryAfter, min(quotaRetry, untilMidnight(t.Wall(t.Now))))
	}
	if retryAfter > 0 {
		d.State.Quiet = quiet{From: t.Now, Milli: retryAfter.Milliseconds()}
	}
}

// IsPaused reports whether a pause from Refused still lasts. One that another address has asked for does not count.
func (d *Destination) IsPaused(t clock.Timeline) bool {
	return d.State.Address == d.Rules.Address && d.State.Quiet.left(t) > 0
}
