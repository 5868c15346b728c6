// Package heartbeat calls a URL while the collector is healthy, so that a service such as Healthchecks or Uptime Kuma
// notices when it is not.
package heartbeat

import (
	"context"
	"errors"
	"log/slog"
	"slices"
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

	backoff   retry.Backoff
	health    *retry.Health
	delivered atomic.Int64
}

// New returns a heartbeat that begins once it runs.
func New(call func(context.Context) (string, error), every time.Duration, plant Plant, log *slog.Logger) *Sink {
	pause := min(every, retryAfter)
	return &Sink{
		call: call, every: every, plant: plant, backoff: retry.Backoff{First: pause, Longest: pause},
		health: retry.NewHealth(log, retry.Wording{
			Level: slog.LevelWarn, Failing: "the heartbeat cannot be sent", Recovered: "the heartbeat is sent again",
		}),
	}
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
	for ctx.Err() == nil {
		next := time.Now().Add(time.Second)
		if s.healthy() {
			next = s.beat(ctx)
		}
		retry.Sleep(ctx, time.Until(next))
	}
}

// healthy says that no bus is stuck, and that a device answers on a bus that works.
func (s *Sink) healthy() bool {
	answers := func(d collector.DeviceHealth) bool { return d.Status == collector.StatusOnline }
	works := func(b collector.BusHealth) bool { return b.Problem == "" && slices.ContainsFunc(b.Devices, answers) }
	return slices.ContainsFunc(s.plant.Health(), works) && !s.plant.Stalled()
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
