package rules

import (
	"cmp"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// mirror makes an alert of a map's event that is critical, or that tells of a broken sensor.
type mirror struct {
	rule, key string
	event     *devicemaps.EventRule
}

// MirrorOf returns the rule that makes an alert of a map's event, or "".
func MirrorOf(measurement string, event *devicemaps.EventRule) string {
	switch {
	case event.Momentary:
		return ""
	case event.Kind == SensorFault:
		return SensorFault
	case event.Severity != devicemaps.SeverityCritical:
		return ""
	case measurement == "temperature_relay":
		return RelayTrip
	}
	return CriticalEvent
}

func newMirrors(d *collector.Device, settings *Settings, values *watched) (mirrors []mirror) {
	for i := range d.Map.Events {
		event := &d.Map.Events[i]
		if rule := MirrorOf(d.Map.Measurement, event); rule != "" && settings.watches(rule, d.Name) {
			mirrors = append(mirrors, mirror{rule, rule + "/" + event.Name, event})
			values.Keep(event.When.Points()...)
		}
	}
	return mirrors
}

func (m mirror) judge(values *watched, alerts *standingAlerts) {
	holds, decided := values.decoder.Holds(m.event.When, values.Sample)
	if !decided || holds == alerts.has(m.key) {
		return
	}
	if text := cmp.Or(m.event.Text, m.event.Name); holds {
		alert := builtInAlert(m.rule, text)
		alert.Code, alert.Check, alert.Point = m.event.Code, m.event.Check, m.event.When.Points()[0].Name
		alerts.raise(m.key, alert)
	} else {
		alerts.clear(m.key, text+" has ended")
	}
}
