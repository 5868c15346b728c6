package collector

import (
	"fmt"
	"testing"
	"time"

	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

// burners starts collecting from so many of one family, at 19200 8N1.
func (r *rig) burners(count int, family sim.Family, options sim.Options) (devices []*sim.Device) {
	r.bus.Parity = "none"
	for i := range count {
		devices = append(devices, sim.MustDevice(family, i+1, options))
	}
	r.wire(devices...)
	r.start()
	return devices
}

// wantGaps holds points of all devices to a mean and a longest time between reads, in seconds.
func (r *rig) wantGaps(since time.Time, mean, longest float64, points ...string) {
	r.Helper()
	for _, d := range r.bus.Devices {
		for _, point := range points {
			if gotMean, gotLongest := r.gaps(d.Name, point, since); gotMean.Seconds() > mean || gotLongest.Seconds() > longest {
				r.Errorf("%s %s comes every %s, and once after %s; want %v and %v s at most", d.Name, point, gotMean, gotLongest, mean, longest)
			}
		}
	}
}

// announced locks a burner out, and returns how long its event takes.
func (r *rig) announced(burner *sim.Device) time.Duration {
	before, start := len(r.eventsOf(EventLockout)), time.Now()
	burner.Lockout(0x21, 0)
	for len(r.eventsOf(EventLockout)) == before && time.Since(start) < time.Minute {
		pass(0.02)
	}
	return time.Since(start)
}

func TestThePhaseComesFirstOnAnyLine(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		burners                  int
		mean, longest, announced float64
	}{{1, 0.594, 1, 1.4}, {4, 0.8, 1.5, 1.6}, {8, 1.2, 2.7, 2.6}} {
		// The burners that are not still all start at once, while their full histories are read.
		for _, options := range []sim.Options{{Still: true, History: 30}, {History: 30}} {
			t.Run(fmt.Sprint(c.burners, " still ", options.Still), func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					devices := r.burners(c.burners, sim.LMV5, options)
					pass(20)
					since := time.Now()
					pass(150)
					mean := c.mean
					if !options.Still { // burners that start take time from the others
						mean *= 1.02
					}
					r.wantGaps(since, mean, c.longest, "phase")
					r.wantGaps(since, 5.2, 6, "safety_loop", "alarm", "flame_signal")
					for i := range 8 {
						burner := devices[i%len(devices)]
						if took := r.announced(burner); took.Seconds() > c.announced {
							r.Errorf("lockout %d was announced after %s, want %v s", i, took, c.announced)
						}
						pass(4.13)
						burner.Reset()
						pass(4)
					}
					r.wantGaps(since, 120, 120, "d_value", "w1_temperature", "gas_volume", "remote_mode")
					r.wantNoRuleBroken()
				})
			})
		}
	}
}

func TestABurnerThatStartsGetsTheLargerShareForAWhile(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		devices := r.burners(4, sim.LMV5, still)
		pass(100)
		devices[0].SetPhase(30)
		devices[1].SetPhase(12)
		pass(5)
		mean := func(device, point string, seconds float64) time.Duration {
			mean, _ := r.gaps(device, point, time.Now().Add(-time.Duration(seconds)*time.Second))
			return mean
		}
		pass(60)
		for _, point := range []string{"phase", "air_position", "error_code"} {
			if starting, firing := mean("d1", point, 60), mean("d3", point, 60); starting > firing*2/3 {
				r.Errorf("%s comes every %s from the starting burner, and every %s from one in operation", point, starting, firing)
			}
		}
		if standby, firing := mean("d2", "remote_output", 60), mean("d3", "remote_output", 60); standby < 2*firing {
			r.Errorf("other points come every %s in standby, and every %s in operation", standby, firing)
		}
		pass(180)
		if waiting, firing := mean("d1", "phase", 40), mean("d3", "phase", 40); waiting < firing*9/10 {
			r.Errorf("a burner that has stood in one phase for minutes is still read every %s, and the others every %s", waiting, firing)
		}
	})
}

func TestSettingsWaitOnlyOnACrowdedLineAndWhileTheyDoNotChange(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		devices := r.burners(2, sim.LMV5, still)
		wantMean := func(point string, low, high float64) {
			r.Helper()
			since := time.Now()
			pass(240)
			if mean, _ := r.gaps("d1", point, since); mean.Seconds() < low || mean.Seconds() > high {
				r.Errorf("%s comes every %s, want %v to %v s", point, mean, low, high)
			}
		}
		pass(60)
		wantMean("d_value", 100, 120)
		r.wantGaps(time.Now().Add(-200*time.Second), 26, 30, "temperature_unit", "gas_volume", "flue_temperature")
		devices[0].Set(sim.Holding, 47, 85)
		for r.seen("d1", "w1_temperature")[len(r.seen("d1", "w1_temperature"))-1] != "85 °C" {
			pass(5)
		}
		wantMean("d_value", 20, 26)
		pass(100)
		devices[1].SetDead(true)
		pass(20)
		wantMean("d_value", 20, 26)
		r.wantGaps(time.Now().Add(-time.Hour), 120, 120, "d_value")
	})
}

func TestAFaultOnACrowdedLineIsSeenByItsShutdown(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		devices := r.burners(8, sim.LMV5, still)
		pass(60)
		for i, burner := range devices[:3] {
			burner.Fault(0x15, 0)
			burner.SetPhase(70)
			pass(9)
			if got := len(r.eventsOf(EventFault)); got != i+1 {
				r.Errorf("%d faults are told after that of burner %d", got, i+1)
			}
		}
	})
}

func TestALockoutTakesNoOutputFromThePhaseBefore(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		burner := r.burners(8, sim.LMV5, still)[0]
		pass(40)
		for reads := len(r.series("d1", "output")); len(r.series("d1", "output")) == reads; {
			pass(0.05)
		}
		burner.SetPhase(72)
		for len(r.seen("d1", "phase")) < 2 {
			pass(0.05)
		}
		r.announced(burner)
		if e := r.eventsOf(EventLockout)[0]; *e.Phase != 72 || e.Output != nil {
			r.Errorf("the output was not read in phase %d, and is given as %v", *e.Phase, e.Output)
		}
	})
}

func TestOnlyALineThatCannotKeepUpIsCrowded(t *testing.T) {
	for _, c := range []struct {
		burners int
		fast    time.Duration
		want    bool
	}{{1, 0, false}, {2, 0, true}, {4, 4 * time.Second, false}} {
		bus := Bus{URL: "rtu:///test", Baud: 19200, Parity: "none", StopBits: 1}
		for i := range c.burners {
			d := deviceOf(builtin(t, "lmv5"), i+1)
			d.Poll[devicemaps.Fast] = max(d.Poll[devicemaps.Fast], c.fast)
			bus.Devices = append(bus.Devices, d)
		}
		plan := bus.Plan()
		if waits := plan.Period(bus.Devices[0], devicemaps.Slow) > 30*time.Second; plan.Crowded != c.want || waits != c.want {
			t.Errorf("%+v: crowded is %t, and settings wait is %t", c, plan.Crowded, waits)
		}
	}
}

// The phase's own read has the same length as that of the inputs, the outputs and register 131, which reads 0 like a
// lockout.
func TestFaultsOnACrowdedLineGiveNoFalsePhase(t *testing.T) {
	t.Parallel()
	for seed := range seeds(t) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.burners(3, sim.LMV5, still)
				pass(15)
				r.line.SetFault(sim.RandomFaults(seed, 0.08, 5*time.Second))
				pass(200)
				for _, d := range r.bus.Devices {
					for _, v := range r.series(d.Name, "phase") {
						if v.Good() && v.Int != 60 {
							r.Errorf("%s was in phase %d", d.Name, v.Int)
						}
					}
				}
				r.wantGaps(time.Now().Add(-200*time.Second), 5, 60, "phase")
				r.wantErrors()
			})
		})
	}
}

// A lockout is seen last if it comes just after a read of the phase, while the history of an earlier one is read.
func TestALoneBurnersSlowestLockout(t *testing.T) {
	t.Parallel()
	for _, options := range []sim.Options{{Still: true, History: 30}, {History: 30}} {
		t.Run(fmt.Sprint("still ", options.Still), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				burner := r.burners(1, sim.LMV5, options)[0]
				pass(60)
				for i := range 60 {
					if took := r.announced(burner); took > 1500*time.Millisecond {
						r.Errorf("lockout %d was announced after %s, want 1.5 s", i, took)
					}
					pass(4.13)
					burner.Reset()
					pass(4 + 0.37*float64(i%17))
				}
			})
		})
	}
}
