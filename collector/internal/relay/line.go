package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
)

// Line stands in for a wire.Line that a running collector has.
type Line struct {
	ctx  context.Context
	url  string
	send func(context.Context, []byte) ([]byte, error)
	log  *slog.Logger
	last Outcome
}

// NewLine returns a line whose messages go through send, to Answer.
func NewLine(
	ctx context.Context, url string, log *slog.Logger, send func(context.Context, []byte) ([]byte, error),
) *Line {
	return &Line{ctx: ctx, url: url, send: send, log: log}
}

// Try is like wire.Line.Try.
func (l *Line) Try(r *wire.Request) ([]uint16, error) {
	outcome, err := l.pass(r)
	if err != nil {
		return nil, wire.LinkError{Err: wire.NotSent(err)}
	}
	l.last, r.Arrived = outcome, time.Now().Add(-outcome.Age)
	l.log.Debug("request passed to the running collector",
		"unit", r.Unit, "function", r.Function, "address", r.Address, "count", r.Count,
		"words", fmt.Sprint(outcome.Words), "error", outcome.Err)
	return outcome.Words, outcome.Err
}

func (l *Line) pass(r *wire.Request) (Outcome, error) {
	m := readMessage{URL: l.url, Read: *r}
	if r.Alternatives != nil {
		for parts := range r.Alternatives {
			m.Alternatives = append(m.Alternatives, slices.Clone(parts))
			if len(m.Alternatives) == mostAlternatives {
				break
			}
		}
	}
	message, err := json.Marshal(m)
	if err == nil {
		message, err = l.send(l.ctx, message)
	}
	var reply outcomeMessage
	if err == nil {
		err = json.Unmarshal(message, &reply)
	}
	reply.Err = reply.Failure.err()
	if err == nil && reply.Err == nil && len(reply.Words) != r.Count {
		err = errors.New("the running collector's answer does not fit the request")
	}
	return reply.Outcome, err
}

// Open does nothing: the collector opens its line.
func (*Line) Open() error { return nil }

// Close does nothing.
func (*Line) Close() {}

// Timeout returns the request's own. The collector may wait longer, if its link is slow.
func (*Line) Timeout(r *wire.Request) time.Duration { return r.Timeout }

// GatewayWait is like wire.Line.GatewayWait, as of the last read.
func (l *Line) GatewayWait() time.Duration { return l.last.GatewayWait }

// SecondMaster is like wire.Line.SecondMaster, as of the last read.
func (l *Line) SecondMaster() bool { return l.last.SecondMaster }

// Overheard is like wire.Line.Overheard, as of the last read.
func (l *Line) Overheard() []int { return l.last.Overheard }
