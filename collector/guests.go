package collector

import (
	"context"
	"time"

	"modbus-collector/internal/base/wake"
)

// guestReads is the queue of reads that others make between a bus's polls: Modbus clients, and commands such as
// `collector read`. Together they get at most half of the time that polling could use.
type guestReads struct {
	waiting chan guestRead
	wakeBus wake.Signal
	closed  chan struct{}
	// Until pollingOwedUntil, a read is made only when no poll is due.
	pollingOwedUntil time.Time
}

type guestRead struct {
	ctx  context.Context
	read func()
	// made gets whether read has run to its end.
	made chan bool
}

func newGuestReads(wakeBus wake.Signal) *guestReads {
	return &guestReads{waiting: make(chan guestRead, 1), wakeBus: wakeBus, closed: make(chan struct{})}
}

// do has the bus's goroutine call read, and reports whether it has. read never runs after do has returned.
func (q *guestReads) do(ctx context.Context, read func()) (made bool) {
	guest := guestRead{ctx, read, make(chan bool, 1)}
	select {
	case q.waiting <- guest:
		q.wakeBus.Raise()
	case <-q.closed:
		return false
	case <-ctx.Done():
		return false
	}
	select {
	case made = <-guest.made:
	case <-q.closed:
	}
	return made
}

// close tells all guests that no more reads will be made.
func (q *guestReads) close() { close(q.closed) }

// makeNext makes a read if one is waiting and it is its turn, and reports whether it took one.
func (q *guestReads) makeNext(busIsIdle bool) bool {
	started := time.Now()
	if len(q.waiting) == 0 || !busIsIdle && started.Before(q.pollingOwedUntil) {
		return false
	}
	guest, made := <-q.waiting, false
	defer func() { guest.made <- made }() // even after a panic
	if guest.ctx.Err() == nil {
		guest.read()
		made = true
		q.pollingOwedUntil = time.Now().Add(time.Since(started))
	}
	return true
}
