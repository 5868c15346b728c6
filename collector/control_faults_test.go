package collector

import (
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

// These are the shell's side of what internal/control proves by search: the same cases, over a simulated line.

func (r *rig) spoilWrites(kind sim.FaultKind, address uint16) {
	r.line.SetFault(func(q sim.Request) sim.WireFault {
		return map[bool]sim.WireFault{true: {Kind: kind}}[q.IsWrite() && q.Address == address]
	})
}

func (r *rig) wantWord(address, want uint16) {
	r.Helper()
	if got := r.line.Device(1).Word(sim.Holding, address); got != want {
		r.Errorf("register %d holds %d, want %d", address, got, want)
	}
}

func TestAnOffWhoseAcknowledgementIsDamagedIsNotUndone(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV3, still, "remote_output", "remote_operation")
		r.set("remote_output", "50", WriteDone, "")
		r.spoilWrites(sim.Damaged, 43)
		r.set("remote_operation", "off", WriteUnconfirmed, "")
		r.line.SetFault(nil)
		pass(7)
		r.set("remote_output", "50", WriteDone, "remote_operation stays 2 (off)")
		r.stop() // and not by a restart either
		r.start()
		r.set("remote_output", "50", WriteDone, "stays 2 (off)")
		r.wantWord(43, 2)
	})
}

func TestAnOldSetpointOutsideTheBoundsNeverComesIntoForce(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still, "remote_output")
		r.set("remote_output", "100", WriteDone, "")
		r.stop()
		r.bus.Devices[0].Writable = map[string]Bounds{"remote_output": {Max: new(40.0)}, "remote_temperature": {}}
		r.start()
		r.set("remote_temperature", "80", WriteDone, "")
		r.spoilWrites(sim.Drop, 45)
		r.set("remote_output", "30", WriteFailed, "")
		r.wantWritten("6:41=1", "6:43=1", "6:45=1000", "6:41=0", "6:43=0", "6:41=1", "6:44=80", "6:45=300")
	})
}

func TestNothingIsWrittenUntilIdentifyHasHeld(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		device  sim.Family
		asMap   string
		prepare func(*rig, *sim.Device)
	}{
		"a TR440 as lmv5": {sim.TR440, "lmv5", func(*rig, *sim.Device) {}},
		"a blank type as lmv3": {sim.LMV5, "lmv3", func(_ *rig, d *sim.Device) {
			d.Set(sim.Holding, 98, make([]uint16, 8)...)
		}},
		"a type that cannot be read": {sim.LMV3, "lmv3", func(_ *rig, d *sim.Device) {
			d.SetMissing(sim.Holding, 98, 105, sim.RefuseWithSilence)
		}},
		"a type that the config excludes": {sim.LMV5, "lmv6", func(r *rig, _ *sim.Device) {
			r.bus.Devices[0].Exclude = []string{"controller_type"}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := sim.MustDevice(c.device, 1, still)
				r.wire(d)
				r.bus.Devices[0].Map, r.bus.Devices[0].Writable = builtin(r, c.asMap), map[string]Bounds{"remote_timeout": {}}
				c.prepare(r, d)
				r.start()
				for range 3 {
					r.set("remote_timeout", "1", WriteRefused, "its map")
					pass(50)
				}
				r.wantWritten()
			})
		})
	}
}

func TestOldFirmwareIsIdentifiedByTheSecondRuleAndWritten(t *testing.T) {
	t.Parallel()
	for name, refusal := range map[string]sim.Refusal{
		"refused": sim.RefuseWithException, "ignored": sim.RefuseWithSilence,
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.lone(sim.LMV5, sim.Options{Still: true, OldFirmware: refusal}, "weekday")
				r.set("weekday", "3", WriteDone, "")
				pass(90)
				r.set("weekday", "4", WriteDone, "")
			})
		})
	}
}

func TestTheOperatorWinsThoughTheBurnerIsUnreachableForLongerThanALease(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still, "remote_output")
		r.set("remote_output", "50", WriteDone, "")
		r.operate(41, 0)
		for i := range 12 {
			pass(8)
			d.SetDead(i >= 2 && i < 7)
			r.set("remote_output", "50", WriteRefused, "")
		}
		r.wantRemote(false)
		pass(21)
		r.set("remote_output", "50", WriteDone, "")
	})
}

func TestAFewReadingsOfLocalDoNotOrphanRemoteMode(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still, "remote_output")
		r.set("remote_output", "50", WriteDone, "")
		d.Set(sim.Holding, 41, 0)
		pass(6)
		d.Unpin(sim.Holding, 41)
		pass(6)
		r.set("remote_output", "60", WriteDone, "")
		pass(25)
		r.wantRemote(false)
	})
}

func TestRemoteModeWithoutOurLeaseIsSaidAndCanBeForcedToLocal(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV3, still, "remote_output")
		r.operate(41, 1)
		pass(60)
		r.wantLogged("remote mode without a lease", 1)
		if !r.Health()[0].Devices[0].RemoteWithoutLease {
			r.Error("the health does not say so")
		}
		force := WriteRequest{Device: "d1", Point: "remote_mode", Value: "local", Force: true}
		r.ask(force, WriteRefused, "only from `collector write`")
		force.Local, force.Value = true, "remote"
		r.ask(force, WriteRefused, "only returns a burner to local")
		r.wantWritten()
		force.Value = "local"
		r.ask(force, WriteDone, "")
		r.wantRemote(false)
		if r.Health()[0].Devices[0].RemoteWithoutLease {
			r.Error("the health still says so")
		}
	})
}

func TestALeaseLostDuringAWriteIsNoSuccess(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, still, "remote_output")
		r.set("remote_output", "50", WriteDone, "")
		r.line.Observe(func(x sim.Exchange) {
			if x.IsWrite() && x.Address == 45 { // the operator steps in, and the setpoint is slow to show
				r.operate(41, 0)
				d.Set(sim.Holding, 45, 500)
				time.AfterFunc(1200*time.Millisecond, func() { d.Unpin(sim.Holding, 45) })
			}
		})
		r.set("remote_output", "60", WriteFailed, "left remote mode during the write")
	})
}

func TestAReleaseThatFailsIsMadeAgain(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV3, still, "remote_output")
		r.set("remote_output", "50", WriteDone, "")
		r.spoilWrites(sim.Drop, 41)
		pass(60)
		r.wantLogged("could not be returned to local mode", 1)
		r.line.SetFault(nil)
		pass(10)
		r.wantRemote(false)
	})
}

func TestAStopThatCannotReachTheBurnerEndsTheStoredLease(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV3, 1, still)
		r.wire(d)
		r.bus.Devices[0].Writable, r.bus.Devices[0].Lease = map[string]Bounds{"remote_output": {}}, time.Hour
		r.start()
		r.set("remote_output", "50", WriteDone, "")
		d.SetDead(true)
		r.stop()
		d.SetDead(false)
		r.start()
		pass(10)
		r.wantRemote(false)
	})
}

func TestALeaseIsFoundAfterACrashUnderAnotherURL(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV3, still, "remote_output")
		r.set("remote_output", "50", WriteDone, "")
		r.stop()
		r.bus.URL = "rtu:///usb1"
		r.start()
		r.set("remote_output", "50", WriteDone, "")
		r.crash()
		r.bus.URL = "rtu:///test"
		r.start()
		pass(25)
		r.wantRemote(false)
		r.wantLogged("no longer polled", 0)
	})
}

func TestALeaseIsKeptAndReportedIfTheNewMapHasNoRemote(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV3, still, "remote_output")
		r.set("remote_output", "50", WriteDone, "")
		r.crash()
		right := r.bus.Devices[0]
		r.bus.Devices = []*Device{deviceOf(parseMap(r, "{name: m, points: [{name: phase, address: 0}]}"), 1)}
		r.start()
		pass(60)
		r.wantLogged("has no `remote`", 1)
		if e := r.eventsOf(EventWrite); len(e) != 2 || e[1].Result != WriteFailed || r.Health()[0].Devices[0].Problem == "" {
			r.Errorf("the events are %+v, and the health is %+v", e, r.Health())
		}
		r.stop()
		r.bus.Devices = []*Device{right}
		r.start()
		pass(10)
		r.wantRemote(false)
	})
}

func TestASetpointThatAChangeOfUnitTakesOutOfBoundsEndsTheLease(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, USUnits: true})
		r.wire(d)
		r.bus.Devices[0].Writable = map[string]Bounds{"remote_temperature": {Max: new(85.0)}}
		r.bus.Devices[0].Lease = time.Hour
		r.start()
		r.set("remote_temperature", "80", WriteDone, "")
		pass(40)
		r.wantRemote(true)
		d.Set(sim.Holding, 18, 0) // its 176 now means °C
		pass(30)
		r.wantRemote(false)
		r.wantLogged("above the config's max of 85", 1)
	})
}

func TestAnOffThatHasWaitedBehindASlowWriteIsCarriedOut(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV3, still, "remote_output", "remote_operation")
		r.line.SetFault(func(sim.Request) sim.WireFault {
			return sim.WireFault{Kind: sim.Late, Delay: 600 * time.Millisecond}
		})
		pass(60)
		setpointDone := make(chan time.Time, 1)
		go func() {
			r.set("remote_output", "50", WriteDone, "")
			setpointDone <- time.Now()
		}()
		for len(r.written()) == 0 { // until then, the off would cancel it
			pass(0.1)
		}
		sent := time.Now()
		r.set("remote_operation", "off", WriteDone, "")
		if waited := (<-setpointDone).Sub(sent); waited <= 5*time.Second {
			r.Errorf("the off waited only %s, which any command may", waited)
		}
		r.wantWord(43, 2)
	})
}
