package problem

import (
	"encoding/json"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

func TestAProblemIsOpenFromItsEventToItsEnd(t *testing.T) {
	r := newRig(t)
	r.record(event("east", "fault", 4), event("west", "lockout", 7), alert("relay", "alert", "device_offline"))
	r.record(collector.Event{Kind: "alert", Rule: RuleOutputFailing, Source: "mqtt"})
	r.record(collector.Event{Kind: "alert", Rule: RuleOutputFailing, Source: "influxdb"})
	for _, kind := range []string{"burner_start", "offline", "history", "replaced"} {
		r.record(event("east", kind, 1))
	}
	r.record(collector.Event{Device: "east", Kind: "write", Point: "remote_output"})
	r.wantOpen("at first", "E2 west lockout critical",
		"E1 east fault warning", "E3 relay offline warning", "E4  output warning", "E5  output warning")

	equal(t, "the problem of the reset", r.record(event("west", "lockout_cleared", 7)).Problem, "E2")
	r.record(event("east", "fault_cleared", 4), alert("relay", "alert_cleared", "device_offline"))
	r.record(EndAlert(r.log["E4"], "it works again"))
	r.wantOpen("at last", "E5  output warning")
}

func TestOnlyARecoveredLockoutThatStandsIsOpen(t *testing.T) {
	r := newRig(t)
	past, pastEnd, stands := event("east", "lockout", 2), event("east", "lockout_cleared", 2), event("east", "lockout", 3)
	past.Recovered, pastEnd.Recovered, stands.Recovered, stands.Stands = true, true, true, true
	r.record(event("east", "lockout", 1), past, pastEnd)
	r.operate(Request{Action: Acknowledge, ID: "E1", By: "anna"})
	r.wantOpen("under past lockouts", "E1 east lockout critical by anna")
	r.record(stands)
	r.wantOpen("with another code", "E5 east lockout critical")
	r.record(event("east", "lockout_cleared", 3))
	equal(t, "entries left on the board", len(r.board), 0)
}

func TestMapEventsThatReadAlikeAreToldApart(t *testing.T) {
	r := newRig(t)
	r.record(mapEvent("sensor_fault", "sensor1_interrupted"))
	r.record(mapEvent("sensor_fault", "sensor1_short_circuit"), mapEvent("sensor_fault_cleared", "sensor1_interrupted"))
	r.wantOpen("after the change", "E2 relay sensor_fault warning")
}

func TestAMapEventAndTheAlertThatRepeatsItAreOneProblem(t *testing.T) {
	r := newRig(t)
	repeat := alert("relay", "alert", "relay_trip")
	repeat.MapEvent = "alarm3"
	r.record(mapEvent("alarm", "alarm3"), repeat)
	r.wantOpen("with both", "E1 relay alarm critical")
	equal(t, "the text of an event that has none", r.list().Open[0].Text(), "alarm3")
	equal(t, "standing alerts", len(r.list().Alerts("relay")), 1)
}

func TestProblemsFollowTheDeviceAndNotItsName(t *testing.T) {
	r := newRig(t)
	r.record(event("east", "lockout", 7), alert("east", "alert", "weak_flame"), alert("relay", "alert", "mine"))
	r.devices[0].Name, r.devices[1].Name = "west", "east"
	r.record(r.list().EndOrphanedAlerts()...)
	r.wantOpen("after a swap of names", "E1 west lockout critical", "E3 relay alert warning")
	equal(t, "the alert's end is marked as unwatched", IsUnwatched(r.log["E4"]), true)

	all := r.devices
	r.devices = all[1:]
	r.wantOpen("without the burner", "E3 relay alert warning")
	equal(t, "the hidden lockout has ended", r.list().HasEnded("E1"), false)
	r.devices = all
	r.wantOpen("when it is back", "E1 west lockout critical", "E3 relay alert warning")
}

func TestWhatTheMapCannotEndIsHidden(t *testing.T) {
	r := newRig(t)
	r.record(event("east", "lockout", 7), mapEvent("alarm", "alarm3"))
	r.devices[0].Map, r.devices[2].Map = r.devices[2].Map, r.devices[0].Map
	r.wantOpen("with other maps")
}

func TestSeverity(t *testing.T) {
	m, err := devicemaps.Parse("door.yaml", []byte(`{name: door, points: [{name: open, address: 0}], events: [
		{name: ajar, when: {open: 1}, severity: info}, {name: forced, when: {open: 2}, severity: critical},
		{name: slam, when: {open: 3}, momentary: true, severity: warning}, {name: click, when: {open: 4}, momentary: true}]}`))
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		event collector.Event
		want  string
	}{
		"a reset":              {collector.Event{Kind: "lockout_cleared"}, "critical"},
		"a fault":              {collector.Event{Kind: "fault"}, "warning"},
		"a replaced unit":      {collector.Event{Kind: "replaced"}, "warning"},
		"a short silence":      {collector.Event{Kind: "offline"}, ""},
		"an alert":             {collector.Event{Kind: "alert", Rule: "mine", Severity: "critical"}, "critical"},
		"a repeating alert":    {collector.Event{Kind: "alert", Rule: "critical_event", Severity: "critical"}, ""},
		"an info event":        {mapEvent("ajar", "ajar"), ""},
		"a critical end":       {mapEvent("forced_cleared", "forced"), "critical"},
		"an event of format 2": {mapEvent("forced", ""), "critical"},
		"an unknown map event": {mapEvent("gone", "gone"), "warning"},
		"a momentary warning":  {collector.Event{Kind: "slam"}, "warning"},
		"a momentary event":    {collector.Event{Kind: "click"}, ""},
		"a note":               {collector.Event{Kind: "note", By: "anna"}, ""},
	} {
		equal(t, name, Severity(&c.event, m), c.want)
	}
}

func TestAViewAlwaysHasItsSevenFields(t *testing.T) {
	r := newRig(t)
	r.record(event("east", "lockout", 7))
	encoded, _ := json.Marshal(r.list().Open[0].View())
	equal(t, "the JSON", string(encoded), `{"id":"E1","device":"east","kind":"lockout","severity":"critical",`+
		`"since":"2026-01-05T06:00:01.000Z","acknowledged_by":null,"silenced_until":null}`)
}
