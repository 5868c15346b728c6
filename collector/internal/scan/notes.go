package scan

import (
	"errors"
	"fmt"
	"slices"

	"modbus-collector/collector/internal/wire"
)

// Note is something that the user should know, beside the devices.
type Note struct {
	Text string
	// Check lists what to look at, the likeliest first.
	Check []string
	// Silence marks the last note of a scan in which no device was heard at all.
	Silence bool
}

// heard is what has come in place of replies.
type heard struct {
	// telling is the miss that says the most, and on the candidate that it came with.
	telling wire.NoReply
	on      wire.Settings
	// hangUp is why the first connection was lost.
	hangUp       error
	strayOn      []wire.Settings
	secondMaster bool
}

func (h *heard) add(on wire.Settings, a answer) {
	miss, isMiss := errors.AsType[wire.NoReply](a.err)
	if isMiss && (miss.Heard > h.telling.Heard || h.on.URL == "") {
		h.telling, h.on = miss, on
	}
	if miss.Heard == wire.Noise && !slices.Contains(h.strayOn, on) {
		h.strayOn = append(h.strayOn, on)
	}
	if a.lostLink() && h.hangUp == nil {
		h.hangUp = fmt.Errorf("as %s, %w", on.URL, a.err)
	}
}

func describe(line wire.Settings) string {
	if line.IsSerial() {
		return fmt.Sprintf("at %d baud, parity %s", line.Baud, line.Parity)
	}
	return "as " + line.URL
}

func (s *scanner) noteSecondMaster() {
	if !s.heard.secondMaster && s.line.SecondMaster() {
		s.heard.secondMaster = true
		s.Note(Note{
			Text:  "a second master is using this line, so the scan may miss devices",
			Check: []string{"a building controller, a PC or another collector: a line takes one master"},
		})
	}
}

func (s *scanner) noteDamaged(line wire.Settings, address int, miss wire.NoReply) {
	s.Note(Note{
		Text:  fmt.Sprintf("something answers at address %d %s, but %s", address, describe(line), miss.Detail),
		Check: miss.Check,
	})
}

// sumUp says what was heard, if no device was found or there were stray bytes.
func (s *scanner) sumUp() {
	h := s.heard
	switch {
	case len(s.found) > 0 && slices.Contains(h.strayOn, s.found[0].Line):
		s.Note(Note{
			Text: "stray bytes were heard on the line, and were ignored", Check: []string{
				"termination, shield and ground", "a gateway's heartbeat packets",
			},
		})
	case len(s.found) > 0 || s.tried == 0:
	case h.telling.Heard != wire.Nothing:
		s.Note(Note{
			Text: describe(h.on) + ", " + h.telling.Detail, Check: h.telling.Check,
			Silence: errors.Is(h.telling, wire.ErrSilent),
		})
	case h.on.URL == "" && h.hangUp != nil:
		s.Note(Note{Text: h.hangUp.Error()})
	case s.catchAll.refusal != 0:
		s.Note(Note{Text: "only the gateway itself answered", Silence: true})
	default:
		s.Note(s.silence())
	}
}

func (s *scanner) silence() Note {
	note := Note{Text: "nothing at all was heard", Silence: true}
	switch {
	case s.Known.IsSerial():
		// A device stays silent at the wrong setting, so this is the likeliest cause.
		if s.Known.Baud != 0 || s.Known.Parity != "" {
			note.Check = []string{"the baud rate and parity: without --baud and --parity, they are searched for"}
		}
		return note
	case len(s.candidates) > 1:
		note.Text += fmt.Sprintf(", neither as %s nor as %s", s.candidates[0].URL, s.candidates[1].URL)
	default:
		note.Check = s.heard.telling.Check
	}
	note.Check = append(note.Check, "the gateway's port number, and its baud rate and parity",
		"a very slow link needs a longer timeout")
	return note
}
