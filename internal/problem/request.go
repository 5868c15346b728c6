package problem

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"modbus-collector/collector"
)

// Operator carries out what people ask for, whether on the page, over MQTT, with a command or with a message's button.
// It never touches a device. It is safe for concurrent use.
type Operator interface {
	// Operate returns the events that the request has become, once they are stored.
	Operate(Request) ([]collector.Event, error)
}

// Action is what a request asks for.
type Action string

// The actions, each with the fields of a Request that it takes beside By, Text and Source.
const (
	// Acknowledge takes the problem with an ID, or all those of a Device. With both, the problem must be the device's.
	Acknowledge Action = "ack"
	// Silence silences a Device, or without one the site, For a time. It replaces that one's earlier silence.
	Silence Action = "silence"
	// EndSilence ends the silence of a Device or of the site, and may have flame_drift Relearn there.
	EndSilence Action = "end_silence"
	// Note adds the Text to the problem or incident with an ID, or to a Device.
	Note Action = "note"
)

// Request is what a person asks for.
type Request struct {
	Action     Action
	ID, Device string
	// By is who asks, and Source the way in which they do, such as "mqtt". Source stands in for an empty By.
	By, Source string
	// Text is a note, or the reason for a silence.
	Text    string
	For     time.Duration
	Relearn bool
}

// The limits of a request. Those of texts count characters.
const (
	LongestName    = 60
	LongestText    = 1000
	LongestSilence = 31 * 24 * time.Hour
)

// A refusal of a request is one of these for errors.Is. Its own text is for the person who asked.
var (
	ErrInvalid      = errors.New("the request is not valid")
	ErrNotOpen      = errors.New("there is no such open problem or silence")
	ErrAcknowledged = errors.New("the problem is acknowledged already")
)

type refusal struct {
	sort error
	text string
}

func (r refusal) Error() string { return r.text }
func (r refusal) Unwrap() error { return r.sort }

func refuse(sort error, format string, args ...any) error {
	return refusal{sort, fmt.Sprintf(format, args...)}
}

// Check returns what is wrong with a request, whatever is open.
func (r Request) Check() error {
	_, err := r.cleaned()
	return err
}

// ParseLength reads the length of a silence, such as "90m", "4h" or "2d".
func ParseLength(text string) (time.Duration, error) {
	factor := 1
	inGoUnits := strings.ToLower(strings.ReplaceAll(text, " ", ""))
	if days, inDays := strings.CutSuffix(inGoUnits, "d"); inDays && !strings.ContainsFunc(days, unicode.IsLetter) {
		factor = 24
		inGoUnits = days + "h"
	}
	length, err := time.ParseDuration(inGoUnits)
	if err != nil {
		return 0, refuse(ErrInvalid, "say how long the silence lasts, as in 30m, 4h or 2d, and not %.30q", text)
	}
	// The bounds keep the product from overflowing.
	return min(max(length, 0), 2*LongestSilence) * time.Duration(factor), nil
}

// ParseDevice reads the "device" of a request in JSON, which is nil if the key is missing. It refuses null and "",
// since a script's unset variable would otherwise silence the whole site.
func ParseDevice(value json.RawMessage) (name string, err error) {
	if value != nil && (json.Unmarshal(value, &name) != nil || name == "") {
		return "", refuse(ErrInvalid, "`device` is empty, or not a name; for the whole site, leave it out")
	}
	return name, nil
}

// cleaned returns the request with plain texts, or says why it is not valid.
func (r Request) cleaned() (Request, error) {
	r.ID = strings.ToUpper(strings.TrimSpace(r.ID))
	r.By = cmp.Or(strings.Join(strings.Fields(plainText(r.By)), " "), r.Source)
	r.Text = plainText(r.Text)
	switch {
	case r.By == "":
		return r, refuse(ErrInvalid, "say who you are")
	case utf8.RuneCountInString(r.By) > LongestName:
		return r, refuse(ErrInvalid, "the name is too long: %d characters are allowed", LongestName)
	case utf8.RuneCountInString(r.Text) > LongestText:
		return r, refuse(ErrInvalid, "the text is too long: %d characters are allowed", LongestText)
	case r.Action == Silence && (r.For < time.Second || r.For > LongestSilence):
		return r, refuse(ErrInvalid, "a silence must last from 1 second to %d days", LongestSilence/(24*time.Hour))
	case (r.Action == Silence || r.Action == EndSilence) && r.ID != "": // so that a slip is not taken for the whole site
		return r, refuse(ErrInvalid, "a silence is for a device or the site, not for one problem")
	case r.Action == Note && r.Text == "":
		return r, refuse(ErrInvalid, "a note needs a text")
	}
	return r, nil
}

// plainText keeps line breaks. It takes out the characters that steer a terminal or turn the text round.
func plainText(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == '\n':
			return r
		case r == '\t':
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return -1
		}
		return r
	}, text))
}
