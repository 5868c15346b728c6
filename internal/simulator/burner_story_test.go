package simulator

import (
	"testing"
	"time"
)

// Registers and bits are those of the manuals: 0 phase, 10 output, 13 flame, 25 to 28 the error, and 35 the inputs.
func TestEachStoryShowsBeforeItsLockout(t *testing.T) {
	const safetyLoop, gasMinimum = 1 << 8, 1 << 10
	for name, c := range map[string]struct {
		family       Family
		story        Story
		code, opened uint16
		before       func(phase, output, flame uint16) bool
	}{
		"loop":       {LMV5, SafetyLoopOpens, 0x21, safetyLoop, func(_, _, _ uint16) bool { return true }},
		"LMV62 loop": {LMV6, SafetyLoopOpens, 904, safetyLoop, func(_, _, _ uint16) bool { return true }},
		"gas":        {LMV5, GasPressureSags, 0x2F, gasMinimum, func(phase, output, _ uint16) bool { return phase == 60 && output == 1000 }},
		"fading":     {LMV3, FlameFades, 7, 0, func(phase, _, flame uint16) bool { return phase == 60 && flame > 0 && flame < 200 }},
		"no flame":   {LMV3, NoFlameAtStart, 2, 0, func(phase, _, flame uint16) bool { return phase == 42 && flame == 0 }},
	} {
		for minutes := 5; minutes < 35; minutes++ { // a whole cycle of the boiler
			clock := newClock()
			d := MustDevice(c.family, 1, Options{Now: clock.now})
			d.ScheduleStory(c.story, time.Duration(minutes)*time.Minute)
			open := func() uint16 { return ^d.Word(Holding, 35) & (safetyLoop | gasMinimum) }
			clock.pass(time.Duration(minutes)*time.Minute - time.Millisecond)
			if r := d.Get(Holding, 0, 14); !c.before(r[0], r[10], r[13]) || open() != 0 {
				t.Errorf("%s after %d min: before the error, the registers are %v and %#x is open", name, minutes, r, open())
			}
			clock.pass(time.Second)
			if code := d.Word(Holding, 25); code != c.code || open() != c.opened || len(d.Lockouts()) != 1 {
				t.Errorf("%s after %d min: code %d, and %#x is open", name, minutes, code, open())
			}
			clock.pass(time.Minute)
			if d.Lockouts()[0].Cleared.IsZero() || open() != 0 {
				t.Errorf("%s after %d min: it is not over", name, minutes)
			}
		}
	}
}
