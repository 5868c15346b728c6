package buttons

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/notify/send"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// longestRetry is well within the 150 s for which Telegram keeps a press, and within ntfy's limit on requests.
const firstRetry, longestRetry = time.Second, 30 * time.Second

// Channel is a connection over which presses arrive.
type Channel struct {
	// Name is the destination's, and stands for the person if the service does not say who pressed.
	Name string
	// ID is as send.ButtonService.Channel gives it, and Kind names the service.
	ID, Kind string
	Listener send.Listener
}

// Sink listens on a channel. It is a sinks.Sink, so that it is reloaded and shown in health as they are.
type Sink struct {
	channel Channel
	keeper  *Keeper
	health  *retry.Health
}

// NewSink returns a sink that listens once it runs.
func NewSink(channel Channel, keeper *Keeper, log *slog.Logger) *Sink {
	health := retry.NewHealth(log.With("destination", channel.Name), retry.Wording{
		Level: slog.LevelWarn, Failing: "the buttons in messages do not work", Recovered: "the buttons work again",
	})
	return &Sink{channel: channel, keeper: keeper, health: health}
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
	return sinks.Health{Name: "buttons/" + s.channel.Name, Problem: problem, Check: check}
}

// Run implements sinks.Sink.
func (s *Sink) Run(ctx context.Context) {
	backoff := retry.Backoff{First: firstRetry, Longest: longestRetry}
	for ctx.Err() == nil {
		began := time.Now()
		err := s.channel.Listener.Listen(ctx, s.health.Worked, s.press)
		if time.Since(began) > longestRetry {
			backoff.Reset()
		}
		var retryAfter time.Duration
		if failure, failed := errors.AsType[*send.Failure](err); failed && ctx.Err() == nil {
			s.health.Failed(failure, failure.Check)
			retryAfter = failure.RetryAfter
		}
		retry.Sleep(ctx, backoff.Next(retryAfter))
	}
}

func (s *Sink) press(p send.Press) string {
	by := phrase.OneLine(cmp.Or(p.By, s.channel.Name), problem.LongestName)
	return s.keeper.Press(s.channel.ID, p.Token, problem.Request{By: by, Source: s.channel.Kind})
}
