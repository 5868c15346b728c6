// Package heartbeat calls a URL while the collector is healthy, so that a service such as Healthchecks or Uptime Kuma
// notices when it is not.
package heartbeat

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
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

	mu     sync.Mutex
	health sinks.Health
}

// New returns a heartbeat that begins once it runs.
func New(call func(context.Context) (string, error), every time.Duration, plant Plant, log *slog.Logger) *Sink {
	return &Sink{call: call, every: every, plant: plant, log: log, health: sinks.Health{Name: "heartbeat"}}
}

// Reading does nothing.
func (s *Sink) Reading(collector.Reading) {}

// Status does nothing.
func (s *Sink) Status(*collector.Device, bool) {}

// Event does nothing.
func (s *Sink) Event(collector.Event) {}

// Health implements sinks.Sink.
func (s *Sink) Health() sinks.Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.health
}

// Run implements sinks.Sink.
func (s *Sink) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next := time.Now().Add(time.Second)
		if s.healthy() {
			next = s.beat(ctx)
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Until(next)):
		}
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
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case ctx.Err() != nil:
	case failed:
		if s.health.Problem == "" {
			s.log.Warn("the heartbeat cannot be sent", "error", failure, "check", failure.Check)
		}
		s.health.Problem = failure.Reason
		return time.Now().Add(max(min(s.every, retryAfter), failure.RetryAfter))
	default:
		if s.health.Problem != "" {
			s.log.Info("the heartbeat is sent again")
		}
		s.health.Problem, s.health.Delivered = "", s.health.Delivered+1
	}
	return began.Add(s.every)
}
