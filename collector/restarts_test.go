package collector

import (
	"fmt"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

func TestMissedLockoutsKeepTheirCodesThoughNoRunIsLong(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, sim.Options{Still: true, History: 3})
		pass(60)
		var want []string
		code := uint16(0x20)
		// More lockouts than the history holds, four between any two runs.
		for range 3 {
			r.crash()
			for range 4 {
				code++
				d.Lockout(code, 0)
				d.Reset()
				want = append(want, fmt.Sprintf("recovered lockout 0x%X", code), fmt.Sprintf("recovered lockout_cleared 0x%X", code))
			}
			pass(30)
			r.start()
			pass(8)
			r.wantErrors(want...)
		}
		r.wantNoRuleBroken()
	})
}

func TestOnlyAMissedLockoutHoldsUpThePhase(t *testing.T) {
	for missed, longest := range map[int]time.Duration{0: time.Second, 7: 2 * time.Second} {
		t.Run(fmt.Sprint("missed ", missed), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.lone(sim.LMV5, sim.Options{Still: true, History: 9})
				pass(120)
				start := time.Now()
				pass(2)
				for code := range uint16(missed) {
					d.Lockout(20+code, 0)
					d.Reset()
				}
				d.Lockout(7, 0)
				pass(90)
				if _, gap := r.gaps("d1", "phase", start); gap > longest || len(r.eventsOf(EventLockout)) != missed+1 {
					r.Errorf("the phase came once after %s, want %s at most; %d lockouts are told", gap, longest, len(r.eventsOf(EventLockout)))
				}
			})
		})
	}
}
