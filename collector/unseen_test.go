package collector

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	sim "modbus-collector/internal/simulator"
)

func TestWhatWasNotSeenToHappenSaysOrEarlier(t *testing.T) {
	t.Parallel()
	lockOut := func(d *sim.Device) { d.Lockout(7, 0) }
	changes := map[string]struct {
		family       sim.Family
		before, then func(*sim.Device)
		kind         string
	}{
		"an LMV5's lockout":  {sim.LMV5, nil, lockOut, EventLockout},
		"an LMV3's lockout":  {sim.LMV3, nil, lockOut, EventLockout},
		"an LMV62's lockout": {sim.LMV6, nil, lockOut, EventLockout},
		"a reset":            {sim.LMV5, lockOut, (*sim.Device).Reset, EventLockoutCleared},
		"a fault":            {sim.LMV3, nil, func(d *sim.Device) { d.Set(sim.Holding, 25, 7) }, EventFault},
		"a relay's alarm":    {sim.TR440, nil, func(d *sim.Device) { d.SetTemperature(1, 200) }, "alarm"},
	}
	for what, c := range changes {
		for _, when := range []string{"in view", "while we are down", "while it is unreachable"} {
			t.Run(what+" "+when, func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					d := r.lone(c.family, still)
					pass(45)
					if c.before != nil {
						c.before(d)
						pass(45)
					}
					if when == "while we are down" {
						r.stop()
					}
					d.SetDead(when == "while it is unreachable")
					c.then(d)
					pass(60)
					d.SetDead(false)
					if when == "while we are down" {
						r.start()
					}
					pass(60)
					got := map[bool]bool{}
					for _, e := range r.eventsOf(c.kind) {
						got[e.OrEarlier] = true
					}
					if diff := cmp.Diff(map[bool]bool{when != "in view": true}, got); diff != "" {
						r.Errorf("or_earlier of the %s events (-want +got):\n%s", c.kind, diff)
					}
				})
			})
		}
	}
}
