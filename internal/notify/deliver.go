package notify

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/notify/dispatch"
	"modbus-collector/internal/notify/send"
)

const untilWoken = time.Duration(math.MaxInt64)

// sendDue returns how soon to go on.
func (s *Sink) sendDue(starting, sending context.Context) time.Duration {
	for starting.Err() == nil {
		if ids, settled := s.config.Devices(); settled {
			s.devices = ids
			s.settled = true
		}
		if !s.settled {
			break
		}
		step := s.decide()
		switch {
		case step.Message == nil && len(step.Done) > 0: // more events may follow
		case step.Message == nil:
			return step.Wait
		case time.Now().Before(s.retryAt):
			return time.Until(s.retryAt)
		default:
			s.deliver(sending, step.Message)
		}
	}
	return untilWoken
}

// decide stores a step before it is carried out.
func (s *Sink) decide() dispatch.Step {
	events, problems := s.config.Queue.Pending(dispatch.MostWaiting)
	step := s.destination.Next(dispatch.Facts{
		Time: s.config.Clock.Timeline(), Events: events, Problems: problems, Site: s.config.Site(), Devices: s.devices,
	})
	s.save(step.Done)
	s.backlog.Store(int64(step.Backlog))
	if step.HasNews {
		s.retryAt = time.Time{}
	}
	if step.Rationed {
		s.health.WarnOnce("less urgent notifications are delayed, so that the server's daily limit leaves room for "+
			"lockouts", "daily_limit", s.config.Rules.DailyLimit, "check", "what sends so many, and `daily_limit`")
	}
	if s.failing && step.Message == nil && step.Backlog == 0 {
		// What failed is no longer wanted, so no attempt would end the problem.
		s.failing = false
		s.health.Show("")
	}
	return step
}

func (s *Sink) deliver(ctx context.Context, m *digest.Message) {
	waiting := s.deferredAddresses()
	m.Except = waiting
	if s.config.Buttons != nil {
		m.Buttons = s.config.Buttons(m)
	}
	m, receipt, failure := s.send(ctx, m)
	if failure != nil {
		if ctx.Err() == nil {
			s.noteFailure(failure)
		}
		return
	}
	done := s.destination.Delivered(m, s.config.Clock.Timeline())
	s.deferMail(slices.Concat(waiting, receipt.Deferred), *m)
	s.save(done)
	if receipt.Problem != "" && receipt.Problem != s.Health().Problem {
		s.log.Warn("a notification was sent, but something needs mending", "problem", receipt.Problem)
	}
	s.noteSuccess()
	if receipt.Problem == "" && waiting != nil {
		receipt.Problem = "mail waits for " + strings.Join(waiting, ", ")
	}
	s.health.Show(receipt.Problem)
	s.delivered.Add(int64(len(m.Entries)))
}

// send falls back on a short form, since one message must not block those behind it. It returns the form that it tried
// last.
func (s *Sink) send(ctx context.Context, m *digest.Message) (*digest.Message, send.Receipt, *send.Failure) {
	receipt, err := s.config.Sender.Send(ctx, m)
	failure, failed := errors.AsType[*send.Failure](err)
	if !failed || !failure.Content || failure.RetryAfter > 0 {
		return m, receipt, failure
	}
	m = m.Brief()
	receipt, err = s.config.Sender.Send(ctx, m)
	if err == nil {
		s.log.Warn("a notification was refused, and went out in a short form", "error", failure)
	}
	failure, _ = errors.AsType[*send.Failure](err)
	return m, receipt, failure
}

func (s *Sink) noteFailure(failure *send.Failure) {
	s.health.Failed(failure, failure.Check)
	s.failing = true
	s.backoff.Longest = longestRetry
	if failure.Refused {
		s.backoff.Longest = longestRetryIfRefused
	}
	s.retryAt = time.Now().Add(s.backoff.Next(0))
	now := s.config.Clock.Timeline()
	s.destination.Refused(failure.RetryAfter, failure.Quota, now)
	if s.destination.IsPaused(now) {
		s.pauseCause = pauseCause{failure.Reason, failure.Check}
	}
	s.save(nil)
}

func (s *Sink) noteSuccess() {
	s.failing = false
	s.backoff.Reset()
	s.health.Worked()
}
