package simulator

import (
	"sync"
	"time"
)

// stallWatch notices when a loaded machine does not run the simulator for a while. Requests are then
// stamped late and seem closer together than the master sent them, so their timing proves nothing.
type stallWatch struct {
	mu              sync.Mutex
	beat, lastStall time.Time // beat is zero while nothing watches, as on a fake clock
}

const (
	stallBeat      = 25 * time.Millisecond
	stallThreshold = 100 * time.Millisecond
	stallAftermath = 2500 * time.Millisecond // the longest exchange
)

func (w *stallWatch) watch(stop <-chan struct{}) {
	ticker := time.NewTicker(stallBeat)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			w.note(time.Now())
		case <-stop:
			w.note(time.Time{})
			return
		}
	}
}

func (w *stallWatch) note(beat time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.beat.IsZero() && beat.Sub(w.beat) > stallThreshold {
		w.lastStall = beat
	}
	w.beat = beat
}

func (w *stallWatch) recent() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return !w.beat.IsZero() && (time.Since(w.beat) > stallThreshold || time.Since(w.lastStall) < stallAftermath)
}
