package collector

import (
	"encoding/json"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/devicemaps"
)

// The kinds of event that the collector raises by itself. A map's event rules add more.
const (
	EventLockout        = "lockout"
	EventLockoutCleared = "lockout_cleared"
	EventFault          = "fault"
	EventFaultCleared   = "fault_cleared"
	EventOffline        = "offline"
	EventOnline         = "online"
	// EventReplaced says that another unit now answers at the device's address.
	EventReplaced = "replaced"
	// EventHistory is a record from before the first contact with a device. It alerts nobody.
	EventHistory = "history"
	EventWrite   = "write"
	// EventAlert says that an alert rule holds. Its Rule names it.
	EventAlert        = "alert"
	EventAlertCleared = "alert_cleared"
	// These four tell what a person did. They have By, and mostly Text.
	EventAcknowledged = "acknowledged"
	EventSilenced     = "silenced"
	EventSilenceEnded = "silence_ended"
	EventNote         = "note"
	// EventBurnerRun is the record of one start, once its flame is out. It alerts nobody.
	EventBurnerRun = "burner_run"
)

// The outcomes of a burner's run.
const (
	// RunRan: it reached operation, and ended without a lockout.
	RunRan = "ran"
	// RunAborted: it ended before operation, without a lockout.
	RunAborted = "aborted"
	RunLockout = "lockout"
)

// The results of a write.
const (
	// WriteDone: written and read back, or, for a command, acknowledged.
	WriteDone = "done"
	// WriteUnchanged: the device already held the value, and nothing was written.
	WriteUnchanged = "unchanged"
	// WriteRefused: a guard stopped it, and nothing was written.
	WriteRefused = "refused"
	// WriteFailed: the device did not take the value.
	WriteFailed = "failed"
	// WriteUnconfirmed: it was sent, but the device did not confirm it.
	WriteUnconfirmed = "unconfirmed"
)

// TimeLayout is how times are written, in UTC.
const TimeLayout = "2006-01-02T15:04:05.000Z"

// Event is something that happened to a device. What is not known is left out.
// InfluxDB and the CSV files have each field under its JSON name. Pages show those that have a label.
type Event struct {
	// Time is when the collector saw it. No two events of a device share one.
	Time   time.Time `json:"time"`
	Device string    `json:"device"`
	// DeviceID tells the device apart from its name, which can change: see Collector.DeviceID.
	DeviceID string `json:"-"`
	Kind     string `json:"event"`
	// ID is the same each time that the event is delivered.
	ID   string `json:"id,omitempty"`
	Code *int64 `json:"code,omitempty"`
	// CodeText is the code as the device's display shows it, and Text its meaning.
	CodeText       string `json:"code_text,omitempty"`
	Text           string `json:"text,omitempty"`
	Diagnostic     *int64 `json:"diagnostic,omitempty"`
	DiagnosticText string `json:"diagnostic_text,omitempty" label:"Diagnostic"`
	// DiagnosticMeaning is what the diagnostic code means under this error code, and Check what to look at first.
	DiagnosticMeaning string   `json:"diagnostic_meaning,omitempty"`
	Check             string   `json:"check,omitempty"`
	Class             *int64   `json:"class,omitempty" label:"Class"`
	Phase             *int64   `json:"phase,omitempty" label:"Phase"`
	PhaseText         string   `json:"phase_text,omitempty"`
	Fuel              *int64   `json:"fuel,omitempty"`
	FuelText          string   `json:"fuel_text,omitempty" label:"Fuel"`
	Output            *float64 `json:"output,omitempty" label:"Output,%"`
	OutputStage       *int64   `json:"output_stage,omitempty" label:"Stage"`
	StartupCount      *int64   `json:"startup_count,omitempty" label:"Starts"`
	HoursRun          *int64   `json:"hours_run,omitempty" label:"Hours run"`
	// Phases are those that led up to a lockout, the oldest first.
	Phases []PhaseChange `json:"phases,omitempty"`
	// Changed lists the inputs that changed at a lockout, less those that the shutdown itself explains.
	Changed []InputChange `json:"changed,omitempty"`
	// OrEarlier says that it was not seen to happen, as while the collector was down. It happened at Time or earlier.
	OrEarlier bool `json:"or_earlier,omitempty"`
	// Recovered says that the event was found in the device's history, after the fact.
	Recovered bool `json:"recovered,omitempty"`
	// Stands says that a recovered lockout is the one that the burner is in now, in place of the one announced before.
	Stands bool `json:"stands,omitempty"`
	// Record says what a history event was: "lockout" or "fault".
	Record string `json:"record,omitempty"`
	// DeviceTime is by the device's own clock, which has no zone and may be wrong.
	DeviceTime string `json:"device_time,omitempty" label:"Device clock"`
	// Point is what a map's rule watched, or what was to be written.
	Point string `json:"point,omitempty" label:"Point"`
	// Value, Result and Source belong to a write, whose reason is in Text.
	Value  string `json:"value,omitempty"`
	Result string `json:"result,omitempty"`
	Source string `json:"source,omitempty" label:"Source"`
	// Rule and Severity ("warning" or "critical") belong to an alert.
	Rule     string `json:"rule,omitempty"`
	Severity string `json:"severity,omitempty"`
	// MapEvent names the map's event rule that this event begins or ends, or that this alert repeats.
	MapEvent string `json:"map_event,omitempty"`
	// Problem is the id of the problem or incident that this event begins, ends, acknowledges or is a note on.
	Problem string `json:"problem,omitempty"`
	// By is who acknowledged, silenced or wrote.
	By string `json:"by,omitempty"`
	// ForSeconds is the length of a silence. Relearn says that flame_drift learns anew at its end.
	ForSeconds int64 `json:"for_seconds,omitempty"`
	Relearn    bool  `json:"relearn,omitempty"`
	// Silenced says that the device or the site was silenced at the time.
	Silenced bool `json:"silenced,omitempty"`
	// LastNote is what was last written on this burner's errors with this code.
	LastNote *Note `json:"last_note,omitempty"`

	// The rest belongs to a burner's run. Each PlusMinus is the most that the time before it can be off, in seconds.
	Outcome string    `json:"outcome,omitempty"`
	Started time.Time `json:"started,omitzero"`
	// StartPhases are those phases of the start that were seen to begin and to end.
	StartPhases                 []PhaseTime `json:"start_phases,omitempty"`
	SecondsToOperation          *float64    `json:"seconds_to_operation,omitempty" label:"To operation,s"`
	SecondsToOperationPlusMinus float64     `json:"seconds_to_operation_plus_minus,omitempty"`
	SecondsFired                *float64    `json:"seconds_fired,omitempty" label:"Fired,s"`
	SecondsFiredPlusMinus       float64     `json:"seconds_fired_plus_minus,omitempty"`
	// FlameAtIgnition is the first flame signal above 0, which was measured FlameAfterSeconds after the release of fuel.
	FlameAtIgnition            *float64 `json:"flame_at_ignition,omitempty" label:"Flame at ignition"`
	FlameAfterSeconds          *float64 `json:"flame_after_seconds,omitempty"`
	FlameAfterSecondsPlusMinus float64  `json:"flame_after_seconds_plus_minus,omitempty"`
	FlameSettled               *float64 `json:"flame_settled,omitempty" label:"Flame settled"`
	MeanOutput                 *float64 `json:"mean_output,omitempty" label:"Mean output,%"`
	// UnseenStarts is how many starts the device has counted since the last run that was seen.
	UnseenStarts int64 `json:"unseen_starts,omitempty" label:"Starts not seen before"`
	// Incomplete says that a part of the run was not seen.
	Incomplete bool `json:"incomplete,omitempty"`
}

// PhaseTime is how long a phase of a start took.
type PhaseTime struct {
	Phase     int64   `json:"phase"`
	Text      string  `json:"text,omitempty"`
	Seconds   float64 `json:"seconds"`
	PlusMinus float64 `json:"plus_minus"`
}

// Note is what a person found and did.
type Note struct {
	Text string    `json:"text"`
	By   string    `json:"by"`
	Time time.Time `json:"time"`
}

// MarshalJSON writes the time in TimeLayout.
func (n Note) MarshalJSON() ([]byte, error) {
	type fields Note
	return json.Marshal(struct {
		fields
		Time string `json:"time,omitempty"`
	}{fields(n), timeText(n.Time)})
}

// InputChange is an input that changed at an error. It is an observation, not the cause.
type InputChange struct {
	Point string `json:"point"`
	Title string `json:"title"`
	From  bool   `json:"from"`
	To    bool   `json:"to"`
	// The change lay between After and Before.
	After  time.Time `json:"after,omitzero"`
	Before time.Time `json:"before,omitzero"`
}

// PhaseChange is a phase and when it was first seen.
type PhaseChange struct {
	Time  time.Time `json:"time"`
	Phase int64     `json:"phase"`
	Text  string    `json:"text,omitempty"`
}

// MarshalJSON writes the time in TimeLayout, and leaves out a zero one.
func (e Event) MarshalJSON() ([]byte, error) {
	type fields Event
	return json.Marshal(struct {
		Time string `json:"time,omitempty"`
		fields
		Started string `json:"started,omitempty"`
	}{timeText(e.Time), fields(e), timeText(e.Started)})
}

// MarshalJSON writes the time in TimeLayout.
func (c PhaseChange) MarshalJSON() ([]byte, error) {
	type fields PhaseChange
	return json.Marshal(struct {
		Time string `json:"time"`
		fields
	}{c.Time.UTC().Format(TimeLayout), fields(c)})
}

// MarshalJSON writes the times in TimeLayout, and leaves out zero ones.
func (c InputChange) MarshalJSON() ([]byte, error) {
	type fields InputChange
	return json.Marshal(struct {
		fields
		After  string `json:"after,omitempty"`
		Before string `json:"before,omitempty"`
	}{fields(c), timeText(c.After), timeText(c.Before)})
}

func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(TimeLayout)
}

// EventKinds lists the kinds of event that a device with this map can have, but for history and writes.
func EventKinds(m *devicemaps.Map) []string {
	var kinds []string
	seen := map[string]bool{}
	add := func(names ...string) {
		for _, name := range names {
			if !seen[name] {
				seen[name], kinds = true, append(kinds, name)
			}
		}
	}
	if m.Lockout != nil {
		add(EventLockout, EventLockoutCleared, EventFault, EventFaultCleared)
	}
	for _, rule := range m.Events {
		add(rule.Kind)
		if !rule.Momentary {
			add(event.Cleared(rule.Kind))
		}
	}
	add(EventOffline, EventOnline)
	if len(m.Identity)+len(m.HistoryIdentity) > 0 {
		add(EventReplaced)
	}
	return kinds
}

// publicEvent returns a deciding part's event as sinks get it, with its times on the wall clock.
func publicEvent(e event.Event, wall func(time.Time) time.Time) Event {
	public := Event{
		Time: wall(e.Time), Kind: e.Kind, Code: e.Code, CodeText: e.CodeText, Text: e.Text,
		Diagnostic: e.Diagnostic, DiagnosticText: e.DiagnosticText, DiagnosticMeaning: e.DiagnosticMeaning, Check: e.Check,
		Class: e.Class, Phase: e.Phase, PhaseText: e.PhaseText, Fuel: e.Fuel, FuelText: e.FuelText, Output: e.Output,
		OutputStage:  e.OutputStage,
		StartupCount: e.StartupCount, HoursRun: e.HoursRun, Recovered: e.Recovered, Stands: e.Stands, Record: e.Record,
		DeviceTime: e.DeviceTime,
		Point:      e.Point, Value: e.Value, Result: e.Result, Source: e.Source,
	}
	public.OrEarlier = e.OrEarlier
	public.MapEvent = e.MapEvent
	for _, change := range e.Phases {
		change.Time = wall(change.Time)
		public.Phases = append(public.Phases, PhaseChange(change))
	}
	for _, change := range e.Changed {
		change.After, change.Before = wall(change.After), wall(change.Before)
		public.Changed = append(public.Changed, InputChange(change))
	}
	return public
}
