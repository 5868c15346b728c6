// Package notify tells people of events. Each destination is a sink of its own, so one that fails delays no other.
package notify

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/base/wake"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/notify/dispatch"
	"modbus-collector/internal/notify/send"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/watch/logbook/report"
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

// Queue is one destination's cursor in the stored events.
type Queue interface {
	// Pending returns the oldest events that are not done, in order. If they are fewer than the limit,
	// the list is as it was after the last of them.
	Pending(limit int) ([]sinks.QueuedEvent, *problem.List)
	// Commit marks events as done and stores a state, both or neither. If the state has changed,
	// it returns once the disk has it, or has failed.
	Commit(done []int64, state []byte)
	// State returns what Commit last stored, or nil.
	State() []byte
	// Dropped counts the events given up for lack of room.
	Dropped() int64
}

// Config is what a destination is made from.
type Config struct {
	Name   string
	Rules  dispatch.Rules
	Sender send.Sender
	Queue  Queue
	Clock  *clock.Clock
	// Site gives the plant as it is now.
	Site func() *digest.Site
	// Devices gives the ids of the devices that the destination lists. settled is false during a start or a reload,
	// when a name may still belong to another device.
	Devices func() (ids []string, settled bool)
	// Buttons, if not nil, gives those of a message.
	Buttons func(*digest.Message) []digest.Button
	// ReportEvery, if not empty, is how often the destination gets what Report returns.
	ReportEvery string
	Report      func(report.Period) *report.Report
}

// Sink is a sinks.Sink for one destination. dispatch decides what it sends.
type Sink struct {
	config    Config
	log       *slog.Logger
	newEvents wake.Signal

	health             *retry.Health
	backlog, delivered atomic.Int64

	// These belong to Run.
	destination dispatch.Destination
	// devices are the last that were settled, if any were.
	devices []string
	settled bool
	backoff retry.Backoff
	// retryAt is when a failed message is tried again. A new event does not wait for it.
	retryAt time.Time
	failing bool
	// pauseCause is the last failure with which the server asked for a pause.
	pauseCause pauseCause
	// deferred is tried again at deferredRetryAt.
	deferred        []deferred
	deferredRetryAt time.Time
	reports         report.Schedule
	reportRetryAt   time.Time
}

// state is stored. Its JSON is part of the store's format.
type state struct {
	dispatch.State
	Deferred   []deferred      `json:"deferred,omitempty"`
	Reports    report.Schedule `json:"reports,omitzero"`
	PauseCause pauseCause      `json:"pause_cause,omitzero"`
}

// pauseCause is stored because no attempt is made during a pause. After a restart, the destination would otherwise
// look healthy while a lockout waits.
type pauseCause struct {
	Reason string `json:"reason"`
	Check  string `json:"check,omitempty"`
}

// New returns a sink that sends once it runs.
func New(config Config, log *slog.Logger) *Sink {
	log = log.With("destination", config.Name)
	config.Rules.Output = "notify/" + config.Name
	return &Sink{
		config: config, log: log, newEvents: wake.NewSignal(), backoff: retry.Backoff{First: firstRetry},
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

// DevicesChanged is called at the end of a start or a reload.
func (s *Sink) DevicesChanged() { s.newEvents.Raise() }

// Health implements sinks.Sink. It counts events, not messages.
func (s *Sink) Health() sinks.Health {
	problem, check := s.health.Problem()
	return sinks.Health{
		Name: s.config.Rules.Output, Problem: problem, Check: check,
		Backlog: s.backlog.Load(), Delivered: s.delivered.Load(), Dropped: s.config.Queue.Dropped(),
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
		wait := s.sendDue(starting, sending)
		wait = min(wait, s.sendReport(ctx, sending))
		wait = min(wait, s.sendDeferred(starting, sending))
		if stopping {
			return
		}
		select {
		case <-s.newEvents:
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}

func (s *Sink) load() {
	var stored state
	_ = json.Unmarshal(s.config.Queue.State(), &stored) // there is none at first
	s.destination = dispatch.Destination{Rules: s.config.Rules, State: stored.State}
	s.deferred = stored.Deferred
	s.reports = stored.Reports
	if cause := stored.PauseCause; cause.Reason != "" && s.destination.IsPaused(s.config.Clock.Timeline()) {
		s.pauseCause = cause
		s.failing = true
		s.health.Failed(errors.New(cause.Reason), cause.Check)
	}
}

func (s *Sink) save(done []int64) {
	// It cannot fail, as the events in it came from JSON.
	encoded, _ := json.Marshal(state{s.destination.State, s.deferred, s.reports, s.pauseCause})
	s.config.Queue.Commit(done, encoded)
}
