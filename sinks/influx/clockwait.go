package influx

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"
)

// clockTolerance is how far the server's clock may be from ours.
const clockTolerance = time.Minute

var errClockWait = errors.New("waiting for the clock to be set")

// clockWait holds data back while the two clocks disagree, since a time cannot be corrected once it is sent.
// The wait is bounded: the plant may have no time server, or the server's clock may be the wrong one.
type clockWait struct {
	longest time.Duration
	log     *slog.Logger

	mu sync.Mutex
	// behind is how far our clock is behind the server's, or 0 while they agree.
	behind  time.Duration
	until   time.Time
	waiting bool
}

// compare takes the Date of an answer, and our own times at the request's start and end.
func (w *clockWait) compare(server, sent, received time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if sent.Sub(server) <= clockTolerance && server.Sub(received) <= clockTolerance {
		if w.behind != 0 {
			w.log.Info("our clock agrees with InfluxDB's now")
		}
		w.behind, w.waiting = 0, false
		return
	}
	known := w.behind != 0
	w.behind = server.Sub(received).Round(time.Second)
	if !known {
		w.until, w.waiting = time.Now().Add(w.longest), w.longest > 0
		w.log.Warn(w.difference(), "data_waits_at_most", w.longest, "check", "the time on both machines (timedatectl)")
	}
}

func (w *clockWait) difference() string {
	if w.behind < 0 {
		return fmt.Sprintf("our clock is %s ahead of InfluxDB's", -w.behind)
	}
	return fmt.Sprintf("our clock is %s behind InfluxDB's", w.behind)
}

// err is nil if data may be sent.
func (w *clockWait) err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting && !time.Now().Before(w.until) {
		w.waiting = false
		w.log.Warn("the clock was not set in time; data goes to InfluxDB with our own times", "difference", w.difference())
	}
	if !w.waiting {
		return nil
	}
	return fmt.Errorf("%w: %s", errClockWait, w.difference())
}
