package lockout

import (
	"slices"
	"time"
)

// burner is the model. Its registers are those of the LMV5, LMV2/3 and LMV62 manuals.
type burner struct {
	family string
	code   uint16 // of the lockout or fault that stands, or 0
	locked bool
	starts uint32
	// errors are all so far, the oldest first.
	errors []recordedError
	// counterZeroUntil is when its lockout counter stops reading 0.
	counterZeroUntil time.Time
}

type recordedError struct {
	at      time.Time
	code    uint16
	lockout bool
	starts  uint32
}

const (
	recordLag, deviceCounterLag = 10 * time.Second, 25 * time.Second
	oldLockouts                 = 3
)

func newBurner(family string, now time.Time) burner {
	b := burner{family: family, starts: 81234}
	for i := range oldLockouts {
		b.errors = append(b.errors, recordedError{now.Add(time.Duration(i-9) * time.Hour), uint16(20 + i), true, uint32(80000 + i)})
	}
	return b
}

func (b *burner) fail(code uint16, lockout bool, now time.Time) (happened bool) {
	if b.locked || b.code != 0 && !lockout {
		return false
	}
	b.code, b.locked, b.errors = code, lockout, append(b.errors, recordedError{now, code, lockout, b.starts})
	return true
}

// visible returns the errors that the burner shows by now, the newest first.
func (b *burner) visible(onlyLockouts bool, lag time.Duration, now time.Time) (errors []recordedError) {
	for i := len(b.errors) - 1; i >= 0; i-- {
		if e := b.errors[i]; now.Sub(e.at) >= lag && (e.lockout || !onlyLockouts) {
			errors = append(errors, e)
		}
	}
	return errors
}

func (b *burner) read(address, count int, now time.Time) []uint16 {
	words := make([]uint16, count)
	if address >= 400 {
		b.readRecords(address, words, now)
		return words
	}
	for i := range words {
		words[i] = b.word(address+i, now)
	}
	return words
}

func (b *burner) word(address int, now time.Time) uint16 {
	switch {
	case address == 0 && !b.locked:
		return 60
	case address == 4 && !b.locked: // the air actuator closes at a lockout
		return 412
	case address == 11 && b.family == "lmv5": // the setpoint
		return 80
	case address == 42: // the remote timeout
		return 120
	case address == 98:
		return 'L'<<8 | 'M'
	case b.isUndefined(address):
		return 0xFFFF
	case address == 21:
		return uint16(b.starts)
	case address == 22:
		return uint16(b.starts >> 16)
	case address == 25 && b.code == 0 && b.family == "lmv3":
		return 200
	case address == 25:
		return b.code
	case address == 27 && b.code != 0 && !b.locked:
		return 3
	case address == 28 && b.code != 0:
		return 60
	case address == 37 && b.locked:
		return 1
	case address == 82 && !now.Before(b.counterZeroUntil):
		return uint16(len(b.visible(b.family == "lmv5", deviceCounterLag, now)))
	}
	return 0
}

func (b *burner) isUndefined(address int) bool {
	return slices.Contains(undefined[b.family], address)
}

var undefined = map[string][]int{"lmv3": {2, 3, 5, 6, 7, 11, 12, 23, 24, 29}, "lmv6": {1, 9, 26, 29, 38, 39}}

// readRecords serves the LMV5's 16-word lockout records from 400, and the 8-word error records from 544.
func (b *burner) readRecords(address int, words []uint16, now time.Time) {
	first, size := 544, 8
	if address < 544 {
		first, size = 400, 16
	}
	errors := b.visible(size == 16, recordLag, now)
	for i := 0; i < len(words) && (address+i-first)/size < len(errors); i += size {
		e, record := errors[(address+i-first)/size], words[i:]
		record[0], record[3] = e.code, 60
		if !e.lockout {
			record[2] = 3
		}
		if size == 16 {
			copy(record[6:], []uint16{26, 1, uint16(e.at.Day()), uint16(e.at.Hour()), uint16(e.at.Minute()), uint16(e.at.Second())})
			record = record[6:]
		}
		record[6], record[7] = uint16(e.starts), uint16(e.starts>>16)
	}
}
