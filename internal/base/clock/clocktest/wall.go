// Package clocktest has a wall clock that a test can set, while the machine's stays as it is.
package clocktest

import (
	"sync/atomic"
	"time"
)

// Wall runs with the system's clock, or with that of a synctest bubble. The zero value shows the same time.
type Wall struct{ offset atomic.Int64 }

// Now has no monotonic part, since Add would move that too.
func (w *Wall) Now() time.Time { return time.Now().Round(0).Add(time.Duration(w.offset.Load())) }

// Step sets the clock forward, or back.
func (w *Wall) Step(by time.Duration) { w.offset.Add(int64(by)) }
