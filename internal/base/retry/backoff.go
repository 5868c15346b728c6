// Package retry holds what every output does when its server fails: it pauses before the next attempt, shows the
// problem in its health, and logs it once.
package retry

import (
	"context"
	"math/rand/v2"
	"time"
)

// Backoff gives the pauses between failed attempts. They double, and each is shortened at random by up to half,
// so that the sites which lost a server together do not return in step. It is for one goroutine.
type Backoff struct {
	First, Longest time.Duration

	pause time.Duration
}

// Next returns the pause after one more failure. retryAfter is the pause that the server asked for, or 0.
// A server asks the same of all sites, so up to Longest, but at most half of it, is added at random.
func (b *Backoff) Next(retryAfter time.Duration) time.Duration {
	b.pause = min(max(2*b.pause, b.First), b.Longest)
	return max(b.pause-rand.N(b.pause/2+1), retryAfter+rand.N(max(0, min(retryAfter/2, b.Longest))+1))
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
