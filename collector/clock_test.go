package collector

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

// steppingClock is a wall clock that can be set while the fake clock runs on.
type steppingClock struct{ offset atomic.Int64 }

func (c *steppingClock) Now() time.Time { return time.Now().Add(time.Duration(c.offset.Load())) }

func TestAStepOfTheClockMovesNoLeaseAndNoBudget(t *testing.T) {
	t.Parallel()
	for _, step := range []time.Duration{30 * 24 * time.Hour, -30 * 24 * time.Hour} {
		t.Run(fmt.Sprint(step), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				clock := &steppingClock{}
				r.clock = clock
				d := r.lone(sim.LMV3, still, "remote_output", "program_stop")
				r.restartAs(func(d *Device) { d.EEPROMBudget = 1 })
				r.set("program_stop", "1", WriteDone, "")
				r.set("remote_output", "50", WriteDone, "")
				clock.offset.Store(int64(step))
				r.ClockStepped()
				pass(5)
				r.set("program_stop", "2", WriteRefused, "budget")
				if e := r.eventsOf(EventWrite)[2]; clock.Now().Sub(e.Time).Abs() > time.Second {
					r.Errorf("an event after the step has the time %s", e.Time)
				}
				r.crash()
				r.start()
				r.set("program_stop", "2", WriteRefused, "budget")
				pass(10)
				r.wantRemote(true)
				pass(8)
				r.wantRemote(false)
				d.Lockout(7, 0)
				pass(3)
				e, phase := r.eventsOf(EventLockout)[0], r.series("d1", "phase")
				for what, at := range map[string]time.Time{
					"the event": e.Time, "its first phase": e.Phases[0].Time, "the reading": phase[len(phase)-1].Time,
					"the value": r.Values("d1")[0].Time, "last seen": r.Health()[0].Devices[0].LastSeen,
				} {
					if age := clock.Now().Sub(at); age < 0 || age > time.Minute {
						r.Errorf("the time of %s is %s old", what, age)
					}
				}
			})
		})
	}
}
