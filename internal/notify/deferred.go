package notify

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"modbus-collector/internal/notify/digest"
)

// A mail server can take a mail for some addresses and tell others to try later, as greylisting does.
// The mail is then kept for each of those, and their later mails wait behind it.

const (
	longestDeferral      = 24 * time.Hour
	longestDeferredRetry = 5 * time.Minute
)

// state is stored. Its JSON is part of the store's format.
type state struct {
	Pace     json.RawMessage `json:"pace"`
	Deferred []deferred      `json:"deferred,omitempty"`
}

// deferred is a mail that one address has yet to get.
type deferred struct {
	Address string         `json:"address"`
	Since   time.Time      `json:"since"`
	Message digest.Message `json:"message"`
}

func (s *Sink) load() {
	var stored state
	_ = json.Unmarshal(s.queue.State(), &stored) // there is none at first
	s.pacer, s.deferred = digest.NewPacer(stored.Pace, time.Now()), stored.Deferred
	for i := range s.deferred { // a clock that is set must not end the attempts
		s.deferred[i].Since = time.Now().Add(-min(max(time.Since(s.deferred[i].Since), 0), longestDeferral/2))
	}
}

func (s *Sink) save(done []int64) {
	encoded, _ := json.Marshal(state{s.pacer.State(), s.deferred}) // the events in it came from JSON
	s.queue.Done(done, encoded)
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
	m.Entries, m.Except = m.Entries[:1], nil // a mail needs only the first, for its id
	for _, address := range addresses {
		if len(s.deferred) == 0 {
			s.deferredRetryAt = time.Now().Add(longestRetry)
		}
		m.Only = address
		s.deferred = append(s.deferred, deferred{address, time.Now(), m})
	}
}

// sendDeferred returns when to go on, or zero if nothing waits. It gives way to a new event.
func (s *Sink) sendDeferred(starting, sending context.Context) time.Time {
	if len(s.deferred) == 0 {
		return time.Time{}
	} else if time.Now().Before(s.deferredRetryAt) {
		return s.deferredRetryAt
	}
	var failed []string
	problem := ""
	for i := 0; i < len(s.deferred); {
		if starting.Err() != nil || len(s.newEvents) > 0 {
			return time.Now()
		}
		d := s.deferred[i]
		if slices.Contains(failed, d.Address) {
			i++
			continue
		}
		if _, err := s.sender.Send(sending, d.Message.Delayed(time.Since(d.Since))); err != nil {
			problem = "the mail did not go to " + d.Address + ": " + err.Error()
			if time.Since(d.Since) < longestDeferral {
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
		return time.Time{}
	}
	s.deferredRetryAt = time.Now().Add(min(max(time.Since(s.deferred[0].Since)/4, longestRetry), longestDeferredRetry))
	return s.deferredRetryAt
}
