package collector

import (
	"fmt"
	"os"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

// The file is state as format 1 stores it, and must keep its meaning for ever.
func TestStateStoredByFormat1IsUnderstood(t *testing.T) {
	stored, err := os.ReadFile("testdata/state-format-1.json")
	if err != nil {
		t.Fatal(err)
	}
	onFakeClock(t, func(r *rig) {
		r.states["d1"] = stored
		d := sim.MustDevice(sim.LMV3, 1, still)
		r.wire(d)
		d.Lockout(7, 0)
		r.operate(41, 1)
		r.bus.Devices[0].EEPROMBudget, r.bus.Devices[0].Writable = 1, map[string]Bounds{"program_stop": {}}
		r.start()
		pass(90)
		r.wantErrors()
		r.wantSeen("d1", "lockout", "true")
		r.wantSeen("d1", "lockout_count", "12")
		r.set("program_stop", "1", WriteRefused, "budget")
		r.wantWritten("6:41=0")
		if len(r.eventsOf(EventOnline)) != 1 || len(r.eventsOf(EventHistory)) != 0 {
			r.Errorf("the events are %+v", r.events)
		}
	})
}

func TestTimesFromAClockThatWasWrongHoldNothingUp(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		future := time.Now().AddDate(10, 0, 0)
		r.states["d1"] = fmt.Appendf(nil, `{"identity": "tr440@1", "eeprom": {"holding 6": [%q]}}`, future.Format(time.RFC3339))
		r.states["d2"] = fmt.Appendf(nil, `{"identity": "lmv3@2", "lease": {"until": %q}}`, future.Format(time.RFC3339))
		r.wire(sim.MustDevice(sim.TR440, 1, still), sim.MustDevice(sim.LMV3, 2, still))
		for _, d := range r.bus.Devices {
			d.EEPROMBudget, d.Writable, d.Poll = 1, map[string]Bounds{"alarm1_limit": {}}, [3]time.Duration{time.Hour, time.Hour, time.Hour}
		}
		if err := r.line.Device(2).Operate(41, 1); err != nil {
			r.Fatal(err)
		}
		r.start()
		r.set("alarm1_limit", "90", WriteRefused, "budget")
		pass(25)
		r.wantWritten("6:41=0")
		pass(24 * 3600)
		r.set("alarm1_limit", "90", WriteDone, "")
	})
}

// Format 1 had a lease under its place and in its device's state, and an old, empty record could hide a live one.
func TestLeasesStoredByFormat1AreEnded(t *testing.T) {
	t.Parallel()
	const live = `{"until": "2000-01-01T00:00:10Z"}`
	for name, c := range map[string]struct {
		states map[string]string
		ours   bool
	}{
		"under another name": {map[string]string{"lease at rtu:///test address 1": live, "places of leases": `["lease at rtu:///test address 1"]`}, true},
		"under another URL": {map[string]string{
			"d1": `{"identity": "lmv3@1", "lease": ` + live + `}`, "lease at rtu:///test address 1": "null",
			"lease at rtu:///usb1 address 1": live, "places of leases": `["lease at rtu:///usb1 address 1"]`,
		}, true},
		"ended under another name": {map[string]string{"d1": `{"identity": "lmv3@1", "lease": ` + live + `}`, "lease at rtu:///test address 1": "null"}, false},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				for key, state := range c.states {
					r.states[key] = []byte(state)
				}
				r.wire(sim.MustDevice(sim.LMV3, 1, still))
				r.operate(41, 1)
				r.start()
				pass(15)
				r.wantRemote(!c.ours)
				r.stop()
				r.operate(41, 1) // it is taken over once only
				r.start()
				pass(30)
				r.wantRemote(true)
			})
		})
	}
}
