package influx

import (
	"context"
	"errors"
	"math"
	"time"

	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/base/wake"
)

const (
	firstPause, longestPause = time.Second, 15 * time.Second
	untilWoken               = time.Duration(math.MaxInt64)
)

// keepSending calls send until the context ends: after the time that it returns, or sooner if there is new work.
// After an error it pauses, until another sender finds that the server is back.
func (s *Sink) keepSending(
	running context.Context, who sender, work wake.Signal, send func() (next time.Duration, err error),
) {
	backoff := retry.Backoff{First: firstPause, Longest: longestPause}
	for running.Err() == nil {
		next, err := send()
		wake := s.status.recovered[who]
		switch {
		case err == nil:
			backoff.Reset()
			wake = work
		case errors.Is(err, errClockWait):
			next = firstPause
		default:
			answer, _ := errors.AsType[statusError](err)
			next = backoff.Next(answer.retryAfter)
		}
		select {
		case <-wake:
		case <-time.After(next):
		case <-running.Done():
		}
	}
}

// takesOtherData reports whether a failure is one of the data that was sent.
// A server with a broken shard answers 500 to that day's lines alone.
func (s *Sink) takesOtherData(ctx context.Context, err error) bool {
	_, answered := errors.AsType[statusError](err)
	return answered && !isContentRefused(err) && s.canary(ctx) == nil
}

// canary posts a line that is known to be good.
func (s *Sink) canary(ctx context.Context) error {
	l := startLine(nil, s.ownSeries())
	l.integer("rejected", s.status.health().Rejected)
	return s.client.post(ctx, compress(l.end(s.config.Clock.Now())))
}

// canaryAt posts a line of which only the time can be wrong.
func (s *Sink) canaryAt(ctx context.Context, at time.Time) error {
	l := startLine(nil, s.ownSeries())
	l.flag("probe", true)
	return s.client.post(ctx, compress(l.end(at)))
}

func (s *Sink) ownSeries() []byte {
	return seriesKey("collector_sink", "sink", "influxdb", "site", s.config.Site)
}
