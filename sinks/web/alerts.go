package web

import (
	"slices"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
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
	// ID is that of the event, which has the incident page. Meaning is the diagnostic code's.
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

// alertSources joins what the devices show, their stored events, and the alerts of the collector's rules.
type alertSources struct {
	units    decode.Units
	standing *standingEvents
	rules    sinks.Alerts // may be nil
}

// of lists what is wrong: what the device itself shows, a lockout first, and then the alerts of the collector's rules.
func (s alertSources) of(d *collector.Device, values latest) []alert {
	alerts := s.deviceAlerts(d, values)
	if s.rules == nil {
		return alerts
	}
	for _, e := range s.rules.Standing(d.Name) {
		if e.Rule == rules.DeviceOffline || e.Rule == rules.DeviceProblem { // a card says so by itself
			continue
		}
		if rules.MirrorsEvent(e.Rule) { // the alert has the time, and stands while the device is silent
			alerts = slices.DeleteFunc(alerts, func(a alert) bool { return a.Rule == "" && a.Text == e.Text })
		}
		alerts = append(alerts, alert{
			Kind: collector.EventAlert, Rule: e.Rule, Critical: e.Severity == devicemaps.SeverityCritical, Text: e.Text,
			Check: e.Check, Since: e.Time.UnixMilli(),
		})
	}
	return alerts
}

// deviceAlerts lists what the device itself shows to be wrong, a lockout first.
func (s alertSources) deviceAlerts(d *collector.Device, values latest) []alert {
	alerts := []alert{}
	if d.Map.Lockout != nil {
		alerts = append(alerts, s.burnerAlerts(d, values)...)
	}
	conditions := decode.New(nil, d.Options)
	for _, rule := range d.Map.Events {
		if holds, _ := conditions.Holds(rule.When, values.of); holds && !rule.Momentary {
			alerts = append(alerts, alert{Kind: rule.Kind, Text: rule.Text})
		}
	}
	if len(alerts) > 0 {
		return alerts
	}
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

func (s alertSources) burnerAlerts(d *collector.Device, values latest) []alert {
	locked, code := values.of(d.Map.Point(devicemaps.Lockout)), values.of(d.Map.Point(devicemaps.ErrorCode))
	hasError := code.Good() && !d.Map.Lockout.NoError.Contains(code.Int)
	if !locked.Good() || locked.Int != 0 {
		if e := s.standing.get(d.Name, collector.EventLockout, locked.Good()); e != nil {
			a := alertOf(e)
			a.Found, a.LastKnown = eventtext.Unseen(e), !locked.Good()
			return []alert{a}
		}
	}
	if locked.Good() && locked.Int != 0 { // its event is not stored yet, or no longer
		a := alert{Kind: collector.EventLockout}
		if hasError {
			a.Code, a.Text = code.Point.Display(code.Int), code.Point.Texts[code.Int]
		}
		return []alert{a}
	}
	// A code alone is no fault: some burners keep showing that of their last lockout.
	if hasError {
		if e := s.standing.get(d.Name, collector.EventFault, true); e != nil && e.Code != nil && *e.Code == code.Int {
			return []alert{alertOf(e)}
		}
	}
	return nil
}

func alertOf(e *collector.Event) alert {
	return alert{
		Kind: e.Kind, Code: e.CodeText, Text: e.Text, Diagnostic: e.DiagnosticText,
		Phase: e.Phase, PhaseText: e.PhaseText, Since: e.Time.UnixMilli(),
		ID: e.ID, Meaning: e.DiagnosticMeaning, Changed: sinks.ChangedText(e), Check: e.Check,
	}
}
