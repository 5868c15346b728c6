package control

import (
	"fmt"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// Some devices show a write only seconds later. A burner shows it at once, and a stop may be waiting.
	readBackTries, readBackTriesWithRemote = 11, 4
	readBackPause                          = 500 * time.Millisecond
	// clockDrift is how far a clock may have run on when it is read back.
	clockDrift = 30 * time.Second
)

// setting is a value to put into a point.
type setting struct {
	point *devicemaps.Point
	words []uint16
	units decode.Units
	// by, if not zero, is the last moment at which it may be sent.
	by time.Time
	// client is the Request's.
	client string
}

// put writes a setting once, and reads it back.
func (s *sequence) put(wanted setting) Outcome {
	p := wanted.point
	if p.Command == nil && (p.EEPROM || p.Bit >= 0 || p.Bits > 0) {
		current, err := s.read(p)
		if err != nil {
			return Refuse("the present value could not be read: %v", err)
		}
		var known bool
		wanted.words, known = decode.Merge(p, current, wanted.words)
		if !known {
			return Refuse("the register reads as %s, so its other bits are not known", s.show(wanted, current))
		}
		if slices.Equal(current, wanted.words) {
			return Outcome{Unchanged, "the device already holds " + s.show(wanted, current), applied}
		}
	}
	if !wanted.by.IsZero() && s.now.After(wanted.by) {
		return Refuse("the device was slow to answer, and an old command is not carried out")
	}
	if spared, _ := s.values.Holds(p.EEPROMUnless); p.EEPROM && (!spared || len(p.EEPROMUnless) == 0) {
		if refusal := s.spendEEPROMWrite(p); refusal != "" {
			return Refuse("%s", refusal)
		}
	}
	before := s.values.Sample(p)
	sent := s.do(Step{Action: Write, Point: p, Words: wanted.words})
	switch {
	case sent.NotDone:
		return Outcome{Failed, sent.Err.Error(), notApplied}
	case p.Command != nil && sent.Err != nil:
		return Outcome{
			Unconfirmed, fmt.Sprintf("%v; a command cannot be read back, and was not sent again", sent.Err), mayBeApplied,
		}
	case p.Command != nil:
		return Outcome{Done, "acknowledged; a command cannot be read back", applied}
	}
	return s.readBack(wanted, before, sent.Err)
}

func (s *sequence) readBack(wanted setting, before decode.Sample, writeErr error) Outcome {
	hasRemote := s.values.Map.Remote != nil
	tries := readBackTries
	if hasRemote {
		tries = readBackTriesWithRemote
	}
	for try := 1; ; try++ {
		words, err := s.read(wanted.point)
		if err != nil {
			return Outcome{Unconfirmed, "it was sent, but could not be read back: " + err.Error(), mayBeApplied}
		}
		taken, shown := s.holds(wanted, words), s.show(wanted, words)
		mayShowLater := !before.Good() || s.values.Decoder.DecodeWords(wanted.point, words) == before
		switch {
		case taken && writeErr == nil:
			return Outcome{Done, "reads back as " + shown, applied}
		case taken:
			return Outcome{Unconfirmed, fmt.Sprintf("the write got %v, though the point now reads %s", writeErr, shown), applied}
		case try < tries && (writeErr == nil || !hasRemote):
			s.do(Step{Action: Wait, Until: s.now.Add(readBackPause)})
		case writeErr != nil:
			return Outcome{
				Failed, fmt.Sprintf("the write got %v, which is how some devices refuse; the point still reads %s",
					writeErr, shown), notApplied,
			}
		case mayShowLater && !hasRemote:
			return Outcome{
				Unconfirmed, "the device acknowledged the write, but the point still reads " + shown +
					"; it may show later, so look before you send it again", mayBeApplied,
			}
		default:
			return Outcome{Failed, "the device acknowledged the write, but the point reads " + shown, mayBeApplied}
		}
	}
}

// holds reports whether words that were read back have the wanted value. Bits outside it may have changed since.
func (s *sequence) holds(wanted setting, words []uint16) bool {
	p, decoder := wanted.point, s.values.Decoder
	if merged, known := decode.Merge(p, words, wanted.words); known && slices.Equal(merged, words) {
		return true
	}
	if !p.Running || p.Kind != devicemaps.KindText {
		return false
	}
	ahead, ok := decode.ClockAhead(decoder.DecodeWords(p, wanted.words), decoder.DecodeWords(p, words))
	return ok && 0 <= ahead && ahead <= clockDrift
}

func (s *sequence) show(wanted setting, words []uint16) string {
	return s.values.Decoder.DecodeWords(wanted.point, words).In(wanted.units).String()
}
