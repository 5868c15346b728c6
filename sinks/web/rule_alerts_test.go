package web

import (
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/simulator"
)

type fixedAlerts map[string][]collector.Event

func (a fixedAlerts) Standing(device string) []collector.Event { return a[device] }

func TestPageShowsStandingAlerts(t *testing.T) {
	t.Parallel()
	relay := simulator.MustDevice(simulator.TR440, 2, simulator.Options{Still: true})
	relay.SetSensor(2, simulator.SensorShortCircuit)
	plant := newLivePlant(t, []string{"boiler1", "relay"}, simulator.MustDevice(simulator.LMV5, 1, simulator.Options{Still: true}), relay)
	alert := func(device, rule, severity, text string) collector.Event {
		return collector.Event{Time: time.Now().Add(-time.Hour), Device: device, Kind: "alert", ID: rule, Rule: rule, Severity: severity, Text: text, Check: "Look at it."}
	}
	standing := fixedAlerts{
		"boiler1": {alert("boiler1", "repeated_lockouts", "critical", "3 lockouts in 24 h"), alert("boiler1", "hot_flue", "warning", "<b>hot</b>")},
		"relay":   {alert("relay", "sensor_fault", "warning", "sensor 2 short circuit")},
	}
	standing["relay"][0].MapEvent = "sensor2_short_circuit"
	plant.archived.alerts = standing
	plant.archive.add(standing["boiler1"]...)
	start(t, plant.Sink)
	plant.Apply([]collector.Bus{plant.bus})
	b := openBrowser(t, urlOf(plant.Sink))
	b.shows("[data-key=boiler1] .notice.critical", "Repeated lockouts", "3 lockouts in 24 h", "since ", "Advice: Look at it.")
	b.shows("[data-rule=hot_flue]", "<b>hot</b>")
	b.shows("[data-key=relay] [data-point=sensor2_temperature]", "short circuit")
	b.counts("[data-key=relay] .notice", 2) // and alarm 4, which the relay adds
	b.shows(".events", "Repeated lockouts: 3 lockouts in 24 h")
	b.fits("alerts")
}
