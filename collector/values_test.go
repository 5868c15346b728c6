package collector

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	sim "modbus-collector/internal/simulator"
)

// generic starts collecting from a device, d1, with a map of these points.
func (r *rig) generic(mapText string, address uint16, words ...uint16) *sim.Device {
	d := sim.MustDevice(sim.Generic, 1, still)
	d.Set(sim.Holding, address, words...)
	r.wire(d)
	r.bus.Devices = []*Device{deviceOf(parseMap(r, "name: m\n"+mapText), 1)}
	r.start()
	return d
}

func TestAValueNeverHasTheScaleOfAnotherMoment(t *testing.T) {
	t.Parallel()
	const tenths = "cases: [{when: {sf: 0}, scale: 1}, {when: {sf: -1}, scale: 0.1}]"
	for name, c := range map[string]struct {
		point, scale  string
		at            uint16
		before, after [2]uint16 // the value's word, and the scale's
		want          string
	}{
		"a slower neighbour": {"unit: W, " + tenths, "tier: slow", 11, [2]uint16{3000, 0}, [2]uint16{3100, 0xFFFF}, "3000 W, 310 W"},
		"behind a gap":       {"unit: W, " + tenths, "tier: fast", 12, [2]uint16{3000, 0}, [2]uint16{3100, 0xFFFF}, "3000 W, 310 W"},
		"far off":            {"unit: W, " + tenths, "tier: slow", 900, [2]uint16{3000, 0}, [2]uint16{3001, 0xFFFF}, "3000 W, 300.1 W"},
		"an integer":         {"cases: [{when: {sf: 0}, scale: 1}, {when: {sf: 1}, scale: 10}]", "tier: slow", 900, [2]uint16{5000, 0}, [2]uint16{501, 1}, "5000, 5010"},
		"a sign":             {"unit: W, cases: [{when: {sf: 0}, scale: 1}, {when: {sf: 1}, scale: -1}]", "tier: slow", 900, [2]uint16{20, 0}, [2]uint16{21, 1}, "20 W, -21 W"},
		"a counter":          {"counter: true, unit: Wh, cases: [{when: {sf: 0}, scale: 1}, {when: {sf: 1}, scale: 10}]", "tier: slow", 900, [2]uint16{6501, 1}, [2]uint16{65011, 0}, "65010 Wh, 65011 Wh"},
		"a person's setting": {"cases: [{when: {sf: 0}, scale: 0.1, unit: bar}, {when: {sf: 1}, unit: psi}]", "tier: slow, setting: true", 900, [2]uint16{5, 0}, [2]uint16{7, 1}, "0.5 bar, 0.483 bar"},
	} {
		// The device changes both after each of its first requests in turn, so also between a value and its confirmation.
		for moment := range 6 {
			t.Run(fmt.Sprint(name, " ", moment), func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					text := fmt.Sprintf("points: [{name: v, address: 10, tier: fast, %s}, {name: sf, address: %d, type: s16, %s}]", c.point, c.at, c.scale)
					words := make([]uint16, c.at-9)
					words[0], words[c.at-10] = c.before[0], c.before[1]
					d, requests := r.generic(text, 10, words...), 0
					pass(5)
					r.line.Observe(func(sim.Exchange) {
						requests++
						if requests > moment {
							d.Set(sim.Holding, 10, c.after[0])
							d.Set(sim.Holding, c.at, c.after[1])
						}
					})
					pass(15)
					r.wantSeen("d1", "v", strings.Split(c.want, ", ")...)
				})
			})
		}
	}
}

func TestAValueReadJustBeforeItsScaleChangesIsDropped(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.generic("points: [{name: v, address: 10, tier: fast, unit: W, cases: [{when: {sf: 0}, scale: 1}, {when: {sf: 1}, scale: 0.1}]}, {name: sf, address: 12}]", 10, 3000, 0, 0)
		pass(5.5)
		d.Set(sim.Holding, 10, 2900)
		r.line.Observe(func(x sim.Exchange) {
			if x.Address == 10 {
				d.Set(sim.Holding, 10, 3100, 0, 1)
			}
		})
		pass(5)
		r.wantSeen("d1", "v", "3000 W", "310 W") // 2900 W was true, but nothing can tell it from 290 W
	})
}

func TestAScaleThatChangesByItselfIsSeenAsSoonAsItsValueWouldBe(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.generic("points: [{name: v, address: 0, tier: fast, cases: [{when: {sf: 0}, scale: 1}, {when: {sf: 1}, scale: 10}]}, {name: sf, address: 2, tier: slow}]", 0, 500, 0, 0)
		pass(5)
		d.Set(sim.Holding, 2, 1)
		pass(2.5)
		r.wantSeen("d1", "v", "500", "5000")
	})
}

func TestAWildReadingOfASmallFloatCounterIsHeldBack(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.generic("points: [{name: n, address: 0, type: f32, counter: true, tier: fast}]", 0, 0x4020, 0) // 2.5
		for _, high := range []uint16{0x4128, 0x4020} {                                                       // 10.5, and back
			pass(1.5)
			d.Set(sim.Holding, 0, high)
		}
		pass(3)
		r.wantSeen("d1", "n", "2.5")
	})
}

func TestAScaleIsReadInTheSameRequestWhereThatIsLegal(t *testing.T) {
	m := parseMap(t, `{name: m, limits: {read_words: 4}, points: [{name: a, address: 0, tier: fast}, {name: b, address: 1, type: u32, tier: fast},
		{name: v, address: 3, tier: fast, cases: [{when: {sf: 0}, scale: 1}, {when: {sf: 1}, scale: 10}]}, {name: sf, address: 4, tier: slow}]}`)
	for _, read := range (Bus{URL: "tcp://x:502", Devices: []*Device{deviceOf(m, 1)}}).Plan().Reads {
		if slices.Contains(read.Points, m.Point("v")) != slices.Contains(read.Points, m.Point("sf")) {
			t.Errorf("the read of %d from %d has only one of them", read.Count, read.Address)
		}
	}
}

func TestAChangeFromBarToPsiGivesNoFalsePressure(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := sim.MustDevice(sim.LMV5, 1, sim.Options{Still: true, PressureSensor: true})
		d.Set(sim.Holding, 11, 5, 5)
		r.wire(d)
		r.start()
		pass(6)
		d.Set(sim.Holding, 11, 7, 7)
		d.Set(sim.Holding, 19, 1)
		pass(5)
		r.wantSeen("d1", "actual_pressure", "0.5 bar", "0.483 bar")
	})
}

func TestCountersAreGuardedBothWays(t *testing.T) {
	t.Parallel()
	type stretch struct {
		value   uint32
		seconds float64
	}
	for name, c := range map[string]struct {
		keys     string
		readings []stretch
		want     string
	}{
		"a wild reading":              {"", []stretch{{0xFFFFFFFF, 2}, {500001, 2}}, "500001"},
		"a wrong high word":           {"", []stretch{{565536, 1}, {500001, 2}}, "500001"},
		"a wild reading after a leap": {"", []stretch{{500900, 3}, {900000, 1}, {501800, 5}}, "501800"},
		"a true leap":                 {"", []stretch{{500900, 5}, {501800, 1}}, "500900 501800"},
		"a true doubling":             {"", []stretch{{2000000, 32}}, "2000000"},
		"a leap that counts on":       {"", []stretch{{2000000, 1}, {2000001, 1}, {2000002, 1}}, "2000002"},
		"minutes of 0":                {"", []stretch{{0, 600}, {500001, 2}}, "invalid 500001"},
		"a step back":                 {"", []stretch{{499999, 600}, {500001, 2}}, "invalid 500001"},
		"a reset that counts again":   {"", []stretch{{0, 60}, {1, 20}, {2, 20}}, "invalid 2"},
		"a reset each midnight":       {", resets: true", []stretch{{0, 35}, {1, 2}}, "invalid 0 1"},
		"an underflow that stands":    {"", []stretch{{0xFFFFFFF0, 600}, {500001, 2}}, "invalid 500001"},
		"an underflow that counts":    {"", []stretch{{0xFFFFFFF0, 20}, {0xFFFFFFF1, 20}, {0xFFFFFFF2, 20}, {1, 35}}, "invalid 1"},
		"a leap that only stands":     {"", []stretch{{0x7FFF0000, 600}, {500001, 2}}, "invalid 500001"},
		"a new meter that counts":     {"", []stretch{{600000000, 40}, {600000001, 2}, {600000002, 2}}, "invalid 600000002"},
		"a reset by a person":         {", access: rw", []stretch{{0, 35}}, "invalid 0"},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.generic("points: [{name: n, address: 0, type: u32, counter: true, tier: fast"+c.keys+"}]", 0, 500000>>16, 500000&0xFFFF)
				pass(2.5)
				for _, s := range c.readings {
					d.Set(sim.Holding, 0, uint16(s.value>>16), uint16(s.value))
					pass(s.seconds)
				}
				r.wantSeen("d1", "n", strings.Fields("500000 "+c.want)...)
			})
		})
	}
}
