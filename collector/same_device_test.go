package collector

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

// counts returns what lockout_count has read as while it had a value.
func (r *rig) counts(device string) string {
	return fmt.Sprint(slices.Compact(slices.DeleteFunc(r.seen(device, "lockout_count"), func(s string) bool { return s == "stale" })))
}

func (r *rig) wantCounts(device, want string) {
	r.Helper()
	if got := r.counts(device); got != want {
		r.Errorf("lockout_count of %s read %s, want %s", device, got, want)
	}
}

func (r *rig) wantEvents(kind string, want int) {
	r.Helper()
	if got := r.eventsOf(kind); len(got) != want {
		r.Errorf("%d %s events, want %d: %+v", len(got), kind, want, got)
	}
}

func (r *rig) restartAs(change func(d *Device)) {
	r.stop()
	changed := *r.bus.Devices[0]
	change(&changed)
	r.bus.Devices[0] = &changed
	r.start()
}

func TestARenamedDeviceKeepsItsLockoutCountAndBudget(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still, "program_stop")
		r.restartAs(func(d *Device) { d.EEPROMBudget = 1 })
		r.set("program_stop", "1", WriteDone, "")
		pass(45)
		d.Lockout(7, 0)
		pass(45)
		r.restartAs(func(d *Device) { d.Name = "x" })
		r.ask(WriteRequest{Device: "x", Point: "program_stop", Value: "2"}, WriteRefused, "budget")
		pass(45)
		r.wantSeen("x", "lockout", "true")
		d.Reset()
		pass(45)
		d.Lockout(9, 0)
		pass(45)
		r.restartAs(func(d *Device) { d.Name = "d1" })
		pass(100)
		r.wantErrors("lockout 7", "lockout_cleared 7", "lockout 9")
		r.wantCounts("d1", "[0 1 2]")
		r.wantEvents(EventHistory, 0)
	})
}

func TestTwoDevicesThatSwapNamesKeepTheirOwnState(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		locked := sim.MustDevice(sim.LMV3, 1, still)
		r.wire(locked, sim.MustDevice(sim.LMV3, 2, still))
		r.start()
		pass(45)
		locked.Lockout(7, 0)
		pass(45)
		r.restartAs(func(d *Device) { d.Name, r.bus.Devices[1].Name = "d2", "d1" })
		pass(60)
		r.wantErrors("lockout 7")
		r.wantLatest("d2", "lockout_count", "1")
		locked.Reset()
		pass(10)
		if e := r.eventsOf(EventLockoutCleared)[0]; e.Device != "d2" || e.DeviceID != "d1" || r.DeviceID("d2") != "d1" {
			r.Errorf("the event is of %s with the id %s, and d2 has the id %s", e.Device, e.DeviceID, r.DeviceID("d2"))
		}
		r.wantEvents(EventReplaced, 0)
	})
}

func TestAnotherAddressIsAFirstContactAndItsLockoutIsAnnounced(t *testing.T) {
	t.Parallel()
	for _, code := range []uint16{0x15, 0x21} {
		t.Run(fmt.Sprint(code), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				a, b := sim.MustDevice(sim.LMV5, 1, still), sim.MustDevice(sim.LMV5, 2, sim.Options{Still: true, History: 3})
				r.wire(a, b)
				r.bus.Devices = r.bus.Devices[:1]
				r.start()
				pass(45)
				a.Lockout(0x21, 0)
				b.Lockout(code, 0)
				pass(70)
				r.restartAs(func(d *Device) { d.Address = 2 })
				pass(200)
				r.wantErrors("lockout 0x21", "lockout_cleared 0x21", fmt.Sprintf("lockout 0x%X", code))
				r.wantEvents(EventHistory, 6)
				r.wantEvents(EventReplaced, 0)
			})
		})
	}
}

func TestAnotherMapReadsTheHistoriesAnewButRepeatsNoLockout(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still)
		pass(45)
		d.Lockout(7, 0)
		pass(45)
		r.restartAs(func(d *Device) { d.Map = parseMap(r, "{name: mine, extends: lmv3}") })
		pass(60)
		r.wantErrors("lockout 7")
		r.wantEvents(EventHistory, 1)
	})
}

// copyFrom makes d1 show another device's registers, from first to last.
func (r *rig) copyFrom(other *sim.Device, first, last uint16) {
	r.line.Device(1).Set(sim.Holding, first, other.Get(sim.Holding, first, last-first+1)...)
}

// otherLMV5 has nine lockouts of its own, all at more starts than d1 has.
func otherLMV5() *sim.Device {
	other := sim.MustDevice(sim.LMV5, 2, still)
	for code := range uint16(9) {
		other.SetPhase(12)
		other.SetPhase(40)
		other.Lockout(0x30+code, 0)
		other.Reset()
	}
	return other
}

func TestAnotherUnitIsOneEventAndNeverLockouts(t *testing.T) {
	t.Parallel()
	swaps := map[string]func(r *rig, other *sim.Device){
		"the burner": func(r *rig, other *sim.Device) {
			r.copyFrom(other, 82, 122)
			r.copyFrom(other, 400, 711)
		},
		"the display": func(r *rig, other *sim.Device) {
			r.line.Device(1).Set(sim.Holding, 97, 4711)
			r.copyFrom(other, 82, 82)
			r.copyFrom(other, 400, 711)
		},
	}
	for what, swap := range swaps {
		for _, when := range []string{"while we are stopped", "while it is unreachable", "between two reads"} {
			t.Run(what+" "+when, func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					d := r.lone(sim.LMV5, sim.Options{Still: true, History: 2})
					pass(60)
					if when == "while we are stopped" {
						r.stop()
					}
					d.SetDead(when == "while it is unreachable")
					swap(r, otherLMV5())
					pass(20)
					d.SetDead(false)
					if when == "while we are stopped" {
						r.start()
					}
					pass(300)
					r.wantErrors()
					r.wantEvents(EventReplaced, 1)
					r.wantCounts("d1", "[2]")
				})
			})
		}
	}
}

func TestAStandingLockoutIsAnnouncedAgainOnlyForAnotherBurner(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		register     uint16
		lockedBefore bool
		want         []string
	}{
		"an edited burner_id":        {115, true, []string{"lockout 0x21"}},
		"another display":            {97, true, []string{"lockout 0x21"}},
		"another burner":             {111, true, []string{"lockout 0x21", "lockout_cleared 0x21", "lockout 0x21"}},
		"only the new one is locked": {111, false, []string{"lockout 0x21"}},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.lone(sim.LMV5, still)
				pass(60)
				if c.lockedBefore {
					d.Lockout(0x21, 0)
				}
				pass(60)
				r.stop()
				d.Lockout(0x21, 0)
				d.Set(sim.Holding, c.register, 4711)
				r.start()
				pass(200)
				r.wantErrors(c.want...)
				r.wantEvents(EventReplaced, 1)
			})
		})
	}
}

func TestNoWriteGoesOutOnTheOldIdentity(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still, "remote_output")
		r.set("remote_output", "50", WriteDone, "")
		pass(10)
		d.Set(sim.Holding, 111, 4711)
		r.operate(41, 0)
		r.set("remote_output", "50", WriteRefused, "another unit")
		for range 4 {
			pass(10)
			r.set("remote_output", "50", WriteRefused, "replaced")
		}
		r.wantWritten("6:41=1", "6:43=1", "6:45=500")
		r.wantLogged("no longer polled", 1)
		// The first unit turns up again, still remote.
		d.Unpin(sim.Holding, 111)
		r.operate(41, 1)
		r.restartAs(func(*Device) {})
		pass(40)
		r.wantRemote(false)
	})
}

func TestWithoutAnIdentityAHistoryThatGoesBackIsAFirstContact(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, sim.Options{Still: true, OldFirmware: sim.RefuseWithException})
		pass(45)
		d.Lockout(0x21, 0)
		d.Reset()
		pass(90)
		r.stop()
		older := sim.MustDevice(sim.LMV5, 2, sim.Options{Still: true, History: 4})
		r.copyFrom(older, 400, 711)
		d.Set(sim.Holding, 21, 900, 0)
		r.start()
		pass(200)
		r.wantErrors("recovered lockout 0x21", "recovered lockout_cleared 0x21")
	})
}

func TestADeviceThatContradictsItsMapGivesNoValuesUnlessTheMapIsTrusted(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV3, 1, still)
		d.Set(sim.Holding, 98, 'R'<<8|'E', 'C'<<8|'2', '7'<<8, 0, 0, 0, 0, 0) // Riello's label
		r.wire(d)
		r.bus.Devices[0].Writable = map[string]Bounds{"program_stop": {}}
		r.start()
		pass(40)
		for _, p := range r.bus.Devices[0].Points() {
			if p.Name != "controller_type" && slices.ContainsFunc(r.series("d1", p.Name), func(v Value) bool { return v.Good() }) {
				r.Errorf("%s is good", p.Name)
			}
		}
		r.set("program_stop", "1", WriteRefused, "`trust_map: true`")
		r.wantLogged("`trust_map: true`", 1)
		if !strings.Contains(r.Health()[0].Devices[0].Problem, "REC27") {
			r.Errorf("the health is %+v", r.Health())
		}
		r.restartAs(func(d *Device) { d.TrustMap = true })
		r.set("program_stop", "1", WriteDone, "")
		pass(5)
		r.wantSeen("d1", "output", "invalid", "63.4 %")
	})
}

func TestLMV3TakesEveryTypeWithTheStandardAssignment(t *testing.T) {
	fits := func(m *devicemaps.Map, text string) bool { return m.Identify[0][0].Matches(0, text) }
	for text, want := range map[string]bool{
		"LMV27.210A2WH": true, "LMV37.400A2": true, "LMV37.520A1": true, "LMV20.100A2": true, "LMV30.100": true,
		"LMV26.300A2": false, "LMV36.520A1": false, "LMV37.800A2": false, "LMV52.200B2": false, "LMV62.110A2": false,
	} {
		if fits(builtin(t, "lmv3"), text) != want {
			t.Errorf("lmv3 takes %s: %v", text, !want)
		}
	}
}

func TestRestartsAndACounterAtZeroDoNotDoubleTheCount(t *testing.T) {
	t.Parallel()
	for name, upset := range map[string]func(*rig, *sim.Device){
		"three restarts": func(_ *rig, d *sim.Device) {
			for range 3 {
				d.Reboot()
				pass(20)
			}
		},
		"the counter at 0": func(_ *rig, d *sim.Device) {
			d.Set(sim.Holding, 82, 0)
			pass(90)
			d.Unpin(sim.Holding, 82)
		},
		"the counter too high for one read": func(_ *rig, d *sim.Device) {
			d.Set(sim.Holding, 82, 7)
			pass(25)
			d.Unpin(sim.Holding, 82)
		},
		"the counter at 0 while we start": func(r *rig, d *sim.Device) {
			d.Set(sim.Holding, 82, 0)
			r.restartAs(func(*Device) {})
			pass(90)
			d.Unpin(sim.Holding, 82)
		},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.lone(sim.LMV5, sim.Options{Still: true, History: 5})
				pass(45)
				upset(r, d)
				pass(200)
				r.wantCounts("d1", "[5]")
				r.wantErrors()
				r.wantEvents(EventReplaced, 0)
			})
		})
	}
}

func TestZerosFromALockedOutLMV62NeitherEndNorStartALockout(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV6, still)
		pass(45)
		d.Lockout(7, 0)
		for range 10 { // at every moment of a round
			pass(20.03)
			d.Blank(0, 3*time.Second)
			pass(3)
		}
		pass(20)
		d.Set(sim.Holding, 25, 0) // the code alone, with the alarm still on
		pass(10)
		d.Unpin(sim.Holding, 25)
		pass(5)
		r.wantErrors("lockout 7")
		r.wantValues("d1", "lockout", "false", "true")
	})
}

func TestANewCodeOnALockedOutLMV62IsANewLockout(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV6, still)
		pass(10)
		d.Lockout(7, 0)
		pass(10)
		d.Reset()
		d.Lockout(9, 0)
		pass(10)
		r.wantErrors("lockout 7", "lockout_cleared 7", "lockout 9")
	})
}

func TestAHistoryThatIsEmptyForAWhileIsNotBelieved(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still)
		pass(45)
		d.Lockout(7, 0)
		pass(5)
		d.Reset()
		pass(90)
		var records []uint16
		for address := range uint16(16) {
			records = append(records, 544+address)
		}
		d.Set(sim.Holding, 544, make([]uint16, 16)...)
		r.restartAs(func(*Device) {})
		pass(100)
		d.Unpin(sim.Holding, records...)
		pass(700)
		r.wantErrors("lockout 7", "lockout_cleared 7")
	})
}

// The counter has the lockout while its code is still awaited.
func TestALockoutThatIsSeenButNotYetAnnouncedIsCountedOnce(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, History: 2})
		d.Lockout(0x21, 0)
		d.Set(sim.Holding, 25, 0)
		r.wire(d)
		r.start()
		pass(20)
		d.Unpin(sim.Holding, 25)
		pass(200)
		r.wantErrors("lockout 0x21")
		r.wantCounts("d1", "[3]")
	})
}

// A burner with no history has counted a lockout that we missed, and the next one is seen, but waits for its code.
func TestAMissedLockoutIsNotToldWhileTheNextAwaitsItsCode(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.generic(`lockout: {when: {phase: 0}, counter: n}
points: [{name: phase, address: 0, tier: fast}, {name: error_code, address: 1, tier: fast}, {name: n, address: 2, counter: true, tier: fast}]`, 0, 60, 0, 5)
		pass(10)
		d.Set(sim.Holding, 2, 6)
		pass(50)
		d.Set(sim.Holding, 0, 0)
		pass(20)
		r.wantErrors() // a recovered lockout would come with "cleared", while the burner is locked out
		d.Set(sim.Holding, 1, 7, 7)
		pass(100)
		r.wantEvents(EventLockout, 2)
		r.wantLatest("d1", "lockout_count", "7")
	})
}

func TestABlankTypeDoesNotHideThatALaterRuleIsContradicted(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV3, 1, still)
		d.Set(sim.Holding, 98, make([]uint16, 8)...)
		r.wire(d)
		r.bus.Devices[0].Map = builtin(r, "lmv5")
		r.start()
		pass(30)
		r.wantSeen("d1", "o2", "invalid")
	})
}
