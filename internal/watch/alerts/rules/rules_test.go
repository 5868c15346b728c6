package rules

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/clock"
)

var running = values{"phase": 60, "lockout": 0}

func TestEachCountAlertsAboveItsLimitOnly(t *testing.T) {
	for _, c := range []struct {
		rule, kind, text, severity string
		limit                      int
		within                     time.Duration
	}{
		{RepeatedLockouts, "lockout", "3 lockouts in 24 h", "critical", 2, 24 * time.Hour},
		{RepeatedFaults, "fault", "5 faults in 24 h", "warning", 4, 24 * time.Hour},
		{ShortCycling, "burner_start", "11 starts in 1 h", "warning", 10, time.Hour},
	} {
		r := newRig(t, "lmv3", nil)
		r.happen(c.kind, c.limit)
		r.hold(c.within+time.Minute, running)
		r.happen(c.kind, c.limit)
		r.happen("history", 20)
		r.hold(time.Minute, running)
		r.expect("")
		r.happen(c.kind, 1)
		r.hold(c.within-time.Minute*2, running)
		if e := r.expect("+" + c.rule)[0]; e.Text != c.text+", the last with 7 flame lost" || e.Severity != c.severity || e.Check == "" {
			t.Errorf("%+v", e)
		}
		r.hold(3*time.Minute, running)
		r.expect("-" + c.rule)
	}
}

func TestAnEventCountsOnce(t *testing.T) {
	r := newRig(t, "lmv3", nil)
	for range 5 {
		r.Event(clock.Fixed(r.now), &collector.Event{Kind: "lockout", ID: "same"})
	}
	r.hold(time.Minute, running)
	r.expect("")
}

func TestNeitherSilenceNorALockoutEndsACount(t *testing.T) {
	r := newRig(t, "lmv3", noOffline)
	r.happen("burner_start", 11)
	r.hold(time.Minute, running)
	r.expect("+short_cycling")
	r.silent(3 * time.Hour)
	r.restart()
	r.hold(50*time.Minute, running)
	r.expect("")
	r.hold(2*time.Hour, values{"phase": 0, "lockout": 1})
	r.expect("")
	r.hold(time.Minute, running)
	r.expect("-short_cycling")
}

func TestWeakFlameCountsOnlyOperation(t *testing.T) {
	for name, firing := range map[string]values{"lmv5": {"phase": 60}, "lmv3": {"phase": 60}, "lmv6": {"gas_valve1": 1, "gas_valve2": 1}} {
		r := newRig(t, name, noOffline)
		with := func(flame float64) values {
			v := values{"flame_signal": flame, "output": 50}
			for point, value := range firing {
				v[point] = value
			}
			return v
		}
		standby := values{"flame_signal": 3, "phase": 12}
		if name == "lmv6" {
			standby = values{"flame_signal": 3, "gas_valve1": 0, "gas_valve2": 0}
		}
		r.hold(time.Hour, standby)
		r.hold(time.Hour, with(40))
		r.hold(100*time.Second, with(20))
		r.hold(10*time.Minute, with(80))
		r.expect("")
		for range 4 { // noise that crosses the limit does not hide it
			r.hold(40*time.Second, with(35))
			r.hold(0, with(42))
		}
		r.expectText("+weak_flame", "firing with a flame signal of 35 %, below 40 %")
		r.hold(time.Hour, standby)
		r.silent(time.Hour)
		r.restart()
		r.hold(time.Hour, with(44))
		r.expect("")
		r.hold(3*time.Minute, with(45))
		r.expect("-weak_flame")
	}
}

func TestAUsersCriticalEventIsNoRelayTrip(t *testing.T) {
	for keys, check := range map[string]string{"": "", ", check: Close it.": "Close it."} {
		path := filepath.Join(t.TempDir(), "door.yaml")
		text := "name: door\npoints: [{name: open, address: 0}]\nevents: [{name: alarm, when: {open: 1}, text: door open, severity: critical" + keys + "}]"
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		r := newRig(t, path, noOffline)
		r.mapEvent("alarm", "")
		if e := r.expect("+critical_event")[0]; e.Severity != "critical" || e.Text != "door open" || e.Check != check {
			t.Errorf("%+v", e)
		}
	}
}

func TestATripAndEachBrokenSensorStandUntilTheRelaySaysOtherwise(t *testing.T) {
	r := newRig(t, "tr440", noOffline)
	r.mapEvent("alarm1", "")
	r.mapEvent("alarm2", "")
	r.expect("")
	r.mapEvent("alarm3", "")
	if e := r.expect("+relay_trip")[0]; e.Severity != "critical" || e.Text != "alarm 3 (trip)" || !strings.Contains(e.Check, "cooling") {
		t.Errorf("%+v", e)
	}
	r.mapEvent("sensor1_short_circuit", "")
	r.mapEvent("sensor2_interrupted", "")
	r.expect("+sensor_fault +sensor_fault")
	r.silent(time.Hour)
	r.restart()
	r.mapEvent("sensor1_short_circuit", "_cleared")
	r.expectText("-sensor_fault", "sensor 1 short circuit has ended")
	if standing := r.list().Alerts("d"); len(standing) != 2 || standing[0].ID == "" || standing[1].Text != "sensor 2 interruption" {
		t.Errorf("%+v", standing)
	}
}

func TestOnlyALastingSilenceAlerts(t *testing.T) {
	r := newRig(t, "nvav-m2", nil)
	for range 5 {
		r.silent(50 * time.Second)
		r.hold(0, nil)
	}
	r.expect("")
	r.silent(time.Hour)
	r.expectText("+device_offline", "no answer for 1 min")
	r.restart()
	r.health.Status = collector.StatusStarting
	r.pass(time.Minute, nil)
	r.silent(time.Hour)
	r.expect("")
	r.hold(0, nil)
	r.expect("-device_offline")
}

func TestTheDevicesOfAFailingBusAlertAndRecoverTogether(t *testing.T) {
	start := time.Now()
	var devices []*Device
	for range 3 {
		devices = append(devices, newRig(t, "tr440", nil).Device)
	}
	news := map[int]int{} // by second
	for second := range 400 {
		now, bus := start.Add(time.Duration(second)*time.Second), collector.BusHealth{}
		for i := range devices {
			health := collector.DeviceHealth{Status: collector.StatusOnline, LastSeen: now}
			if second < 300+10*i {
				health.LastSeen = start
				if second >= 10+15*i {
					health.Status = collector.StatusOffline
				}
			}
			bus.Devices = append(bus.Devices, health)
		}
		CheckBus(now, clock.Timeline{Now: clock.Fixed(now)}, &bus, devices)
		for _, d := range devices {
			for range d.News() {
				news[second]++
			}
		}
	}
	if len(news) != 2 || news[100] != 3 || news[320] != 3 {
		t.Errorf("news by second: %v", news)
	}
}

func TestRemoteWithoutLease(t *testing.T) {
	r := newRig(t, "lmv3", noOffline)
	r.hold(time.Hour, values{"remote_mode": 1})
	r.health.RemoteWithoutLease = true
	r.hold(50*time.Second, values{"remote_mode": 1})
	r.expect("")
	r.hold(10*time.Second, values{"remote_mode": 1})
	r.expect("+remote_without_lease")
	r.health.RemoteWithoutLease = false
	r.silent(time.Hour)
	r.restart()
	r.hold(time.Minute, running) // the mode is not read yet
	r.expect("")
	r.hold(0, values{"remote_mode": 0})
	r.expect("-remote_without_lease")
}

func own(rule Threshold) func(*Settings) {
	rule.Name = "mine"
	return func(s *Settings) { noOffline(s); s.Own = []Threshold{rule} }
}

func TestAnOwnRuleWaitsAndHasHysteresis(t *testing.T) {
	r := newRig(t, "lmv5", own(Threshold{Point: "flue_temperature", Above: new(240.0), For: 5 * time.Minute, Hysteresis: 10}))
	at := func(degrees float64) values { return values{"flue_temperature": degrees} }
	r.hold(time.Hour, at(240))
	r.hold(4*time.Minute, at(250))
	r.hold(0, at(239))
	r.hold(4*time.Minute, at(250))
	r.silent(time.Hour)
	r.hold(4*time.Minute, at(251))
	r.expect("")
	r.hold(time.Minute, at(251))
	r.expectText("+mine", r.device.Map.Point("flue_temperature").Title+" is 251 °C, above 240 °C for 5 min")
	r.silent(time.Hour)
	r.restart()
	r.hold(time.Hour, at(231))
	r.expect("")
	r.hold(0, at(230))
	r.expect("-mine")
}

func TestAnOwnRuleIsInTheConfigsUnits(t *testing.T) {
	r := newRig(t, "tr440", own(Threshold{Point: "sensor1_temperature", Below: new(41.0)}))
	r.units = decode.US
	r.restart()
	r.hold(0, values{"sensor1_temperature": 5}) // 41 °F
	r.expect("")
	r.hold(0, values{"sensor1_temperature": 4})
	r.expectText("+mine", "Sensor 1 is 39.2 °F, below 41 °F")
}

func TestEqualsTakesNumbersBitsAndTexts(t *testing.T) {
	for _, c := range []struct {
		point, equals string
		no, yes       float64
	}{{"alarm2_state", "4", 2, 4}, {"alarm2_state", "ON", 1, 2}, {"relay1", "on", 0, 1}, {"relay1", "false", 1, 0}, {"sensor1_temperature", "21.5", 21, 21.5}} {
		r := newRig(t, "tr440", own(Threshold{Point: c.point, Equals: &c.equals}))
		r.hold(0, values{c.point: c.no})
		r.expect("")
		r.hold(0, values{c.point: c.yes})
		r.hold(0, values{c.point: c.no})
		r.expect("+mine -mine")
	}
}

func TestAnAlertEndsWithItsRule(t *testing.T) {
	r := newRig(t, "tr440", own(Threshold{Point: "sensor1_temperature", Above: new(0.0)}))
	r.hold(0, values{"sensor1_temperature": 5})
	r.mapEvent("alarm3", "")
	r.expect("+mine +relay_trip")
	r.settings.Own, r.settings.Except = nil, map[string][]string{RelayTrip: {"d"}}
	r.restart()
	r.hold(0, values{"sensor1_temperature": 5, "alarm3_state": 2})
	r.expect("-mine -relay_trip")
}

func TestTheStoredFormOpens(t *testing.T) {
	const (
		// The store moves the standing alerts of format 2 to the problem board.
		standing = `"standing":[{"key":"flame_drift","alert":{"time":"2026-01-01T00:00:00.000Z","device":"d",` +
			`"event":"alert","id":"A","rule":"flame_drift"}}],`
		levels = `"flame_levels":{"day":20454,"bands":[{"fuel":1,"output":10,"means":[80,81.5,79],"sum":8000,` +
			`"seconds":100,"fallen":60},{"stage":2}]}}`
	)
	r := newRig(t, "lmv5", nil)
	got := NewDevice(r.device, r.settings, r.units, []byte(`{"identity":"lmv5@1",`+standing+levels)).State()
	if want := `{"identity":"lmv5@1",` + strings.Replace(levels, `,"fallen":60`, "", 1); string(got) != want {
		t.Errorf("the state is\n%s, want\n%s", got, want)
	}
}

func TestEventsOfASilenceAreNotCounted(t *testing.T) {
	r := newRig(t, "lmv3", nil)
	r.happen("lockout", 2)
	for _, id := range []string{"a", "b", "c"} {
		r.Event(clock.Fixed(r.now), &collector.Event{Kind: "lockout", ID: id, Silenced: true})
	}
	r.hold(time.Minute, running)
	r.expect("")
	r.happen("lockout", 1)
	r.hold(0, running)
	r.expectText("+repeated_lockouts", "3 lockouts in 24 h, the last with 7 flame lost")
}

func TestAnOwnRuleHoldsOnlyWhenItsConditionDoes(t *testing.T) {
	for _, firing := range [][]string{{"60"}, {"54..62"}, {"Operation"}, {"not 12", "0"}} {
		when := map[string][]string{"phase": firing, "lockout": {"false"}}
		r := newRig(t, "lmv3", own(Threshold{Point: "output", Above: new(90.0), For: time.Minute, When: when}))
		r.hold(time.Hour, values{"output": 95}) // the phase is not known
		r.hold(time.Hour, values{"output": 95, "phase": 12, "lockout": 0})
		r.hold(time.Hour, running) // the value is from before
		r.hold(40*time.Second, values{"output": 95})
		r.hold(0, values{"phase": 12})
		r.hold(40*time.Second, values{"output": 95, "phase": 60})
		r.expect("")
		r.hold(20*time.Second, values{"output": 95})
		r.expect("+mine")
		r.silent(time.Hour)
		r.expect("")
		r.hold(0, values{"phase": 12})
		r.expect("-mine")
	}
}

func TestAnOutputThatKeepsFailingIsAnAlert(t *testing.T) {
	r := newRig(t, "lmv3", nil)
	var outputs Outputs
	pass := func(span time.Duration, health ...Output) (news []string) {
		for end := r.now.Add(span); !r.now.After(end); r.now = r.now.Add(time.Second) {
			for _, e := range outputs.Check(r.now, r.settings, health, r.list().Alerts("")) {
				news = append(news, e.Text)
				r.board.Record(&e)
			}
		}
		return news
	}
	works, fails := Output{Name: "mqtt"}, Output{Name: "mqtt", Failure: "refused"}
	for i, step := range []struct {
		span   time.Duration
		health []Output
		want   string
	}{
		{50 * time.Second, []Output{fails}, ""},
		{0, []Output{works}, ""},
		{50 * time.Second, []Output{fails}, ""},
		{time.Hour, []Output{fails, {Name: "store"}}, "mqtt is failing: refused"},
		{20 * time.Second, []Output{works}, ""},
		{time.Hour, []Output{fails}, ""},
		{30 * time.Second, []Output{works}, "mqtt works again"},
		{time.Minute, []Output{fails}, "mqtt is failing: refused"},
		{0, nil, "the output or the rule was removed in the config"},
	} {
		if got := strings.Join(pass(step.span, step.health...), "; "); got != step.want {
			t.Errorf("step %d gave %q, want %q", i, got, step.want)
		}
	}
}
