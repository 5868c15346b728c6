// Package heartbeat calls a URL while the collector is healthy, so that a service such as Healthchecks or Uptime Kuma
// notices when it is not.
package heartbeat

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/notify/send"
	"modbus-collector/sinks"
)

// retryAfter lets one lost call be made up for. Healthchecks takes five calls a minute.
const retryAfter = 15 * time.Second

// Plant is the running collector. *collector.Collector is one.
type Plant interface {
	Health() []collector.BusHealth
	Stalled() bool
}

// Sink is a sinks.Sink, so that it is reloaded and shown in health as they are. It takes no data.
type Sink struct {
	// call returns the server's answer, or a *send.Failure.
	call  func(context.Context) (string, error)
	every time.Duration
	plant Plant
	log   *slog.Logger
	// required names the outputs that must work, among those that outputs returns.
	required []string
	outputs  func() []sinks.Health

	backoff   retry.Backoff
	health    *retry.Health
	delivered atomic.Int64
}

// New returns a heartbeat that begins once it runs.
func New(call func(context.Context) (string, error), every time.Duration, plant Plant, log *slog.Logger) *Sink {
	pause := min(every, retryAfter)
	return &Sink{
		call: call, every: every, plant: plant, log: log, backoff: retry.Backoff{First: pause, Longest: pause},
		health: retry.NewHealth(log, retry.Wording{
			Level: slog.LevelWarn, Failing: "the heartbeat cannot be sent", Recovered: "the heartbeat is sent again",
		}),
	}
}

// Requiring makes the heartbeat stop while one of the named outputs does not work. Call it before Run.
func (s *Sink) Requiring(names []string, outputs func() []sinks.Health) *Sink {
	s.required, s.outputs = names, outputs
	return s
}

// Reading does nothing.
func (s *Sink) Reading(collector.Reading) {}

// Status does nothing.
func (s *Sink) Status(*collector.Device, bool) {}

// Event does nothing.
func (s *Sink) Event(collector.Event) {}

// Health implements sinks.Sink.
func (s *Sink) Health() sinks.Health {
	problem, check := s.health.Problem()
	return sinks.Health{Name: "heartbeat", Problem: problem, Check: check, Delivered: s.delivered.Load()}
}

// Run implements sinks.Sink.
func (s *Sink) Run(ctx context.Context) {
	wasWithheld := false
	for ctx.Err() == nil {
		next := time.Now().Add(time.Second)
		if s.Withheld() == "" {
			next = s.beat(ctx)
			wasWithheld = false
		} else if output, found := s.unmetRequirement(); found && output.Problem != "" && !wasWithheld {
			s.log.Warn("the heartbeat is held back, since an output that it requires does not work", "output", output.Name)
			wasWithheld = true
		}
		retry.Sleep(ctx, time.Until(next))
	}
}

// Withheld says why no heartbeat is sent now, or returns "".
func (s *Sink) Withheld() string {
	answers := func(d collector.DeviceHealth) bool { return d.Status == collector.StatusOnline }
	works := func(b collector.BusHealth) bool { return b.Problem == "" && slices.ContainsFunc(b.Devices, answers) }
	if !slices.ContainsFunc(s.plant.Health(), works) {
		return "no device answers"
	}
	if s.plant.Stalled() {
		return "a bus is stuck"
	}
	if output, found := s.unmetRequirement(); found {
		return "it requires " + output.Name
	}
	return ""
}

// unmetRequirement returns a required output that has a problem, or has yet to show that it works.
func (s *Sink) unmetRequirement() (sinks.Health, bool) {
	if len(s.required) == 0 {
		return sinks.Health{}, false
	}
	for _, output := range s.outputs() {
		kind, _, _ := strings.Cut(output.Name, "/")
		// These two always have something to send. Just after a start, they have no problem only for lack of a try.
		untried := (kind == "influxdb" || kind == "mqtt") && output.Delivered == 0
		if slices.Contains(s.required, kind) && (output.Problem != "" || untried) {
			return output, true
		}
	}
	return sinks.Health{}, false
}

// beat returns when the next one is due.
func (s *Sink) beat(ctx context.Context) time.Time {
	began := time.Now()
	_, err := s.call(ctx)
	failure, failed := errors.AsType[*send.Failure](err)
	switch {
	case ctx.Err() != nil:
	case failed:
		s.health.Failed(failure, failure.Check)
		return time.Now().Add(s.backoff.Next(failure.RetryAfter))
	default:
		s.health.Worked()
		s.delivered.Add(1)
	}
	return began.Add(s.every)
}
