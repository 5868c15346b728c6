package notify

import (
	"context"
	"slices"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/notify/digest"
)

// A mail server can take a mail for some addresses and tell others to try later, as greylisting does.
// The mail is then kept for each of those, and their later mails wait behind it.

const (
	longestDeferral      = 24 * time.Hour
	longestDeferredRetry = 5 * time.Minute
)

// deferred is a mail that one address has yet to get.
type deferred struct {
	Address string         `json:"address"`
	Since   clock.Moment   `json:"since"`
	Message digest.Message `json:"message"`
}

func (s *Sink) deferredAddresses() (addresses []string) {
	for _, d := range s.deferred {
		if !slices.Contains(addresses, d.Address) {
			addresses = append(addresses, d.Address)
		}
	}
	return addresses
}

func (s *Sink) deferMail(addresses []string, m digest.Message) {
	m.Entries = m.Entries[:1] // a mail needs only the first, for its id
	m.Except = nil
	for _, address := range addresses {
		if len(s.deferred) == 0 {
			s.deferredRetryAt = time.Now().Add(longestRetry)
		}
		m.Only = address
		s.deferred = append(s.deferred, deferred{address, s.config.Clock.Moment(), m})
	}
}

// sendDeferred returns how soon to go on. It gives way to a new event.
func (s *Sink) sendDeferred(starting, sending context.Context) time.Duration {
	if len(s.deferred) == 0 {
		return untilWoken
	}
	if wait := time.Until(s.deferredRetryAt); wait > 0 {
		return wait
	}
	var failed []string
	problem := ""
	for i := 0; i < len(s.deferred); {
		if starting.Err() != nil || len(s.newEvents) > 0 {
			return 0
		}
		d := s.deferred[i]
		if slices.Contains(failed, d.Address) {
			i++
			continue
		}
		age := s.config.Clock.Since(d.Since)
		if _, err := s.config.Sender.Send(sending, d.Message.Delayed(age)); err != nil {
			problem = "the mail did not go to " + d.Address + ": " + err.Error()
			if age < longestDeferral {
				failed = append(failed, d.Address)
				continue
			}
			s.log.Error("a mail is given up for one address, after a day of attempts", "address", d.Address, "error", err)
		}
		s.deferred = slices.Delete(s.deferred, i, i+1)
		s.save(nil)
	}
	if !s.failing {
		s.health.Show(problem)
	}
	if len(s.deferred) == 0 {
		return untilWoken
	}
	wait := min(max(s.config.Clock.Since(s.deferred[0].Since)/4, longestRetry), longestDeferredRetry)
	s.deferredRetryAt = time.Now().Add(wait)
	return wait
}
