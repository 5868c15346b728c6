package simulator

import "time"

const (
	lmv5AdaptionActive = 131
	lmv5AdaptionState  = 132
	lmv5StartAdaption  = 133

	adaptionStart, adaptionAbort  = 1, 2
	adaptionDone, adaptionAborted = 1, 3
	adaptionStepTime              = 30 * time.Second
)

// adaptionStates lead from lowering the temperature to the second monitoring time.
var adaptionStates = []uint16{4, 5, 6, 9}

// commandAdaption acts on a change of the value, not on the value.
func (m *lmv5) commandAdaption(command uint16) {
	changed, active := m.stored[lmv5StartAdaption] != command, m.stored[lmv5AdaptionActive] == 1
	m.stored[lmv5StartAdaption] = command
	switch {
	case changed && command == adaptionStart && !active:
		m.stored[lmv5AdaptionActive], m.adaptionFrom = 1, m.now
		m.advanceAdaption()
	case changed && command == adaptionAbort && active:
		m.stored[lmv5AdaptionActive], m.stored[lmv5AdaptionState] = 0, adaptionAborted
	}
}

func (m *lmv5) advanceAdaption() {
	if m.stored[lmv5AdaptionActive] == 0 {
		return
	}
	if step := int(float64(m.now-m.adaptionFrom) * m.Speed / float64(adaptionStepTime)); step < len(adaptionStates) {
		m.stored[lmv5AdaptionState] = adaptionStates[step]
		return
	}
	m.stored[lmv5AdaptionActive], m.stored[lmv5AdaptionState] = 0, adaptionDone
	copy(m.stored[135:], []uint16{185, 240, 30}) // the P, I and D that it found
}
