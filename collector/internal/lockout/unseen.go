package lockout

import (
	"modbus-collector/collector/internal/event"
	"modbus-collector/decode"
)

// watched is what the burner has shown since it last came into view. It tells a change that we saw happen from one
// that happened while we could not look.
type watched struct {
	locked, unlocked bool
	firstCode        decode.Sample
	codeChanged      bool
}

func (w *watched) note(locked bool, code decode.Sample) {
	w.locked = w.locked || locked
	w.unlocked = w.unlocked || !locked
	if !w.firstCode.Good() {
		w.firstCode = code
	} else if code.Good() && code.Int != w.firstCode.Int {
		w.codeChanged = true
	}
}

// markUnseen sets OrEarlier on the events whose time is only when they were found.
func (w *watched) markUnseen(events []event.Event) {
	for i := range events {
		e := &events[i]
		switch {
		case e.Recovered || e.Kind == event.History:
			e.OrEarlier = true
		case e.Kind == event.Lockout:
			e.OrEarlier = !w.unlocked
		case e.Kind == event.Cleared(event.Lockout):
			e.OrEarlier = !w.locked
		default:
			e.OrEarlier = !w.codeChanged
		}
	}
}
