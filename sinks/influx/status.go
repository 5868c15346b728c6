package influx

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/base/wake"
	"modbus-collector/sinks"
)

// mostBehind is how old the newest delivered data may be, beyond the health interval, before that is a problem.
const mostBehind = 30 * time.Second

type sender int

const (
	liveData sender = iota
	queuedEvents
	backlog
	senderCount
)

// status joins what the senders find into one health.
type status struct {
	config  Config
	joined  *retry.Health
	started time.Time
	// recovered wakes each sender at the end of an outage.
	recovered [senderCount]wake.Signal

	mu     sync.Mutex
	counts sinks.Health
	// outage is why the server takes nothing, since downSince. problems are those of one sender's data alone.
	outage             string
	downSince, upSince time.Time
	problems           [senderCount]string
}

func newStatus(config Config, log *slog.Logger) *status {
	s := &status{config: config, started: time.Now(), counts: sinks.Health{Name: "influxdb"}}
	s.joined = retry.NewHealth(log, retry.Wording{
		Level:     slog.LevelError,
		Failing:   "InfluxDB does not take data; it is kept on disk meanwhile",
		Recovered: "InfluxDB takes data again; the backlog follows",
	})
	for i := range s.recovered {
		s.recovered[i] = wake.NewSignal()
	}
	return s
}

func (s *status) health() sinks.Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	health := s.counts
	health.Problem, health.Check = s.joined.Problem()
	if behind := min(time.Since(health.NewestDelivered), time.Since(s.started)); health.Problem == "" &&
		behind > s.config.HealthInterval+mostBehind {
		health.Problem = fmt.Sprint("delivery is behind by ", behind.Round(time.Second))
	}
	return health
}

// down says that live batches go straight to the disk, and for how long that has been so.
func (s *status) down() (since time.Duration, down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.outage == "" {
		return 0, false
	}
	return time.Since(s.downSince), true
}

// wasDownSince reports whether there was an outage at any moment after a time.
func (s *status) wasDownSince(t time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.outage != "" || s.downSince.After(t)
}

// report takes the result of a delivery that began at some time. serverWorks says that an error is only one of that
// sender's data.
func (s *status) report(who sender, began time.Time, err error, serverWorks bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A request that has hung since before the last outage ended tells nothing new.
	if errors.Is(err, context.Canceled) || err != nil && !serverWorks && began.Before(s.upSince) {
		return
	}
	if err != nil && !errors.Is(err, errClockWait) {
		s.joined.Failed(err, advice(err, s.config))
	}
	if err != nil && !serverWorks {
		if s.outage == "" {
			s.downSince = time.Now()
		}
		s.outage = err.Error()
		s.showProblem()
		return
	}
	if err != nil {
		s.problems[who] = err.Error()
	}
	if s.outage != "" {
		s.upSince = time.Now()
		for other, recovered := range s.recovered {
			if sender(other) != who {
				recovered.Raise()
			}
		}
	}
	s.outage = ""
	s.showProblem()
}

// forgetProblem is for a sender that has no failing data left.
func (s *status) forgetProblem(who sender) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.problems[who] = ""
	s.showProblem()
}

// showProblem passes on the most serious problem that is left.
func (s *status) showProblem() {
	if problem := cmp.Or(s.outage, cmp.Or(s.problems[:]...)); problem != "" {
		s.joined.Show(problem)
	} else {
		s.joined.Worked()
	}
}

// deliveredUpTo notes the timestamp of data that the server has acknowledged.
func (s *status) deliveredUpTo(newest time.Time) {
	age := s.config.Clock.Now().Sub(newest)
	s.mu.Lock()
	defer s.mu.Unlock()
	// A time in the future is from an earlier run with a wrong clock.
	if at := time.Now().Add(-max(0, age)); age > -time.Second && at.After(s.counts.NewestDelivered) {
		s.counts.NewestDelivered = at
	}
}

func (s *status) drop(samples int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts.Dropped += samples
}

// countDelivery sets the refused part of a delivery aside, and counts both parts. weigh says how much of total a line
// is.
func (s *Sink) countDelivery(total int64, refused []refusal, weigh func(line []byte) int64) {
	var rejected int64
	for _, r := range refused {
		for line := range bytes.Lines(r.lines) {
			rejected += weigh(line)
		}
	}
	s.rejected.add(refused)
	s.status.mu.Lock()
	defer s.status.mu.Unlock()
	s.status.counts.Rejected += rejected
	s.status.counts.Delivered += max(0, total-rejected)
}
