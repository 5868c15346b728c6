// Package wake tells a goroutine that it has work, without waiting for it.
package wake

// Signal wakes one goroutine once, however often it is raised meanwhile.
type Signal chan struct{}

// NewSignal returns a signal that is not raised.
func NewSignal() Signal { return make(Signal, 1) }

// Raise never blocks.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
