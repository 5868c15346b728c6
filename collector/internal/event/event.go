// Package event holds what the deciding parts announce: events for the sinks, and lines for the log.
package event

import "time"

// The kinds of event that the deciding parts raise.
const (
	Lockout = "lockout"
	Fault   = "fault"
	History = "history"
	Write   = "write"
)

// Event is the part of a collector.Event that the deciding parts fill in; that type documents the fields.
// A standing lockout or fault is stored, with the fields that its end repeats.
type Event struct {
	Kind     string `json:"event"`
	Code     *int64 `json:"code,omitempty"`
	CodeText string `json:"code_text,omitempty"`
	Text     string `json:"text,omitempty"`

	// Time is zero for now.
	Time                                                                time.Time     `json:"-"`
	Diagnostic, Class, Phase, Fuel, OutputStage, StartupCount, HoursRun *int64        `json:"-"`
	DiagnosticText, DiagnosticMeaning, Check, PhaseText, FuelText       string        `json:"-"`
	Output                                                              *float64      `json:"-"`
	Phases                                                              []PhaseChange `json:"-"`
	Changed                                                             []InputChange `json:"-"`
	OrEarlier, Recovered, Stands                                        bool          `json:"-"`
	Record, DeviceTime                                                  string        `json:"-"`
	Point, MapEvent, Value, Result, Source                              string        `json:"-"`
}

// PhaseChange is a phase and when it was first seen.
type PhaseChange struct {
	Time  time.Time
	Phase int64
	Text  string
}

// InputChange is an input that changed at an error.
type InputChange struct {
	Point, Title  string
	From, To      bool
	After, Before time.Time
}

// Cleared returns the kind of event that ends one of this kind.
func Cleared(kind string) string { return kind + "_cleared" }

// Ended returns the event that says that e is over.
func Ended(e Event) Event {
	return Event{
		Kind: Cleared(e.Kind), Code: e.Code, CodeText: e.CodeText, Text: e.Text, Point: e.Point, Recovered: e.Recovered,
		MapEvent: e.MapEvent,
	}
}
