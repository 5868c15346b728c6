package collector

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/decode"
	sim "modbus-collector/internal/simulator"
)

func TestOnlyListedPointsAreWritten(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.NVAVM2, still, "bms_setpoint", "calibrate_zero", "port_address", "pressure")
		r.set("bms_min_setpoint", "10", WriteRefused, "not listed")
		r.set("pressure", "10", WriteRefused, "read-only")
		r.set("bms_setpiont", "10", WriteRefused, `did you mean "bms_setpoint"`)
		r.set("calibrate_zero", "1", WriteRefused, "only `collector write`")
		r.set("port_address", "9", WriteRefused, "only `collector write`")
		r.ask(WriteRequest{Device: "d9", Point: "bms_setpoint", Value: "10"}, WriteRefused, "no such device")
		r.ask(WriteRequest{
			Device: "d1", Point: "bms_setpoint", Value: "10", Refusal: "it was retained",
		}, WriteRefused, "retained")
		r.ask(WriteRequest{
			Device: "d9", Point: "bms_setpoint", Value: "10", Refusal: "it was retained",
		}, WriteRefused, "retained")
		r.wantWritten()
		r.set("bms_setpoint", "10", WriteDone, "reads back as 10 %")
		r.ask(WriteRequest{Device: "d1", Point: "calibrate_zero", Value: "1", Local: true}, WriteDone, "cannot be read back")
		r.wantWritten("6:4097=10", "6:65408=3")
		r.wantNoRuleBroken()
	})
}

func TestValuesAreCheckedInTheUsersUnits(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(sim.MustDevice(sim.LMV5, 1, still))
		r.bus.Devices[0].Writable = map[string]Bounds{
			"w1_temperature": {}, "w1_pressure": {}, "adaption_output": {}, "program_stop": {},
			"p_value": {new(10.0), new(50.0)},
		}
		r.start()
		r.set("w1_temperature", "2001", WriteRefused, "outside the range")
		r.set("w1_temperature", "80.5", WriteRefused, "nearest")
		r.set("w1_temperature", "NaN", WriteRefused, "expected a number")
		r.set("w1_pressure", "2", WriteRefused, "does not apply")
		r.set("adaption_output", "45", WriteRefused, "multiple of 10")
		r.set("program_stop", "8", WriteRefused, "one of")
		r.set("p_value", "9.9", WriteRefused, "config's min")
		r.set("p_value", "50.1", WriteRefused, "config's max")
		r.wantWritten()
		r.ask(WriteRequest{Device: "d1", Point: "w1_temperature", Value: "194", Units: decode.US}, WriteDone, "194 °F")
		r.set("p_value", "12.5", WriteDone, "12.5 %")
		r.set("program_stop", "Phase 36", WriteDone, "")
		r.wantWritten("6:47=90", "16:135=125", "6:38=3") // 135 takes only function 16
		r.wantNoRuleBroken()
	})
}

func TestAValueWhoseUnitIsNotKnownIsRefused(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, still, "w1_temperature")
		pass(10)
		d.Set(sim.Holding, 18, 1) // °F now, which polling has not yet seen
		r.set("w1_temperature", "90", WriteDone, "90 °C")
		d.SetMissing(sim.Holding, 18, 18, sim.RefuseWithException)
		r.set("w1_temperature", "95", WriteRefused, "unit is not known")
		r.wantWritten("6:47=194")
	})
}

func TestWordsBitsAndClocksAreWrittenWhole(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(sim.MustDevice(sim.LMV5, 1, still), sim.MustDevice(sim.NVAVM2, 2, still), sim.MustDevice(sim.TR440, 3, still))
		r.bus.Devices[0].Writable = map[string]Bounds{"gas_hours": {}, "time_of_day": {}}
		r.bus.Devices[1].Writable = map[string]Bounds{"sleep_mode": {}, "flow_offset": {}}
		r.bus.Devices[2].Writable = map[string]Bounds{"alarm1_limit": {}}
		if err := r.line.Device(2).Operate(4096, 0x101); err != nil {
			r.Fatal(err)
		}
		r.start()
		r.set("gas_hours", "70000", WriteDone, "70000 h")
		r.set("time_of_day", "23:59:59", WriteDone, "")
		r.ask(WriteRequest{Device: "d2", Point: "sleep_mode", Value: "true"}, WriteDone, "")
		r.ask(WriteRequest{Device: "d2", Point: "flow_offset", Value: "5"}, WriteRefused, "`options`")
		r.ask(WriteRequest{Device: "d3", Point: "alarm1_limit", Value: "-5"}, WriteDone, "-5 °C")
		r.wantWritten("16:56=4464 1", "16:53=23 59 59", "6:4096=289", "16:6=65531")
		r.wantNoRuleBroken()
	})
}

func TestSilenceIsNeverSuccessAndNothingIsRetried(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.TR440, still, "alarm1_limit", "reset_alarm")
		d.SetWriteMode(sim.AcknowledgeOnly)
		r.set("alarm1_limit", "90", WriteUnconfirmed, "acknowledged the write, but the point still reads")
		d.SetWriteMode(sim.ApplySilently)
		r.set("alarm1_limit", "91", WriteUnconfirmed, "no reply")
		r.set("reset_alarm", "1", WriteUnconfirmed, "not sent again")
		r.line.SetFault(func(q sim.Request) sim.WireFault {
			return map[bool]sim.WireFault{true: {Kind: sim.Drop}}[q.IsWrite()]
		})
		r.set("alarm1_limit", "92", WriteFailed, "still reads 91")
		pass(60)
		r.wantWritten("16:6=90", "16:6=91", "16:40=1", "16:6=92")
	})
}

func TestEEPROMIsSpared(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(sim.MustDevice(sim.NVAVM2, 1, still), sim.MustDevice(sim.TR440, 2, still))
		for _, d := range r.bus.Devices {
			d.EEPROMBudget, d.Poll = 2, [3]time.Duration{time.Hour, time.Hour, time.Hour}
			d.Writable = map[string]Bounds{"save": {}, "bms_setpoint": {}, "alarm1_limit": {}}
		}
		limit := func(value, result, reason string) {
			r.Helper()
			r.ask(WriteRequest{Device: "d2", Point: "alarm1_limit", Value: value}, result, reason)
		}
		r.start()
		limit("90", WriteDone, "")
		limit("90", WriteUnchanged, "already holds")
		r.failDisk(errors.New("disk full"))
		limit("91", WriteRefused, "could not be stored")
		r.failDisk(nil)
		limit("91", WriteDone, "")
		for _, value := range []string{"1", "2", "3"} {
			r.set("bms_setpoint", value, WriteDone, "") // in RAM on this firmware
		}
		r.set("save", "1", WriteDone, "")
		r.set("save", "1", WriteDone, "")
		r.crash()
		r.start()
		limit("92", WriteRefused, "budget of 2")
		r.set("save", "1", WriteRefused, "budget of 2")
		pass(24*3600 + 1)
		limit("92", WriteDone, "")
		r.wantWritten("16:6=90", "16:6=91", "6:4097=1", "6:4097=2", "6:4097=3", "6:65408=7", "6:65408=7", "16:6=92")
	})
}

func TestTheFirstNVAVSoftwareStoresEachWriteSoEachCounts(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(sim.MustDevice(sim.NVAVM2, 1, sim.Options{Still: true, OldFirmware: sim.RefuseWithException}))
		r.bus.Devices[0].EEPROMBudget, r.bus.Devices[0].Writable = 1, map[string]Bounds{"bms_setpoint": {}}
		r.start()
		r.set("bms_setpoint", "1", WriteDone, "")
		r.set("bms_setpoint", "2", WriteRefused, "budget")
		r.wantWritten("6:4097=1")
	})
}

func TestNothingQueuedIsCarriedOutLater(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV3, still, "program_stop")
		pass(5)
		withdrawn, cancel := context.WithCancel(context.Background())
		cancel()
		if e := r.Write(withdrawn, WriteRequest{Device: "d1", Point: "program_stop", Value: "1"}); e.Result != WriteRefused {
			r.Errorf("a withdrawn write gave %+v", e)
		}
		d.SetDead(true)
		pass(15)
		r.set("program_stop", "1", WriteRefused, "offline")
		d.SetDead(false)
		pass(30)
		r.wantWritten()
	})
}

func TestAFloodOfWritesIsCutShortAndLeavesTimeForLockouts(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.lone(sim.LMV5, still, "weekday")
		pass(20)
		start := time.Now()
		var writers sync.WaitGroup
		for range 40 {
			writers.Go(func() {
				for time.Since(start) < 20*time.Second {
					given := time.Now()
					r.Write(context.Background(), WriteRequest{Device: "d1", Point: "weekday", Value: "3"})
					if waited := time.Since(given); waited > control.LongestWait+2*time.Second {
						r.Errorf("a write waited for %s", waited)
					}
					pass(1)
				}
			})
		}
		pass(10)
		d.Lockout(0x21, 0)
		pass(4)
		r.wantErrors("lockout 0x21")
		writers.Wait()
		r.wantNoRuleBroken()
	})
}

func TestAWriteGoesAheadOfPolling(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still, "weekday")
		pass(20.1)
		given := time.Now()
		r.set("weekday", "3", WriteDone, "")
		after := slices.DeleteFunc(r.exchanges(), func(x sim.Exchange) bool { return x.Time.Before(given) })
		// Only the read under way and those of the burner's identity, at 94 to 122, come first, and the phase alone.
		for _, x := range after[1:slices.IndexFunc(after, sim.Exchange.IsWrite)] {
			if (x.Address < 94 || x.Address > 122) && (x.Address != 0 || x.Count != 1) {
				r.Errorf("the wire had %v first", x)
			}
		}
	})
}

func TestACommandThatASlowBusHeldUpIsNotCarriedOut(t *testing.T) {
	t.Parallel()
	slow := func(r *rig, addresses ...uint16) {
		r.bus.Timeout = 30 * time.Second
		r.lone(sim.LMV5, still, "weekday", "w1_temperature")
		pass(20)
		r.line.SetFault(func(q sim.Request) sim.WireFault {
			return map[bool]sim.WireFault{true: {Kind: sim.Late, Delay: 9 * time.Second}}[slices.Contains(addresses, q.Address)]
		})
	}
	t.Run("before its turn", func(t *testing.T) {
		onFakeClock(t, func(r *rig) {
			slow(r, 0)
			pass(1)
			r.set("weekday", "3", WriteRefused, "busy for more than 5s")
			r.wantWritten()
		})
	})
	t.Run("while its unit was read", func(t *testing.T) {
		onFakeClock(t, func(r *rig) {
			slow(r, 18, 20)
			pass(1)
			r.set("w1_temperature", "90", WriteRefused, "slow to answer")
			r.wantWritten()
		})
	})
}
