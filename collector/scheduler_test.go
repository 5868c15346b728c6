package collector

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

func TestFiveFamiliesShareALineAndBreakNoRule(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(fiveFamilies(sim.Options{History: 3})...)
		r.start()
		pass(150)
		r.wantNoRuleBroken()
		r.wantWritten()
		for _, d := range r.bus.Devices {
			if got, want := len(r.Values(d.Name)), len(d.Points()); got != want {
				r.Errorf("%s has values for %d of its %d points", d.Map.Name, got, want)
			}
		}
		r.wantLogged("level=WARN", 0)
	})
}

func TestLoneLMV5ComesCloseToTheWiresLimit(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.bus.Parity = "none"
		start := time.Now()
		r.lone(sim.LMV5, sim.Options{History: 12})
		pass(240)
		if _, longest := r.gaps("d1", "phase", start); longest > 1150*time.Millisecond {
			r.Errorf("the phase once came after %s, want 1.15 s at most while the first zeros are checked", longest)
		}
		if mean, longest := r.gaps("d1", "phase", start.Add(time.Second)); mean > 594*time.Millisecond || longest > time.Second {
			r.Errorf("the phase comes every %s, and once after %s; want 594ms and 1s at most", mean, longest)
		}
		for point, limit := range map[string]float64{"alarm": 6, "safety_loop": 6, "flue_temperature": 30, "gas_volume": 30, "d_value": 30, "date": 30} {
			if _, longest := r.gaps("d1", point, start); longest.Seconds() > limit {
				r.Errorf("%s once took %s, want %v s at most", point, longest, limit)
			}
		}
		if got := len(r.series("d1", "controller_type")); got != 1 {
			r.Errorf("a constant was read %d times", got)
		}
		r.wantNoRuleBroken()
	})
}

func TestPeriodsAreAsThePlanSays(t *testing.T) {
	t.Parallel()
	burners := func(count int, family sim.Family) func() []*sim.Device {
		return func() (devices []*sim.Device) {
			for i := range count {
				devices = append(devices, sim.MustDevice(family, i+1, still))
			}
			return devices
		}
	}
	for name, devices := range map[string]func() []*sim.Device{
		"five families": func() []*sim.Device { return fiveFamilies(still) }, "four LMV5": burners(4, sim.LMV5),
		"eight LMV5": burners(8, sim.LMV5), "eight LMV3": burners(8, sim.LMV3), "twelve LMV5": burners(12, sim.LMV5), "an idle line": burners(1, sim.TR440),
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.wire(devices()...)
				r.start()
				pass(40 * float64(min(8, len(r.bus.Devices))))
				settled := time.Now()
				pass(240)
				plan := r.bus.Plan()
				for _, read := range plan.Reads {
					if read.Period == 0 {
						continue
					}
					var times []time.Time
					for _, x := range r.exchanges() {
						if int(x.Unit) == read.Device.Address && int(x.Address) == read.Address && int(x.Count) == read.Count && x.Time.After(settled) {
							times = append(times, x.Time)
						}
					}
					mean := times[len(times)-1].Sub(times[0]) / time.Duration(len(times)-1)
					if (mean - read.Period).Abs() > read.Period/10 {
						r.Errorf("%s %s %d comes every %s, and the plan says %s", read.Device.Name, read.Tier, read.Address, mean, read.Period)
					}
				}
				if load := r.Health()[0].Load; load < plan.Load-0.1 || load > plan.Load+0.1 {
					r.Errorf("the load is %.2f, and the plan says %.2f", load, plan.Load)
				}
				r.wantNoRuleBroken()
			})
		})
	}
}

func TestMediumPointsKeepTheirPeriodWhenFastReadsCannot(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		var devices []*sim.Device
		for i := range 8 {
			devices = append(devices, sim.MustDevice(sim.LMV5, i+1, still))
		}
		r.wire(devices...)
		r.start()
		pass(200)
		settled := time.Now()
		pass(60)
		for _, d := range r.bus.Devices {
			for _, point := range []string{"phase", "flame_signal", "alarm"} {
				if mean, _ := r.gaps(d.Name, point, settled); mean > 5200*time.Millisecond {
					r.Errorf("%s %s comes every %s, want 5 s", d.Name, point, mean)
				}
			}
		}
	})
}

func TestExcludedPointsAreNotReadAndMovedOnesFollowTheirTier(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.wire(sim.MustDevice(sim.LMV5, 1, still))
		d := r.bus.Devices[0]
		d.Exclude, d.Tiers = []string{"adaption_active", "o2"}, map[string]devicemaps.Tier{"flue_temperature": devicemaps.Fast, "manual_mode": devicemaps.Slow}
		start := time.Now()
		r.start()
		pass(40)
		r.wantSeen("d1", "o2")
		if mean, _ := r.gaps("d1", "flue_temperature", start.Add(10*time.Second)); mean > time.Second {
			r.Errorf("a point moved to fast comes every %s", mean)
		}
		if slices.ContainsFunc(r.exchanges(), func(x sim.Exchange) bool { return x.Address == 131 }) {
			r.Error("an excluded register is read by itself")
		}
	})
}

func TestReloadLeavesAnUnchangedBusRunning(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.lone(sim.LMV5, still)
		pass(20)
		start := time.Now().Add(-time.Second)
		before, again := r.Devices()[0], r.bus
		reloaded, err := devicemaps.Load("lmv5", "")
		if err != nil {
			r.Fatal(err)
		}
		again.Devices = []*Device{deviceOf(reloaded, 1)}
		again.Devices[0].Writable = map[string]Bounds{}
		r.Apply([]Bus{again})
		pass(5)
		if _, longest := r.gaps("d1", "phase", start); longest > time.Second || r.Devices()[0] != before {
			r.Errorf("the bus was restarted, with a gap of %s", longest)
		}
		changed := *again.Devices[0]
		changed.Name, again.Devices = "renamed", []*Device{&changed}
		r.Apply([]Bus{again})
		pass(5)
		r.wantSeen("renamed", "phase", "60 (operation)")
		r.wantNoRuleBroken()
	})
}

func TestReadOnceGivesEveryPointOrTheLikelyCauses(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		devices := fiveFamilies(still)
		devices[0] = sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, OldFirmware: sim.RefuseWithSilence})
		devices[1].SetDead(true)
		r.wire(devices...)
		c := readOnlyCollector(r.logger())
		c.openLine = r.openLine
		start := time.Now()
		snapshots := c.readOnce(context.Background(), r.bus)
		if took := time.Since(start); took > time.Minute {
			r.Errorf("it took %s", took)
		}
		for i, s := range snapshots {
			if (s.Err != nil) != (i == 1) || s.Err == nil && len(s.Values) != len(s.Device.Points()) {
				r.Errorf("%s gave %d values and the error %v", s.Device.Map.Name, len(s.Values), s.Err)
			}
			for _, v := range s.Values {
				old := i == 0 && v.Point.Address >= 83
				if v.Quality == devicemaps.Stale || (v.Quality == devicemaps.Unsupported) != old && i == 0 {
					r.Errorf("%s %s is %s", s.Device.Map.Name, v.Point.Name, v.Quality)
				}
			}
		}
		if err := snapshots[1].Err; err == nil || !strings.Contains(err.Error(), "parameter 141") {
			r.Errorf("a silent LMV3 gives %v", err)
		}
	})
}

func TestAGuessedReplyTimeDoesNotSlowDevicesThatAreQuicker(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.bus.Baud = 115200
		m := parseMap(r, "{name: m, poll: {fast: 100ms, medium: 100ms}, points: [{name: a, address: 0, tier: fast}, {name: b, address: 9}]}")
		var devices []*sim.Device
		for address := 1; address <= 10; address++ { // 240 ms a round by the guess, and under 100 in truth
			devices, r.bus.Devices = append(devices, sim.MustDevice(sim.Generic, address, still)), append(r.bus.Devices, deviceOf(m, address))
		}
		r.wire(devices...)
		r.line.SetInstant(true)
		r.start()
		pass(6)
		settled := time.Now()
		pass(2)
		for _, point := range []string{"a", "b"} {
			if mean, _ := r.gaps("d7", point, settled); mean > 110*time.Millisecond {
				r.Errorf("%s comes every %s, want 100ms", point, mean)
			}
		}
	})
}

func TestALineThatIsSlowerThanItsMapsStillReadsEverything(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		var devices []*sim.Device
		for i := range 8 {
			devices = append(devices, sim.MustDevice(sim.LMV5, i+1, still))
		}
		r.wire(devices...)
		r.line.SetFault(func(sim.Request) sim.WireFault { return sim.WireFault{Kind: sim.Late, Delay: 40 * time.Millisecond} })
		r.start()
		pass(400)
		for _, d := range r.bus.Devices {
			r.wantSeen(d.Name, "controller_type", "LMV52.200B2")
			if _, longest := r.gaps(d.Name, "phase", time.Now().Add(-time.Minute)); longest > 3*time.Second {
				r.Errorf("the phase of %s had a gap of %s", d.Name, longest)
			}
		}
		r.wantGaps(time.Now().Add(-5*time.Minute), 150, 180, "gas_volume")
	})
}
