package web

import (
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// alert is something that is wrong with a device now.
type alert struct {
	Kind       string `json:"kind"`
	Code       string `json:"code,omitempty"`
	Text       string `json:"text,omitempty"`
	Diagnostic string `json:"diagnostic,omitempty"`
	Phase      *int64 `json:"phase,omitempty"`
	PhaseText  string `json:"phase_text,omitempty"`
	// Since is in Unix milliseconds. With Found, the collector did not see it begin, and it may be older.
	Since int64 `json:"since,omitempty"`
	Found bool  `json:"found,omitempty"`
	// LastKnown marks a lockout of a burner that cannot be read now.
	LastKnown bool `json:"last_known,omitempty"`
}

// latest holds a device's values, in the map's order.
type latest []collector.Value

func (values latest) of(p *devicemaps.Point) decode.Sample {
	if p == nil {
		return decode.Sample{}
	}
	i, found := slices.BinarySearchFunc(values, p.Index, func(v collector.Value, index int) int { return v.Point.Index - index })
	// During a reload, the values can be those of another map.
	if !found || values[i].Point.Name != p.Name {
		return decode.Sample{}
	}
	return values[i].Sample
}

// alerts lists what is wrong, a lockout first.
func (s *Sink) alerts(d *collector.Device, values latest) []alert {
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
				text += ": " + v.In(s.config.Units).String()
			}
			alerts = append(alerts, alert{Kind: "problem", Text: text})
		}
	}
	return alerts
}

func isTrouble(s *decode.Sample) bool { return s.Point.Problem && s.Good() && s.Number() != 0 }

func (s *Sink) burnerAlerts(d *collector.Device, values latest) []alert {
	locked, code := values.of(d.Map.Point(devicemaps.Lockout)), values.of(d.Map.Point(devicemaps.ErrorCode))
	hasError := code.Good() && !d.Map.Lockout.NoError.Contains(code.Int)
	if !locked.Good() || locked.Int != 0 {
		if e := s.standing.get(d.Name).lockout; e != nil {
			a := alertOf(e)
			a.Found, a.LastKnown = len(e.Phases) == 1, !locked.Good()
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
		if e := s.standing.get(d.Name).fault; e != nil && e.Code != nil && *e.Code == code.Int {
			return []alert{alertOf(e)}
		}
	}
	return nil
}

func alertOf(e *collector.Event) alert {
	return alert{
		Kind: e.Kind, Code: e.CodeText, Text: e.Text, Diagnostic: e.DiagnosticText,
		Phase: e.Phase, PhaseText: e.PhaseText, Since: e.Time.UnixMilli(),
	}
}

// standingEvents remembers each burner's uncleared lockout and fault, so that open pages do not query the archive each second.
type standingEvents struct {
	archive Archive
	mu      sync.Mutex
	devices map[string]*standing
}

type standing struct {
	expires        time.Time
	load           sync.Once
	lockout, fault *collector.Event
}

func (c *standingEvents) forget(device string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.devices, device)
}

func (c *standingEvents) get(device string) *standing {
	c.mu.Lock()
	entry := c.devices[device]
	if entry == nil || time.Now().After(entry.expires) {
		if c.devices == nil {
			c.devices = map[string]*standing{}
		}
		entry = &standing{expires: time.Now().Add(time.Minute)}
		c.devices[device] = entry
	}
	c.mu.Unlock()
	entry.load.Do(func() {
		entry.lockout = c.uncleared(device, collector.EventLockout, collector.EventLockoutCleared)
		entry.fault = c.uncleared(device, collector.EventFault, collector.EventFaultCleared)
	})
	return entry
}

func (c *standingEvents) uncleared(device, kind, cleared string) *collector.Event {
	// Recovered events are newer by their time but tell of the past, and a whole history of them may lie on top.
	const depth = 100
	for _, e := range c.archive.Events(device, []string{kind, cleared}, time.Time{}, depth) {
		switch {
		case e.Recovered:
		case e.Kind == kind:
			return &e
		default:
			return nil
		}
	}
	return nil
}
