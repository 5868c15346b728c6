package collector

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	sim "modbus-collector/internal/simulator"
)

// lockOutTogether lets the gas fail for some burners, and returns how long it takes until all are announced.
func (r *rig) lockOutTogether(burners []*sim.Device) time.Duration {
	start := time.Now()
	for _, d := range burners {
		d.Lockout(0x2F, 0)
	}
	for len(r.eventsOf(EventLockout)) < len(burners) && time.Since(start) < time.Minute {
		pass(0.02)
	}
	return time.Since(start)
}

// The time depends on where the reads are in their periods, so the moments are spread over the medium period.
func TestBurnersThatLockOutTogetherAreAllAnnouncedSoon(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		burners, withInputs int
		within              float64
	}{{3, 3, 2.5}, {4, 2, 2.5}, {8, 2, 3.5}} {
		for _, after := range []float64{60, 61.1, 62.2, 63.3, 64.4, 200} {
			t.Run(fmt.Sprint(c.burners, " after ", after), func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					devices := r.burners(c.burners, sim.LMV5, still)
					pass(after)
					start := time.Now()
					took := r.lockOutTogether(devices)
					r.Log("the last was announced after", took)
					if took.Seconds() > c.within {
						r.Errorf("the last was announced after %s, want %v s", took, c.within)
					}
					for _, e := range r.eventsOf(EventLockout)[:c.withInputs] {
						if inputs := r.series(e.Device, "safety_loop"); inputs[len(inputs)-1].Time.Before(start) {
							r.Errorf("%s was announced without a read of its inputs", e.Device)
						}
					}
					pass(10)
					r.wantErrors(slices.Repeat([]string{"lockout 0x2F"}, c.burners)...)
					r.wantGaps(start.Add(-10*time.Second), 9, 9, "safety_loop", "flame_signal")
					r.wantNoRuleBroken()
				})
			})
		}
	}
}

// After several lockouts the collector expects a phase of 0 from the other burners too.
func TestABlankBurnerIsNotTakenForOneMoreLockout(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		devices := r.burners(8, sim.LMV5, still)
		pass(60)
		devices[7].Blank(0, 8*time.Second)
		r.lockOutTogether(devices[:6])
		pass(20)
		var lockedOut []string
		for _, e := range r.eventsOf(EventLockout) {
			lockedOut = append(lockedOut, e.Device)
		}
		slices.Sort(lockedOut)
		if diff := cmp.Diff([]string{"d1", "d2", "d3", "d4", "d5", "d6"}, lockedOut); diff != "" {
			r.Errorf("lockouts (-want +got):\n%s", diff)
		}
		r.wantSeen("d7", "phase", "60 (operation)")
		r.wantSeen("d8", "phase", "60 (operation)", "stale", "60 (operation)")
	})
}

func TestOneLockoutHardlyDelaysTheMediumPointsOfEightBurners(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		devices := r.burners(8, sim.LMV5, still)
		pass(60)
		since := time.Now()
		for i := range 16 {
			r.announced(devices[i%8])
			pass(4.13)
			devices[i%8].Reset()
			pass(7)
		}
		r.wantGaps(since, 5.2, 6, "safety_loop", "alarm", "flame_signal")
	})
}
