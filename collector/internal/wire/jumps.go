package wire

// jumps finds replies in which many words change that were constant. A transparent gateway can send us
// the reply to another client without its request, and this is the only sign of the first such reply.
type jumps map[target][]wordHistory

const (
	// A reply is a jump if over one word in jumpParts changes. A process moves a few values at once, not most of them.
	jumpParts = 3
	// stillAfter is how many equal replies make a word constant. It must outlast the pauses of a slow value.
	stillAfter = 8
	// mostRefusals is one less than the failures that make values stale, so that a true jump gets through first.
	mostRefusals = 2
	// mostReads bounds the memory, as during a scan.
	mostReads = 1000
)

type wordHistory struct {
	last uint16
	// moving counts down the replies until a word that has changed stands still again.
	moving uint8
	// refused counts, in a read's first word, the replies in a row that were not believed.
	refused uint8
}

func (j jumps) isJump(read target, words []uint16) bool {
	jumped := 0
	for i, before := range j[read] {
		if before.moving == 0 && before.last != words[i] {
			jumped++
		}
	}
	return jumpParts*jumped > len(words)
}

// refuses reports whether to discard a reply as a jump. One that keeps coming is accepted as the device's own.
func (j jumps) refuses(read target, words []uint16) bool {
	if !j.isJump(read, words) || j[read][0].refused == mostRefusals {
		return false
	}
	j[read][0].refused++
	return true
}

func (j jumps) note(read target, words []uint16) {
	history, known := j[read]
	if !known {
		if len(j) >= mostReads {
			clear(j)
		}
		history = make([]wordHistory, len(words))
		j[read] = history
	}
	for i, word := range words {
		if known && word != history[i].last {
			history[i].moving = stillAfter
		} else if history[i].moving > 0 {
			history[i].moving--
		}
		history[i].last = word
		history[i].refused = 0
	}
}
