package mqtt

import (
	"context"
	"sync"
	"time"

	"modbus-collector/internal/base/retry"
)

// liveness bounds the age of commands, which carry no time of their own. What arrives after the
// answer to a probe left the broker after the probe was sent. Without a recent one, a command may
// have sat in a socket through a stall, of the network, the broker or this process.
type liveness struct {
	limit  time.Duration
	parent context.Context
	// end cancels all commands for good.
	end context.CancelFunc

	mu sync.Mutex
	// proven is when the last answered probe was sent.
	proven time.Time
	// ctx lasts until the next stall.
	ctx    context.Context
	cancel context.CancelFunc
	timer  *time.Timer
}

// newLiveness is for a connection that has not yet subscribed.
func newLiveness(connection context.Context, limit time.Duration) *liveness {
	l := &liveness{limit: limit, proven: time.Now()}
	l.parent, l.end = context.WithCancel(connection)
	l.ctx, l.cancel = context.WithCancel(l.parent)
	l.timer = time.AfterFunc(limit, l.cancel)
	return l
}

// context returns what a command that arrives now runs under. After a stall it is already cancelled.
func (l *liveness) context() context.Context {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.proven) > l.limit {
		l.cancel() // a process that was frozen may get here before the timer fires
	}
	return l.ctx
}

// watch probes until the connection ends.
func (l *liveness) watch(probe func() error) {
	for retry.Sleep(l.parent, l.limit/5) {
		sent := time.Now()
		if probe() != nil {
			return
		}
		l.prove(sent)
	}
}

func (l *liveness) prove(sent time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	stalled := time.Since(l.proven) > l.limit
	l.proven = sent
	l.timer.Stop()
	if stalled {
		// Commands that came just ahead of this answer may still be on their way to
		// the handler, so it takes the next answer to trust the connection again.
		l.cancel()
		return
	}
	if l.ctx.Err() != nil {
		l.ctx, l.cancel = context.WithCancel(l.parent)
	}
	l.timer = time.AfterFunc(l.limit-time.Since(sent), l.cancel)
}
