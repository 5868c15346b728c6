// Package notify tells people of events. Each destination is a sink of its own, so one that fails delays no other.
package notify

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/base/wake"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/notify/send"
	"modbus-collector/sinks"
)

const (
	firstRetry = time.Second
	// A server that refuses is asked less often than one that is away, since some ban a client for wrong passwords.
	longestRetry, longestRetryIfRefused = 15 * time.Second, time.Minute
	// After a stop, messages that are due may begin for startGrace, and one under way may take until answerGrace.
	// That leaves half of the 30 s that docker-compose.yml allows a stop.
	startGrace, answerGrace = 3 * time.Second, 15 * time.Second
)

// Queue holds, on disk, the events that one destination has yet to be told.
type Queue interface {
	// Take returns, in order, up to so many events that it has not returned before. Those not wanted leave the queue.
	Take(limit int, wanted func(*collector.Event) bool) []sinks.QueuedEvent
	// Corrected returns those of the taken events whose time is no longer the one given for their sequence number.
	Corrected(times map[int64]time.Time) []sinks.QueuedEvent
	// Done removes events and stores a state, both or neither. It returns once the disk has them, or has failed.
	Done(sequences []int64, state []byte)
	// State returns what Done last stored, or nil.
	State() []byte
	// Devices returns those that the destination lists, and those that it listed until they were renamed or removed.
	Devices() []string
	// Dropped counts the events given up for lack of room.
	Dropped() int64
}

// Filter says which events a destination takes.
type Filter struct {
	// Severity is the least one.
	Severity string
	// AllDevices is false for a destination that takes only its queue's Devices.
	AllDevices bool
}

func (f *Filter) takes(device, severity string, listed []string) bool {
	return severity != "" && (f.Severity != devicemaps.SeverityCritical || severity == f.Severity) &&
		(f.AllDevices || slices.Contains(listed, device))
}

// Sink is a sinks.Sink for one destination.
type Sink struct {
	name      string
	filter    Filter
	sender    send.Sender
	site      func() *digest.Site
	wall      func() time.Time
	queue     Queue
	log       *slog.Logger
	newEvents wake.Signal

	// These belong to Run.
	pacer *digest.Pacer
	// retryAt is when a failed message is tried again. A new event does not wait for it, but it does for quietUntil.
	retryAt, quietUntil time.Time
	backoff             retry.Backoff
	failing             bool
	// deferred is tried again at deferredRetryAt.
	deferred        []deferred
	deferredRetryAt time.Time

	health             *retry.Health
	backlog, delivered atomic.Int64
}

// New returns a sink that sends once it runs. site gives the plant as it is now, and wall the time that events are
// stamped with.
func New(
	name string, filter Filter, sender send.Sender, site func() *digest.Site, wall func() time.Time, queue Queue,
	log *slog.Logger,
) *Sink {
	log = log.With("destination", name)
	return &Sink{
		name: name, filter: filter, sender: sender, site: site, wall: wall, queue: queue, log: log,
		newEvents: wake.NewSignal(), backoff: retry.Backoff{First: firstRetry},
		health: retry.NewHealth(log, retry.Wording{
			Level:     slog.LevelWarn,
			Failing:   "a notification cannot be sent; it is kept, and tried again",
			Recovered: "notifications are sent again",
		}),
	}
}

// Reading does nothing.
func (s *Sink) Reading(collector.Reading) {}

// Status does nothing.
func (s *Sink) Status(*collector.Device, bool) {}

// Event implements sinks.Sink.
func (s *Sink) Event(collector.Event) { s.newEvents.Raise() }

// Health implements sinks.Sink. It counts events, not messages.
func (s *Sink) Health() sinks.Health {
	problem, check := s.health.Problem()
	return sinks.Health{
		Name: "notify/" + s.name, Problem: problem, Check: check,
		Backlog: s.backlog.Load(), Delivered: s.delivered.Load(), Dropped: s.queue.Dropped(),
	}
}

// Run implements sinks.Sink.
func (s *Sink) Run(ctx context.Context) {
	// A message that is cut off may have arrived, and would be sent twice. So after a stop,
	// starting ends first, and no new message begins; sending ends later, and cuts off the one under way.
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()
	starting, stopStarting := context.WithCancel(sending)
	defer stopStarting()
	defer context.AfterFunc(ctx, func() {
		time.AfterFunc(startGrace, stopStarting)
		time.AfterFunc(answerGrace, stopSending)
	})()
	s.load()
	for {
		stopping := ctx.Err() != nil
		next := s.sendDue(starting, sending)
		if again := s.sendDeferred(starting, sending); next.IsZero() || !again.IsZero() && again.Before(next) {
			next = again
		}
		if stopping {
			return
		}
		var timer <-chan time.Time
		if !next.IsZero() {
			timer = time.After(time.Until(next))
		}
		select {
		case <-s.newEvents:
		case <-timer:
		case <-ctx.Done():
		}
	}
}

// sendDue returns when to go on, or zero if nothing waits.
func (s *Sink) sendDue(starting, sending context.Context) time.Time {
	for starting.Err() == nil {
		site := s.site()
		s.take(site)
		now := time.Now()
		for _, until := range []time.Time{s.quietUntil, s.retryAt} {
			if until.After(now) {
				return until
			}
		}
		entries, next := s.pacer.Next(now)
		if entries == nil {
			return next
		}
		s.correctTimes(entries)
		s.deliver(sending, site.Compose(entries, s.wall()))
	}
	return time.Time{}
}

func (s *Sink) take(site *digest.Site) {
	listed := s.queue.Devices()
	events := s.queue.Take(digest.MostWaiting-s.pacer.Waiting(), func(e *collector.Event) bool {
		return s.filter.takes(e.Device, site.Severity(e), listed)
	})
	for _, e := range events {
		s.pacer.Add(digest.Entry{
			Sequence: e.Sequence, Event: e.Event, Severity: site.Severity(&e.Event), Arrived: time.Now(),
		})
		s.retryAt = time.Time{}
	}
	s.backlog.Store(int64(s.pacer.Waiting()))
}

// correctTimes matters on a Raspberry Pi, whose clock is set when the network returns: just before its backlog can go.
func (s *Sink) correctTimes(entries []*digest.Entry) {
	times, bySequence := map[int64]time.Time{}, map[int64]*digest.Entry{}
	for _, e := range entries {
		times[e.Sequence], bySequence[e.Sequence] = e.Event.Time, e
	}
	for _, e := range s.queue.Corrected(times) {
		bySequence[e.Sequence].Event = e.Event
	}
}

func (s *Sink) deliver(ctx context.Context, m *digest.Message) {
	waiting := s.deferredAddresses()
	m.Except = waiting
	receipt, err := s.sender.Send(ctx, m)
	failure, failed := errors.AsType[*send.Failure](err)
	if failed && failure.Content && failure.RetryAfter == 0 { // one message must not block those behind it
		m = m.Brief()
		receipt, err = s.sender.Send(ctx, m)
		if err == nil {
			s.log.Warn("a notification was refused, and went out in a short form", "error", failure)
		}
		failure, failed = errors.AsType[*send.Failure](err)
	}
	if failed {
		if ctx.Err() == nil {
			s.health.Failed(failure, failure.Check)
		}
		s.backOff(failure)
		return
	}
	sequences := make([]int64, len(m.Entries))
	for i, e := range m.Entries {
		sequences[i] = e.Sequence
	}
	s.pacer.Sent(time.Now(), m.Entries)
	s.deferMail(slices.Concat(waiting, receipt.Deferred), *m)
	s.save(sequences)
	if receipt.Problem != "" && receipt.Problem != s.Health().Problem {
		s.log.Warn("a notification was sent, but something needs mending", "problem", receipt.Problem)
	}
	s.failing = false
	s.backoff.Reset()
	s.health.Worked()
	if receipt.Problem == "" && waiting != nil {
		receipt.Problem = "mail waits for " + strings.Join(waiting, ", ")
	}
	s.health.Show(receipt.Problem)
	s.delivered.Add(int64(len(sequences)))
}

func (s *Sink) backOff(failure *send.Failure) {
	s.backoff.Longest = longestRetry
	if failure.Refused {
		s.backoff.Longest = longestRetryIfRefused
	}
	s.failing = true
	s.retryAt = time.Now().Add(s.backoff.Next(0))
	s.quietUntil = time.Now().Add(failure.RetryAfter)
}
