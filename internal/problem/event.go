package problem

import (
	"cmp"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// The texts of alerts that end because nothing watches them any more. Stored events have them, so they cannot change.
const (
	DeviceLeft = "the device was renamed or removed in the config"
	RuleLeft   = "the rule no longer applies to this device"
	OutputLeft = "the output or the rule was removed in the config"
)

// IsUnwatched reports whether an event ends an alert whose cause may still be there.
func IsUnwatched(e *collector.Event) bool {
	return e.Kind == collector.EventAlertCleared && (e.Text == DeviceLeft || e.Text == RuleLeft || e.Text == OutputLeft)
}

// SplitKind returns the kind of event that began a problem, and whether an event of this kind ends it.
func SplitKind(kind string) (began string, ends bool) { return strings.CutSuffix(kind, "_cleared") }

// Opens reports whether an event opens a problem. An error from a burner's history does not, unless it is still there.
func Opens(e *collector.Event) bool {
	_, ends := SplitKind(e.Kind)
	return !ends && !isPast(e) && KeyOf(e) != ""
}

// Closes reports whether an event ends the open problem that has its key.
func Closes(e *collector.Event) bool {
	_, ends := SplitKind(e.Kind)
	return ends && !isPast(e) && KeyOf(e) != ""
}

func isPast(e *collector.Event) bool { return e.Recovered && !e.Stands }

// KeyOf returns the key of the problem that an event is about, or "" if it neither begins nor ends one.
// Keys are part of the store's format.
func KeyOf(e *collector.Event) string {
	var what string
	switch kind, _ := SplitKind(e.Kind); {
	case kind == collector.EventAlert && e.Rule != "":
		what = strings.TrimSuffix("alert/"+e.Rule+"/"+cmp.Or(e.MapEvent, e.Source), "/")
	case e.MapEvent != "":
		what = "event/" + e.MapEvent
	case kind == collector.EventLockout, kind == collector.EventFault && e.Point == "":
		what = kind
	case e.Point != "" && kind != collector.EventWrite: // a map's event from before they had MapEvent
		what = "event/" + kind + "/" + e.Point
	default:
		return ""
	}
	return deviceID(e) + "/" + what
}

// deviceID falls back on the name, which is the id in the events of formats 1 and 2.
func deviceID(e *collector.Event) string { return cmp.Or(e.DeviceID, e.Device) }

// repeatsMapEvent reports whether an event is of an alert, such as relay_trip, that only repeats a map's event.
// The two are one problem, which the map's event opens and closes.
func repeatsMapEvent(e *collector.Event) bool {
	return e.Rule == "relay_trip" || e.Rule == "critical_event" || e.Rule == "sensor_fault"
}

func kindOf(e *collector.Event) string {
	switch {
	case e.Rule == RuleDeviceOffline:
		return KindOffline
	case e.Rule == RuleOutputFailing && e.Device == "":
		return KindOutput
	}
	return e.Kind
}

// Severity returns that of an event of a device with this map, or "" if nobody is told of it.
// An ending has the severity of what it ends. The map is nil if it is not known.
func Severity(e *collector.Event, m *devicemaps.Map) string {
	switch kind, _ := SplitKind(e.Kind); {
	case IsOperatorEvent(e), repeatsMapEvent(e), kind == collector.EventHistory, kind == collector.EventWrite:
		return ""
	case kind == collector.EventOffline, kind == collector.EventOnline: // a device that stays offline gets an alert
		return ""
	case kind == collector.EventLockout:
		return devicemaps.SeverityCritical
	case e.Rule != "":
		return cmp.Or(e.Severity, devicemaps.SeverityWarning)
	case KeyOf(e) == "" && kind != collector.EventReplaced && MapRule(e, m) == nil:
		return "" // a momentary event that no map knows
	}
	rule := MapRule(e, m)
	switch {
	case rule == nil:
		return devicemaps.SeverityWarning
	case rule.Severity == devicemaps.SeverityInfo:
		return ""
	}
	return rule.Severity
}

// MapRule returns the rule of a map that an event comes from, or nil. The map may be nil.
func MapRule(e *collector.Event, m *devicemaps.Map) *devicemaps.EventRule {
	if m == nil {
		return nil
	}
	for i := range m.Events {
		if comesFrom(e, &m.Events[i]) {
			return &m.Events[i]
		}
	}
	return nil
}

// comesFrom goes by kind, text and code for an event without MapEvent: a momentary one, or one of format 1 or 2.
func comesFrom(e *collector.Event, rule *devicemaps.EventRule) bool {
	if e.MapEvent != "" {
		return e.MapEvent == rule.Name && !rule.Momentary
	}
	sameKind := e.Kind == rule.Kind || e.Kind == rule.Kind+"_cleared"
	return sameKind && e.Text == rule.Text && SameCode(e.Code, rule.Code)
}

// SameCode reports whether two error codes are equal, or both unknown.
func SameCode(a, b *int64) bool { return a == b || a != nil && b != nil && *a == *b }

// IsOperatorEvent reports whether an event is an acknowledgement, a note, or the beginning or end of a silence.
func IsOperatorEvent(e *collector.Event) bool { return e.By != "" }
