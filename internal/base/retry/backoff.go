// Package retry holds what every output does when its server fails: it pauses before the next attempt, shows the
// problem in its health, and logs it once.
package retry

import (
	"context"
	"math/rand/v2"
	"time"
)

// Backoff gives the pauses between failed attempts. Each is twice the one before. It is for one goroutine.
type Backoff struct {
	First, Longest time.Duration
	// Jitter shortens each pause by up to half, so that the clients of a restarted server do not all return at once.
	Jitter bool

	pause time.Duration
}

// Next returns the pause after one more failure. retryAfter is the pause that the server asked for, or 0.
func (b *Backoff) Next(retryAfter time.Duration) time.Duration {
	b.pause = min(max(2*b.pause, b.First), b.Longest)
	pause := b.pause
	if b.Jitter {
		pause -= rand.N(pause/2 + 1)
	}
	return max(pause, retryAfter)
}

// Reset is for an attempt that worked: the next pause is the first one again.
func (b *Backoff) Reset() { b.pause = 0 }

// Sleep reports whether the pause passed before the context ended.
func Sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pause):
		return true
	}
}
