package rules

import (
	"encoding/json"

	"modbus-collector/collector"
)

// The texts of alerts that end because nothing watches them any more.
const (
	DeviceLeft = "the device was renamed or removed in the config"
	ruleLeft   = "the rule no longer applies to this device"
)

// IsUnwatched reports whether an event ends an alert whose cause may still be there.
func IsUnwatched(e *collector.Event) bool {
	return e.Kind == collector.EventAlertCleared && (e.Text == DeviceLeft || e.Text == ruleLeft)
}

// Retire ends the alerts in the stored state of a device that has left the config. What was learned is kept, in case it
// returns.
func Retire(name string, stored []byte, stamp Stamp) (retired []byte, news []collector.Event) {
	var before state
	if json.Unmarshal(stored, &before) != nil {
		return nil, nil
	}
	alerts := standingAlerts{list: before.Standing}
	alerts.clearAllBut(nil, DeviceLeft)
	return state{before.Identity, nil, before.Levels}.encode(), alerts.takeNews(name, stamp)
}
