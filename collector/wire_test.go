package collector

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

// seeds is how many consecutive seeds, from 0, a fault test runs. SEEDS=2000 makes it long.
func seeds(t *testing.T) uint64 {
	count, err := strconv.ParseUint(cmp.Or(os.Getenv("SEEDS"), "6"), 10, 64)
	if err != nil {
		t.Fatalf("SEEDS: %v", err)
	}
	return count
}

// lookalikes wires two devices whose reads all have one length, the worst case for
// telling replies apart. Each reply holds its unit, its address and a number of its own.
// The function returned checks every good sample against the reply that it should have come from.
func (r *rig) lookalikes() (check func() (good int)) {
	text := "name: m\ntiming: {reply: {1: 10ms}}\npoll: {fast: 100ms}\npoints:\n"
	devices := []*sim.Device{sim.MustDevice(sim.Generic, 1, still), sim.MustDevice(sim.Generic, 2, still)}
	for block := range 4 {
		text += fmt.Sprintf("  - {name: who%d, address: %d, tier: fast}\n  - {name: when%d, address: %d, tier: fast}\n", block, 10*block, block, 10*block+1)
		for _, d := range devices {
			d.Set(sim.Holding, uint16(10*block), uint16(100*d.Address()+block), 0)
		}
	}
	r.wire(devices...)
	m := parseMap(r, text)
	r.bus.Devices = []*Device{deviceOf(m, 1), deviceOf(m, 2)}
	var serial uint16
	r.line.Observe(func(x sim.Exchange) {
		serial++
		r.line.Device(int(x.Unit)).Set(sim.Holding, x.Address/10*10+1, serial)
	})
	return func() (good int) {
		for unit := 1; unit <= 2; unit++ {
			for block := range 4 {
				name := fmt.Sprint("d", unit)
				for _, v := range r.series(name, fmt.Sprint("who", block)) {
					if v.Good() && v.Int != int64(100*unit+block) {
						r.Errorf("unit %d, block %d got the words of %d", unit, block, v.Int)
					}
				}
				asked := map[int64][]time.Time{} // a value is served again while a late reply is on its way
				for _, x := range r.exchanges() {
					if at := uint16(10*block + 1); int(x.Unit) == unit && x.Covers(at) && x.Words != nil {
						value := int64(x.Words[at-x.Address])
						asked[value] = append(asked[value], x.Time)
					}
				}
				for _, v := range r.series(name, fmt.Sprint("when", block)) {
					inTime := func(at time.Time) bool { return !at.After(v.Time) && v.Time.Sub(at) <= r.bus.Timeout }
					if v.Good() && !slices.ContainsFunc(asked[v.Int], inTime) {
						r.Errorf("unit %d, block %d got a value at %s that was asked for at %v", unit, block, v.Time, asked[v.Int])
					} else if v.Good() {
						good++
					}
				}
			}
		}
		return good
	}
}

func TestNoFaultOnTheWireBecomesAValue(t *testing.T) {
	t.Parallel()
	faults := []sim.WireFault{{Kind: sim.Drop}, {Kind: sim.CutShort}, {Kind: sim.Damaged}, {Kind: sim.TrailingNoise}, {Kind: sim.LeadingNoise}, {Kind: sim.OtherUnit}, {Kind: sim.Echo}}
	for _, ms := range []int{0, 5, 15, 30, 100, 450} {
		faults = append(faults, sim.WireFault{Kind: sim.Doubled, Delay: time.Duration(ms) * time.Millisecond})
	}
	for _, ms := range []int{490, 550, 1100, 2700, 5000} {
		faults = append(faults, sim.WireFault{Kind: sim.Late, Delay: time.Duration(ms) * time.Millisecond})
	}
	for _, fault := range faults {
		t.Run(fmt.Sprint(fault.Kind, " ", fault.Delay), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.bus.Timeout = 500 * time.Millisecond
				check, requests := r.lookalikes(), 0
				r.line.SetFault(func(sim.Request) sim.WireFault {
					requests++
					if requests%23 == 0 {
						return fault
					}
					return sim.WireFault{}
				})
				r.start()
				pass(20)
				if good := check(); good < 40 {
					r.Errorf("only %d values came through", good)
				}
			})
		})
	}
}

func TestRandomFaultsOnTheWireNeverBecomeValues(t *testing.T) {
	t.Parallel()
	for seed := range seeds(t) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.bus.Timeout = 500 * time.Millisecond
				check := r.lookalikes()
				r.line.SetFault(sim.RandomFaults(seed, 0.15, 5*time.Second))
				r.start()
				pass(200)
				if good := check(); good < 100 {
					r.Errorf("only %d values came through", good)
				}
			})
		})
	}
}

func TestDoubledRepliesOfADeviceWithUnevenTimingNeverBecomeValues(t *testing.T) {
	t.Parallel()
	for seed := range seeds(t) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.bus.Timeout = 500 * time.Millisecond
				check, random := r.lookalikes(), rand.New(rand.NewPCG(seed, 0))
				r.line.SetFault(func(sim.Request) sim.WireFault {
					kind := []sim.FaultKind{sim.NoFault, sim.NoFault, sim.NoFault, sim.Late, sim.Late, sim.Doubled}[random.IntN(6)]
					return sim.WireFault{Kind: kind, Delay: time.Duration(random.IntN(60)) * time.Millisecond}
				})
				r.start()
				pass(30)
				if good := check(); good < 100 {
					r.Errorf("only %d values came through", good)
				}
			})
		})
	}
}

// Values that flicker make frames repeat and then differ, as copies do.
func TestAPassingFaultSlowsABusOnlyWhileItLasts(t *testing.T) {
	t.Parallel()
	every := func(n int, fault sim.WireFault) func(int, *rand.Rand) sim.WireFault {
		return func(request int, _ *rand.Rand) sim.WireFault {
			return map[bool]sim.WireFault{true: fault}[request%n == 0]
		}
	}
	for name, fault := range map[string]func(request int, random *rand.Rand) sim.WireFault{
		"uneven timing": func(_ int, random *rand.Rand) sim.WireFault {
			if random.IntN(5) > 0 {
				return sim.WireFault{}
			}
			return sim.WireFault{Kind: sim.Late, Delay: time.Duration(random.IntN(120)) * time.Millisecond}
		},
		"late replies":      every(50, sim.WireFault{Kind: sim.Late, Delay: 2 * time.Second}),
		"one doubled reply": every(10_000, sim.WireFault{Kind: sim.Doubled, Delay: 5 * time.Millisecond}),
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				flicker, random, requests := rand.New(rand.NewPCG(1, 0)), rand.New(rand.NewPCG(2, 0)), -1
				r.wire(fiveFamilies(still)[:3]...)
				r.line.Observe(func(x sim.Exchange) { r.line.Device(int(x.Unit)).Set(sim.Holding, 13, uint16(900+flicker.IntN(5))) })
				r.start()
				pass(50)
				period := func(seconds float64) time.Duration {
					start := time.Now()
					pass(seconds)
					mean, _ := r.gaps("d1", "phase", start)
					return mean
				}
				before := period(25)
				r.line.SetFault(func(sim.Request) sim.WireFault {
					requests++
					return fault(requests, random)
				})
				during := period(60)
				r.line.SetFault(nil)
				pass(15)
				garbled := r.Health()[0].Garbled
				after := period(25)
				if during > 2*before || after > before*115/100 || r.Health()[0].Garbled > garbled {
					r.Errorf("the phase came every %s before, %s during and %s after; %+v", before, during, after, r.Health()[0])
				}
			})
		})
	}
}

func TestRepliesThatAreAllJustTooLateGiveNoValue(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.bus.Timeout = 500 * time.Millisecond
		r.lone(sim.LMV5, still)
		pass(20)
		r.line.SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: sim.Late, Delay: 550 * time.Millisecond} })
		pass(60)
		r.line.SetFault(nil)
		pass(30)
		r.wantSeen("d1", "phase", "60 (operation)", "stale", "60 (operation)")
		r.wantSeen("d1", "error_code", "0x00 (no error)", "stale", "0x00 (no error)")
		r.wantErrors()
	})
}

func TestOneLostReplyDoesNotHoldUpThePhase(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still)
		pass(20)
		start, dropped := time.Now(), false
		r.line.SetFault(func(q sim.Request) sim.WireFault {
			if q.Address == 0 && !dropped {
				dropped = true
				return sim.WireFault{Kind: sim.Drop}
			}
			return sim.WireFault{}
		})
		pass(10)
		if _, longest := r.gaps("d1", "phase", start.Add(-time.Second)); longest > 2*time.Second {
			r.Errorf("the phase had a gap of %s", longest)
		}
		r.wantNoRuleBroken()
	})
}

func TestAnAdapterThatEchoesWorks(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still, "program_stop")
		r.line.SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: sim.Echo} })
		pass(10)
		r.wantSeen("d1", "output", "63.4 %")
		r.set("program_stop", "1", WriteDone, "")
		d.SetWriteMode(sim.ApplySilently)
		r.set("program_stop", "2", WriteUnconfirmed, "no reply") // the echo of a write looks like its reply
	})
}

func TestDeadDevicesCostALiveOneLittleAndComeBack(t *testing.T) {
	t.Parallel()
	for _, timeout := range []time.Duration{0, 500 * time.Millisecond, time.Second} {
		t.Run(timeout.String(), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.bus.Timeout = timeout
				dead := []*sim.Device{sim.MustDevice(sim.LMV3, 2, still), sim.MustDevice(sim.LMV6, 3, still)}
				r.wire(sim.MustDevice(sim.LMV5, 1, still), dead[0], dead[1])
				alone := Bus{Baud: 19200, Parity: "even", Devices: r.bus.Devices[:1]}.Plan().Reads[0].Period
				dead[0].SetDead(true)
				r.start()
				pass(20)
				dead[1].SetDead(true)
				pass(15)
				start := time.Now()
				pass(100)
				if mean, _ := r.gaps("d1", "phase", start); mean > alone*115/100 {
					r.Errorf("the live burner's phase comes every %s; alone it is %s", mean, alone)
				}
				r.wantSeen("d2", "output", "stale")
				r.wantSeen("d3", "output", "63.4 %", "stale")
				dead[0].SetDead(false)
				dead[1].SetDead(false)
				pass(30)
				r.wantLatest("d2", "output", "63.4 %")
				r.wantLatest("d3", "output", "63.4 %")
				pass(20)
				r.wantSeen("d3", "controller_type", "LMV62.110A2", "stale", "LMV62.110A2")
				if offline, online := len(r.eventsOf(EventOffline)), len(r.eventsOf(EventOnline)); offline != 2 || online != 2 {
					r.Errorf("%d offline and %d online events, want 2 of each", offline, online)
				}
				r.wantLogged("does not answer", 2)
				r.wantLogged("parameter 141", 1)
				r.wantLogged("answers again", 2)
				r.wantNoRuleBroken()
			})
		})
	}
}

func TestAPortThatIsMissingOrUnpluggedHeals(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.unplug(true)
		r.lone(sim.LMV5, still)
		for range 2 {
			r.unplug(true)
			pass(60)
			if health := r.Health()[0]; health.Problem == "" || health.Devices[0].Status != StatusOffline {
				r.Errorf("with no port, the health is %+v", health)
			}
			r.unplug(false)
			pass(10)
		}
		r.wantSeen("d1", "output", "stale", "63.4 %", "stale", "63.4 %")
		r.wantLogged("the bus is down", 2)
		r.wantLogged("the bus is back", 2)
	})
}

func TestRegistersThatOldFirmwareLacksAreIsolated(t *testing.T) {
	t.Parallel()
	for name, refusal := range map[string]sim.Refusal{"refused": sim.RefuseWithException, "ignored": sim.RefuseWithSilence} {
		t.Run("LMV5 "+name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.lone(sim.LMV5, sim.Options{Still: true, OldFirmware: refusal})
				pass(90)
				for _, v := range r.Values("d1") {
					if (v.Quality == devicemaps.Unsupported) != (v.Point.Address >= 83) || v.Quality == devicemaps.Stale {
						r.Errorf("%s at %d is %s", v.Point.Name, v.Point.Address, v.Quality)
					}
				}
				r.wantLatest("d1", "lockout_count", "0")
				r.wantLogged("does not look like its map", 0)
				if len(r.eventsOf(EventOffline)) > 0 {
					r.Error("the burner went offline")
				}
			})
		})
		t.Run("within a read "+name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := sim.MustDevice(sim.NVAVM2, 1, still)
				d.SetMissing(sim.Input, 13, 13, refusal)
				d.SetMissing(sim.Holding, 4120, 4121, refusal)
				r.wire(d)
				r.start()
				pass(200)
				var unsupported []string
				for _, v := range r.Values("d1") {
					if v.Quality == devicemaps.Unsupported || v.Quality == devicemaps.Stale {
						unsupported = append(unsupported, v.Point.Name)
					}
				}
				if got := strings.Join(unsupported, " "); got != "actual_slave_ratio master_control slave_control" {
					r.Errorf("without a value: %s", got)
				}
				quiet, before := time.Now(), r.Health()[0]
				pass(300)
				if after := r.Health()[0]; after.Devices[0].Errors-before.Devices[0].Errors > 3 || after.Devices[0].Unsupported != 3 {
					r.Errorf("they are retried too often: %+v, then %+v", before, after)
				}
				if mean, _ := r.gaps("d1", "master_flow_reading", quiet); mean > 1100*time.Millisecond {
					r.Errorf("their neighbour comes every %s", mean)
				}
				d.SetMissing(sim.Input, 13, 13, sim.NoRefusal)
				pass(400)
				if values := r.series("d1", "actual_slave_ratio"); !values[len(values)-1].Good() {
					r.Error("a register that answers again stays unsupported")
				}
			})
		})
	}
}

func TestNoiseNeverMarksARegisterUnsupported(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still)
		pass(30)
		r.line.SetFault(sim.RandomFaults(7, 0.3, 5*time.Second))
		pass(200)
		r.wantLogged("unsupported", 0)
		r.wantLogged("many replies are damaged", 1)
		r.wantErrors()
	})
}

func TestNoCounterShowsAFalseZeroAndARealResetIsAccepted(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, History: 4})
		d.Reboot()
		r.wire(d)
		r.start()
		pass(70)
		d.Reboot()
		pass(90)
		for _, point := range []string{"startup_count", "hours_run", "gas_volume", "lockout_count", "controller_software_version"} {
			for _, v := range r.series("d1", point) {
				if v.Good() && v.Number() == 0 {
					r.Errorf("%s read 0 at %s", point, v.Time)
				}
			}
		}
		r.wantLatest("d1", "startup_count", "81234")
		r.wantLatest("d1", "controller_type", "LMV52.200B2")
		r.wantErrors()
		if err := d.Operate(74, 0, 0); err != nil {
			r.Fatal(err)
		}
		pass(60)
		r.wantLatest("d1", "startup_count_resettable", "0")
	})
}

func TestAChangeOfUnitGivesNoFalseValue(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV5, 1, still)
		d.Set(sim.Holding, 18, 1)
		d.Set(sim.Holding, 12, 212)
		r.wire(d)
		r.start()
		pass(10)
		d.Set(sim.Holding, 12, 100)
		d.Set(sim.Holding, 18, 0)
		pass(40)
		r.wantSeen("d1", "actual_temperature", "100 °C")
		r.wantSeen("d1", "actual_pressure", "not_applicable")
	})
}

func TestADeviceThatIsNotItsMapIsReportedOnceAndNotWritten(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(sim.MustDevice(sim.LMV3, 1, still))
		r.bus.Devices[0].Map, r.bus.Devices[0].Writable = builtin(r, "lmv5"), map[string]Bounds{"program_stop": {}}
		r.start()
		r.set("program_stop", "1", WriteRefused, "does not look like its map")
		pass(40)
		r.wantLogged("does not look like its map", 1)
		r.wantLogged("LMV37.400A2", 1)
		r.wantWritten()
	})
}
