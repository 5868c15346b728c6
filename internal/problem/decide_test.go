package problem

import (
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
)

func TestAnAcknowledgementHoldsForItsOwnProblemOnly(t *testing.T) {
	r := newRig(t)
	r.record(event("east", "lockout", 7), alert("east", "alert", "weak_flame"), event("west", "lockout", 7))
	r.operate(Request{Action: Acknowledge, ID: " e1 ", By: "anna"})
	r.wantRefusal(Request{Action: Acknowledge, ID: "E1", By: "ben"}, ErrAcknowledged, "anna has acknowledged it")
	r.operate(Request{Action: Acknowledge, Device: "east", By: "ben"})
	r.wantOpen("after both",
		"E1 east lockout critical by anna", "E3 west lockout critical", "E2 east alert warning by ben")

	r.record(event("east", "lockout_cleared", 7), event("east", "lockout", 7))
	r.wantRefusal(Request{Action: Acknowledge, ID: "E1"}, ErrNotOpen, "it may be over")
	r.wantOpen("at the next lockout",
		"E3 west lockout critical", "E7 east lockout critical", "E2 east alert warning by ben")
}

func TestAnAcknowledgementThatCrossesTheEndLeavesNothing(t *testing.T) {
	r := newRig(t)
	r.record(event("east", "lockout", 7))
	late, _ := r.list().Decide(Request{Action: Acknowledge, ID: "E1", By: "anna"}, Facts{})
	r.record(event("east", "lockout_cleared", 7), late[0])
	equal(t, "entries on the board", len(r.board), 0)
}

func TestASilenceMarksItsEventsAndEndsByItself(t *testing.T) {
	r := newRig(t)
	r.operate(Request{Action: Silence, Device: "east", For: time.Hour})
	equal(t, "the mark of its lockout", r.record(event("east", "lockout", 7)).Silenced, true)
	equal(t, "the mark of its neighbour's", r.record(event("west", "lockout", 7)).Silenced, false)
	r.wantOpen("under a device's silence", "E2 east lockout critical silenced", "E3 west lockout critical")
	r.operate(Request{Action: Silence, For: time.Minute})
	r.wantOpen("under the site's", "E2 east lockout critical silenced", "E3 west lockout critical silenced")
	equal(t, "the longest silence of east", r.list().SilenceOf("east").Device, "east")
	equal(t, "silences that end early", len(r.list().EndExpiredSilences(r.now.Add(59*time.Second))), 0)

	r.now = r.now.Add(time.Minute)
	equal(t, "the mark just after its time", r.record(event("west", "fault", 1)).Silenced, false)
	r.record(event("west", "fault_cleared", 1))
	r.record(r.list().EndExpiredSilences(r.now)...)
	r.wantOpen("a minute later", "E2 east lockout critical silenced", "E3 west lockout critical")
	r.operate(Request{Action: EndSilence, Device: "east"})
	r.wantOpen("at the end", "E2 east lockout critical", "E3 west lockout critical")
}

func TestRelearningIsMarkedForADeviceOrForAll(t *testing.T) {
	r := newRig(t)
	r.operate(Request{Action: EndSilence, Device: "east", Relearn: true})
	first := r.list().Relearned("east")
	equal(t, "the marks of east and west", []bool{first != "", r.list().Relearned("west") != ""}, []bool{true, false})
	r.operate(Request{Action: EndSilence, Relearn: true})
	equal(t, "new marks after the site's",
		[]bool{r.list().Relearned("east") != first, r.list().Relearned("west") != ""}, []bool{true, true})
}

func TestTheNextLockoutWithThatCodeCarriesTheLastNote(t *testing.T) {
	r := newRig(t)
	noteAt := func(device string, code int64) string {
		note := r.record(event(device, "lockout", code)).LastNote
		r.record(event(device, "lockout_cleared", code))
		if note == nil {
			return ""
		}
		return note.By + ": " + note.Text
	}
	noteAt("east", 7)
	r.operate(Request{Action: Note, ID: "E1", By: "anna", Text: "first"})
	r.operate(Request{Action: Note, ID: "E1", By: "ben", Text: "cleaned\r\nthe \x1b[31mprobe\u202e"})
	r.operate(Request{Action: Note, Device: "east", By: "carl", Text: "about the burner"})
	equal(t, "the same code", noteAt("east", 7), "ben: cleaned\nthe [31mprobe")
	equal(t, "another burner", noteAt("west", 7), "")
	equal(t, "another code", noteAt("east", 8), "")

	r.operate(Request{Action: Note, Device: "east", By: "anna", Text: "after the reset"})
	equal(t, "a note on the burner, soon after", noteAt("east", 8), "anna: after the reset")
	r.now = r.now.Add(25 * time.Hour)
	r.operate(Request{Action: Note, Device: "east", By: "anna", Text: "yearly service"})
	equal(t, "a note on the burner, a day later", noteAt("east", 8), "anna: after the reset")

	r.record(event("west", "lockout", 9))
	r.now = r.now.Add(25 * time.Hour)
	r.operate(Request{Action: Note, Device: "west", By: "anna", Text: "while it is open"})
	equal(t, "a note on a locked out burner", noteAt("west", 9), "anna: while it is open")
}

func TestBadRequestsAreRefusedAndChangeNothing(t *testing.T) {
	r := newRig(t)
	r.record(event("east", "lockout", 7), collector.Event{Device: "east", Kind: "burner_start"})
	for _, c := range []struct {
		request Request
		sort    error
		text    string
	}{
		{Request{Action: "reset"}, ErrInvalid, "no action"},
		{Request{Action: Acknowledge}, ErrInvalid, "name a problem"},
		{Request{Action: Acknowledge, Device: "eats"}, ErrInvalid, "east"},
		{Request{Action: Acknowledge, Device: "west"}, ErrNotOpen, "west has no open problem"},
		{Request{Action: Acknowledge, Device: "west", ID: "E1"}, ErrInvalid, "not a problem of west"},
		{Request{Action: Acknowledge, ID: "E1", By: strings.Repeat("ü", 61)}, ErrInvalid, "name is too long"},
		{Request{Action: Silence}, ErrInvalid, "1 second to 31 days"},
		{Request{Action: Silence, For: -time.Hour}, ErrInvalid, "1 second to 31 days"},
		{Request{Action: Silence, For: 32 * 24 * time.Hour}, ErrInvalid, "1 second to 31 days"},
		{Request{Action: Silence, For: time.Hour, ID: "E1"}, ErrInvalid, "not for one problem"},
		{Request{Action: EndSilence}, ErrNotOpen, "the site is not silenced"},
		{Request{Action: EndSilence, Device: "east"}, ErrNotOpen, "east is not silenced"},
		{Request{Action: Note, ID: "E1", Text: " \n"}, ErrInvalid, "needs a text"},
		{Request{Action: Note, ID: "E1", Text: strings.Repeat("x", 1001)}, ErrInvalid, "text is too long"},
		{Request{Action: Note, Text: "x"}, ErrInvalid, "name an incident"},
		{Request{Action: Note, ID: "E2", Text: "x"}, ErrNotOpen, "no problem or incident"},
		{Request{Action: Note, ID: "E1", Device: "west", Text: "x"}, ErrInvalid, "not an incident of west"},
	} {
		r.wantRefusal(c.request, c.sort, c.text)
	}
	equal(t, "events", len(r.log), 2)
}

func TestTheLengthOfASilenceIsReadAsPeopleWriteIt(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"90m": 90 * time.Minute, "1h 30m": 90 * time.Minute, "4H": 4 * time.Hour, "1.5d": 36 * time.Hour,
		"": 0, "4": 0, "d": 0, "1h2d": 0, "soon": 0, "-1h": 0, "32d": 0, "2000000d": 0,
	} {
		length, err := ParseLength(text)
		if err != nil || (Request{Action: Silence, By: "anna", For: length}).Check() != nil {
			length = 0
		}
		equal(t, "the length of "+text, length, want)
	}
}
