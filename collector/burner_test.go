package collector

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

var lagging = sim.Options{Still: true, History: 3, SlowDataLag: 25 * time.Second, HistoryLag: 10 * time.Second}

func TestALockoutIsOneEventWithinTwoSecondsAndSaysWhy(t *testing.T) {
	t.Parallel()
	for _, offset := range []float64{0, 0.2, 0.4, 0.6, 3.3, 11.1} {
		t.Run(fmt.Sprint(offset), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				options := lagging
				options.SafetyPhase = 2 * time.Second
				d := r.lone(sim.LMV5, options)
				pass(30 + offset)
				d.Lockout(0x21, 2)
				pass(2 + 2)
				r.wantErrors("lockout 0x21")
				r.wantLatest("d1", "lockout_count", "4")
				pass(70)
				d.Reset()
				pass(40)
				r.wantErrors("lockout 0x21", "lockout_cleared 0x21")
				r.wantSeen("d1", "lockout", "false", "true", "false")
				r.wantSeen("d1", "lockout_count", "3", "4")
				e := r.eventsOf(EventLockout)[0]
				var phases []int64
				for _, change := range e.Phases {
					phases = append(phases, change.Phase)
				}
				if *e.Code != 33 || e.Text != "safety loop open" || *e.Diagnostic != 2 || *e.Class != 0 || *e.Phase != 60 || e.FuelText != "gas" || *e.Output != 63.4 ||
					!slices.Equal(phases, []int64{60, 1, 0}) || e.Time.Sub(d.Lockouts()[3].Time) > time.Second {
					r.Errorf("the event is %+v", e)
				}
				r.wantNoRuleBroken()
			})
		})
	}
}

func TestEachBurnerCountsItsLockoutsAcrossOurRestart(t *testing.T) {
	t.Parallel()
	for family, code := range map[sim.Family]string{sim.LMV5: "0x07", sim.LMV3: "7", sim.LMV26: "7", sim.LMV6: "7"} {
		t.Run(string(family), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.lone(family, sim.Options{Still: true, HistoryLag: 5 * time.Second})
				pass(45)
				d.Lockout(7, 0)
				pass(2)
				r.wantErrors("lockout " + code)
				r.crash() // before the history has its record
				pass(10)
				r.start()
				pass(40)
				d.Reset()
				pass(2)
				d.Lockout(7, 0) // the same again, to the word
				pass(70)
				r.wantErrors("lockout "+code, "lockout_cleared "+code, "lockout "+code)
				if got := slices.DeleteFunc(r.seen("d1", "lockout_count"), func(s string) bool { return s == "stale" }); !slices.Equal(slices.Compact(got), []string{"0", "1", "2"}) {
					r.Errorf("lockout_count read %q", got)
				}
			})
		})
	}
}

func TestALockoutThatPollingMissedIsRecoveredFromTheHistory(t *testing.T) {
	t.Parallel()
	for family, code := range map[sim.Family]string{sim.LMV5: "0x07", sim.LMV3: "7"} {
		for _, when := range []string{"between polls", "while we were down", "while it was unreachable"} {
			t.Run(string(family)+" "+when, func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					options := lagging
					options.ClockOffset = 3 * time.Hour
					d := r.lone(family, options)
					pass(40)
					before := r.series("d1", "lockout_count")[0].Int
					if when == "while we were down" {
						r.stop()
					}
					d.SetDead(when == "while it was unreachable")
					for range 2 {
						d.Lockout(7, 0)
						d.Reset()
					}
					pass(15)
					d.SetDead(false)
					if when == "while we were down" {
						r.start()
					}
					pass(130)
					r.wantErrors("recovered lockout "+code, "recovered lockout_cleared "+code, "recovered lockout "+code, "recovered lockout_cleared "+code)
					r.wantLatest("d1", "lockout_count", fmt.Sprint(before+2))
					e := r.eventsOf(EventLockout)[0]
					if family == sim.LMV5 && e.DeviceTime != "2000-01-01T03:00:40" || *e.Output != 63.4 || *e.StartupCount != 81234 {
						r.Errorf("the event is %+v", e)
					}
					r.wantNoRuleBroken()
				})
			})
		}
	}
}

func TestRecordsFromBeforeTheFirstContactAlertNobody(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, History: 3})
		d.Lockout(0x19, 0)
		r.wire(d)
		r.start()
		pass(60)
		r.stop()
		r.start()
		pass(100)
		r.wantErrors("lockout 0x19") // it is locked out now, which is news
		r.wantSeen("d1", "lockout_count", "4")
		lockouts := slices.DeleteFunc(r.eventsOf(EventHistory), func(e Event) bool { return e.Record != EventLockout })
		if len(lockouts) != 3 || len(r.eventsOf(EventHistory)) != 6 {
			r.Errorf("%d history events, %d of them lockouts; want 6 and 3", len(r.eventsOf(EventHistory)), len(lockouts))
		}
	})
}

func TestMoreLockoutsThanTheHistoryHoldsAreAllAnnounced(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, lagging)
		pass(40)
		r.stop()
		for range 12 {
			d.Lockout(0x21, 0)
			pass(5)
			d.Reset()
		}
		r.start()
		pass(150)
		if got := len(r.eventsOf(EventLockout)); got != 12 {
			r.Errorf("%d lockouts were announced, want 12", got)
		}
		r.wantLatest("d1", "lockout_count", "15")
	})
}

func TestLockoutCountDoesNotFallWithTheBurnersOwn(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, sim.Options{Still: true, History: 5})
		pass(30)
		d.Set(sim.Holding, 82, 1)
		pass(70)
		d.Lockout(0x21, 0)
		d.Set(sim.Holding, 82, 2)
		pass(100)
		r.wantSeen("d1", "lockout_count", "5", "6")
		r.wantErrors("lockout 0x21")
	})
}

func TestAFaultIsNoLockout(t *testing.T) {
	t.Parallel()
	for family, code := range map[sim.Family]string{sim.LMV5: "0x04", sim.LMV3: "4", sim.LMV6: "4"} {
		t.Run(string(family), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.lone(family, lagging)
				pass(40)
				d.Fault(4, 0)
				pass(10)
				d.ClearFault()
				pass(70)
				r.wantErrors("fault "+code, "fault_cleared "+code)
				r.wantSeen("d1", "lockout", "false")
			})
		})
	}
}

func TestABurnerThatReadsAllZerosWhileStartingIsNotLockedOut(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, lagging)
		pass(20)
		d.Set(sim.Holding, 0, 0)
		pass(20)
		d.Unpin(sim.Holding, 0)
		pass(5)
		r.wantErrors()
		r.wantSeen("d1", "lockout", "false")
		d.Set(sim.Holding, 0, 0) // but one that stays in phase 0 is, code or no code
		pass(35)
		r.wantErrors("lockout")
	})
}

func TestCyclingBurnersOnANoisyLineGiveEachLockoutOnce(t *testing.T) {
	t.Parallel()
	for seed, family := range []sim.Family{sim.LMV5, sim.LMV3, sim.LMV5, sim.LMV3, sim.LMV5, sim.LMV36} {
		t.Run(fmt.Sprint(family, seed), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.lone(family, sim.Options{
					Seed: uint64(seed), Speed: 4, History: 2, FirstLockout: time.Minute, MeanTimeBetweenLockouts: 40 * time.Second, MeanTimeBetweenFaults: time.Minute,
					LockoutDuration: time.Duration(1+seed*3) * time.Second, SafetyPhase: time.Duration(seed%3) * time.Second,
					SlowDataLag: 25 * time.Second, HistoryLag: time.Duration(seed*4) * time.Second,
				})
				pass(40)
				r.line.SetFault(sim.RandomFaults(uint64(seed), 0.08, 5*time.Second))
				for i := range 4 {
					pass(70)
					r.crash()
					pass(float64(6 + 15*i))
					r.start()
				}
				r.line.SetFault(nil)
				d.Reset()
				d.Fault(4, 0) // holds it still
				cutoff := len(d.Lockouts())
				pass(120)
				var want, got []int64
				for _, lockout := range d.Lockouts()[2:] {
					want = append(want, int64(lockout.Code))
				}
				for _, e := range r.eventsOf(EventLockout) {
					got = append(got, *e.Code)
				}
				slices.Sort(want)
				slices.Sort(got)
				if !slices.Equal(got, want) && len(d.Lockouts()) == cutoff || len(got) < cutoff-2 || len(got) > len(want) || cutoff < 4 {
					r.Errorf("the lockouts were %v, and the events %v", want, got)
				}
			})
		})
	}
}

func TestBurnerStartsAndRelayAlarmsAreEvents(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		devices := fiveFamilies(still)
		r.wire(devices...)
		r.start()
		for _, phase := range []uint16{60, 12, 30, 60} {
			for _, d := range devices[:3] {
				d.SetPhase(phase)
			}
			pass(8)
		}
		if starts := r.eventsOf("burner_start"); len(starts) != 3 {
			r.Errorf("the starts are %+v, want one of each burner", starts)
		}
		relay := devices[3]
		relay.SetAlarm(3, sim.AlarmOn)
		relay.SetSensor(2, sim.SensorInterrupted)
		pass(5)
		r.stop()
		r.start()
		pass(20)
		r.wantLatest("d4", "sensor2_temperature", "interrupted")
		relay.SetAlarm(3, sim.AlarmOff)
		relay.SetSensor(2, sim.SensorOK)
		pass(20)
		var got []string
		for _, e := range r.eventsOf("alarm", "alarm_cleared", "sensor_fault", "sensor_fault_cleared") {
			if e.Point != "alarm4_state" { // which the relay raises for any sensor fault
				if ends := strings.HasSuffix(e.Kind, "_cleared"); ends != (e.Check == "") {
					r.Errorf("%s has the advice %q", e.Kind, e.Check)
				}
				got = append(got, e.Kind+": "+e.Text)
			}
		}
		slices.Sort(got)
		if want := []string{"alarm: alarm 3 (trip)", "alarm_cleared: alarm 3 (trip)", "sensor_fault: sensor 2 interruption", "sensor_fault_cleared: sensor 2 interruption"}; !slices.Equal(got, want) {
			r.Errorf("the relay's events are %q", got)
		}
	})
}

func TestALockoutSoonAfterTheFirstContactIsNotTakenForOldHistory(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, sim.Options{Still: true, History: 3})
		pass(4) // the count of starts has been read, the history not
		d.SetPhase(12)
		d.SetPhase(40)
		d.Lockout(0x15, 0)
		d.Reset()
		pass(100)
		r.wantErrors("recovered lockout 0x15", "recovered lockout_cleared 0x15")
		r.wantLatest("d1", "lockout_count", "4")
	})
}

func TestANewLockoutBehindAnOldOneIsAnnouncedAndIsTheOneCleared(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, lagging)
		pass(30)
		d.Lockout(0x21, 0)
		pass(20)
		r.stop()
		d.Reset()
		pass(60)
		d.Lockout(0x15, 0)
		r.start()
		pass(70)
		d.Reset()
		pass(5)
		r.wantErrors("lockout 0x21", "recovered lockout 0x15", "lockout_cleared 0x15")
		if lockouts := r.eventsOf(EventLockout); !lockouts[len(lockouts)-1].Stands {
			r.Error("the recovered lockout does not say that it stands")
		}
		r.wantLatest("d1", "lockout_count", "5")
	})
}

// Code 3 is seen live, and its record has dropped out of the history by the next sweep.
func TestAnExpectationWhoseRecordIsGoneStrikesNoOther(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, lagging)
		pass(40)
		d.Lockout(3, 0)
		pass(2)
		r.stop()
		d.Reset()
		for code := range uint16(9) {
			d.Lockout(10+code, 0)
			pass(5)
			d.Reset()
		}
		r.start()
		pass(300)
		var got []string
		for _, e := range r.eventsOf(EventLockout) {
			got = append(got, e.CodeText)
		}
		if want := "[0x03 0x0A 0x0B 0x0C 0x0D 0x0E 0x0F 0x10 0x11 0x12]"; fmt.Sprint(got) != want {
			r.Errorf("got %q, want %s", got, want)
		}
	})
}

func TestAMissedLockoutIsRecoveredSoonAfterAStart(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, sim.Options{Still: true, History: 9})
		pass(40)
		r.stop()
		d.Lockout(0x15, 0)
		d.Reset()
		r.start()
		pass(13)
		r.wantErrors("recovered lockout 0x15", "recovered lockout_cleared 0x15")
	})
}

func TestOfTwoLockoutsWithOneCodeTheOtherIsRecovered(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, sim.Options{Still: true, History: 3})
		pass(40)
		r.stop()
		d.Lockout(7, 1)
		d.Reset()
		d.Lockout(7, 2)
		r.start()
		pass(60)
		if e := r.eventsOf(EventLockout); len(e) != 2 || *e[0].Diagnostic != 2 || *e[1].Diagnostic != 1 {
			r.Errorf("the events are %+v", e)
		}
	})
}

func TestALockoutsOutputIsNeverThatOfAnEarlierFiring(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still)
		for _, phase := range []uint16{12, 30, 40, 60} { // the last is not seen
			pass(3)
			d.SetPhase(phase)
		}
		d.Lockout(7, 0)
		pass(3)
		if e := r.eventsOf(EventLockout); len(e) != 1 || *e[0].Phase != 60 || e[0].Output != nil {
			r.Errorf("the events are %+v", e)
		}
	})
}

func TestALockoutWhileTheHistoryIsPrintedRepeatsNoRecord(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d, requests := sim.MustDevice(sim.LMV3, 1, sim.Options{Still: true, History: 4}), 0
		r.wire(d)
		r.line.Observe(func(sim.Exchange) {
			requests++
			if requests == 2 {
				d.Lockout(22, 0)
			}
		})
		c := readOnlyCollector(r.logger())
		c.openLine = r.openLine
		histories, err := c.readHistories(r.Context(), r.bus, r.bus.Devices[0])
		if err != nil {
			r.Fatal(err)
		}
		if records := histories[0].Records; len(records) != 9 || records[0].CodeText != "22" {
			r.Errorf("%d records, the newest with code %s; want 9, and 22", len(records), records[0].CodeText)
		}
	})
}
