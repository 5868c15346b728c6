package rules

import (
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
)

func TestADeviceThatDoesNotFitItsMapIsAnAlert(t *testing.T) {
	const problem = "the device does not look like its map"
	r := newRig(t, "lmv5", noOffline)
	r.health.Problem = problem
	r.hold(50*time.Second, nil)
	r.expect("")
	r.hold(10*time.Second, nil)
	r.expectText("+device_problem", problem)
	r.restart()
	r.health.Problem = ""
	r.hold(10*time.Second, nil)
	r.silent(time.Hour)
	r.expect("")
	r.hold(time.Minute, nil)
	r.expect("-device_problem")
}

func TestARecoveredLockoutIsNotCalledTheLast(t *testing.T) {
	for locked, want := range []string{"3 lockouts in 24 h (2 found afterwards, and perhaps older)", "3 lockouts in 24 h, the last with 22 (2 found afterwards, and perhaps older)"} {
		r := newRig(t, "lmv3", nil)
		for _, e := range []collector.Event{{ID: "a", CodeText: "22"}, {ID: "b", CodeText: "7", Recovered: true}, {ID: "c", CodeText: "7", Recovered: true}} {
			e.Kind = collector.EventLockout
			r.Event(clock.Fixed(r.now), &e)
		}
		r.hold(0, values{"lockout": float64(locked)})
		r.expectText("+repeated_lockouts", want)
	}
}
