package lockout

import "time"

// blanks decides which of the model's replies are blank. Spells may have any length, and follow one another at once.
type blanks struct {
	fill  uint16
	until time.Time
	// pattern repeats from reply to reply: 0 is all zeros, f all ones, and any other letter a true reply.
	pattern string
	replies int
}

func (b *blanks) begin(fill uint16, length time.Duration, now time.Time) {
	b.fill = fill
	b.until = now.Add(length)
}

func (b *blanks) flicker(pattern string) {
	b.pattern = pattern
	b.replies = 0
}

// strike begins the spell that a script's fault names, at this very read.
func (b *blanks) strike(fault string, now time.Time) {
	switch fault {
	case "zeros":
		b.begin(0, time.Millisecond, now)
	case "zeros-twice":
		b.begin(0, exchange+time.Millisecond, now)
	case "zeros-thrice":
		b.begin(0, 2*exchange+time.Millisecond, now)
	case "ones":
		b.begin(0xFFFF, time.Millisecond, now)
	case "blank-starts":
		b.begin(0, 3*time.Second, now)
	case "ones-start":
		b.begin(0xFFFF, 3*time.Second, now)
	case "blank-ends":
		b.until = now
	}
}

func (b *blanks) next(now time.Time) (fill uint16, isBlank bool) {
	if now.Before(b.until) {
		return b.fill, true
	}
	if b.pattern == "" {
		return 0, false
	}
	letter := b.pattern[b.replies%len(b.pattern)]
	b.replies++
	if letter == 'f' {
		return 0xFFFF, true
	}
	return 0, letter == '0'
}
