package rules

import (
	"cmp"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// MirrorOf returns the rule that repeats a map's event as an alert, or "".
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

// startMirrors has an alert follow each of the map's events that the rule repeats.
func startMirrors(d *Device, rule string) {
	m := d.device.Map
	for i := range m.Events {
		event := &m.Events[i]
		if MirrorOf(m.Measurement, event) != rule {
			continue
		}
		text := cmp.Or(event.Text, event.Name)
		alert := builtInAlert(rule, text)
		alert.MapEvent, alert.Point = event.Name, event.When.Points()[0].Name
		alert.Code, alert.Check = event.Code, event.Check
		key := alertKey(&alert)
		d.keys = append(d.keys, key)
		d.onMapEvents = append(d.onMapEvents, func(open []collector.Event) {
			if !slices.ContainsFunc(open, func(e collector.Event) bool { return e.MapEvent == event.Name }) {
				d.alerts.clear(key, text+" has ended")
			} else if !d.alerts.has(key) {
				d.alerts.raise(alert)
			}
		})
	}
}
