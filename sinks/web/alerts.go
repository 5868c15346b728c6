package web

import (
	"cmp"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/watch/alerts/rules"
	"modbus-collector/sinks"
)

// alert is something that is wrong with a device now.
type alert struct {
	Kind       string `json:"kind"`
	Code       string `json:"code,omitempty"`
	Text       string `json:"text,omitempty"`
	Diagnostic string `json:"diagnostic,omitempty"`
	Phase      *int64 `json:"phase,omitempty"`
	PhaseText  string `json:"phase_text,omitempty"`
	// ID is that of the event, and so of its problem and its incident. Meaning is the diagnostic code's.
	ID      string `json:"id,omitempty"`
	Meaning string `json:"meaning,omitempty"`
	Changed string `json:"changed,omitempty"`
	Check   string `json:"check,omitempty"`
	// Since is in Unix milliseconds. With Found, the collector did not see it begin, and it may be older.
	Since int64 `json:"since,omitempty"`
	Found bool  `json:"found,omitempty"`
	// LastKnown marks a lockout of a burner that cannot be read now.
	LastKnown bool `json:"last_known,omitempty"`
	// Rule and Critical belong to an alert of one of the collector's rules.
	Rule     string `json:"rule,omitempty"`
	Critical bool   `json:"critical,omitempty"`
}

// alertSources makes a card's alerts of the problem list.
type alertSources struct {
	units    decode.Units
	problems problem.Source
}

// of lists what is wrong: what the device itself shows, a lockout first, and then the alerts of the collector's rules.
func (s alertSources) of(d *collector.Device, values snapshot) []alert {
	list := s.problems.Problems()
	ruleAlerts, mapEvents := list.Alerts(d.Name), list.MapEvents(d.Name)
	alerts := burnerAlerts(d, values, list.Of(d.Name))
	if len(alerts)+len(mapEvents) == 0 {
		alerts = s.problemPoints(values)
	}
	for _, e := range mapEvents {
		// The alert that repeats a map's event stands for both.
		if !slices.ContainsFunc(ruleAlerts, func(a collector.Event) bool { return a.MapEvent == e.MapEvent }) {
			alerts = append(alerts, alert{Kind: e.Kind, Text: cmp.Or(e.Text, e.MapEvent), ID: e.ID})
		}
	}
	for _, e := range ruleAlerts {
		if e.Rule != rules.DeviceOffline && e.Rule != rules.DeviceProblem { // a card says so by itself
			alerts = append(alerts, alert{
				Kind: collector.EventAlert, Rule: e.Rule, Critical: e.Severity == devicemaps.SeverityCritical, Text: e.Text,
				Check: e.Check, Since: e.Time.UnixMilli(), ID: e.ID,
			})
		}
	}
	return alerts
}

// problemPoints lists the values that the map marks with `problem`, and that are not 0. They have no events.
func (s alertSources) problemPoints(values snapshot) []alert {
	alerts := []alert{}
	for i := range values {
		if v := &values[i]; isTrouble(&v.Sample) {
			text := v.Point.Title
			if v.Point.Kind != devicemaps.KindBool {
				text += ": " + v.In(s.units).String()
			}
			alerts = append(alerts, alert{Kind: "problem", Text: text})
		}
	}
	return alerts
}

func isTrouble(s *decode.Sample) bool { return s.Point.Problem && s.Good() && s.Number() != 0 }

// burnerAlerts returns the open lockout, or else the open fault.
func burnerAlerts(d *collector.Device, values snapshot, open []problem.Problem) []alert {
	if d.Map.Lockout == nil {
		return nil
	}
	locked := values.of(d.Map.Point(devicemaps.Lockout))
	var faults []alert
	for _, p := range open {
		a := alertOf(&p.Event)
		if p.Kind == problem.KindLockout {
			a.Found, a.LastKnown = eventtext.Unseen(&p.Event), !locked.Good()
			return []alert{a}
		}
		if p.Kind == problem.KindFault && p.Event.MapEvent == "" {
			faults = append(faults, a)
		}
	}
	if !locked.Good() || locked.Int == 0 {
		return faults
	}
	// An Archive may not have the event yet, or no longer.
	a := alert{Kind: collector.EventLockout}
	if code := values.of(d.Map.Point(devicemaps.ErrorCode)); code.Good() && !d.Map.Lockout.NoError.Contains(code.Int) {
		a.Code, a.Text = code.Point.Display(code.Int), code.Point.Texts[code.Int]
	}
	return []alert{a}
}

func alertOf(e *collector.Event) alert {
	return alert{
		Kind: e.Kind, Code: e.CodeText, Text: e.Text, Diagnostic: e.DiagnosticText,
		Phase: e.Phase, PhaseText: e.PhaseText, Since: e.Time.UnixMilli(),
		ID: e.ID, Meaning: e.DiagnosticMeaning, Changed: sinks.ChangedText(e), Check: e.Check,
	}
}
