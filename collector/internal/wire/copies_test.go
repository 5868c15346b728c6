package wire

import (
	"slices"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

var slowLink = sim.Habits{RoundTrip: 30 * ms}

// script gives the next requests their faults, and sets register 100 of unit 1 before each.
func (r *rig) script(values []uint16, faults ...sim.WireFault) {
	r.sim.SetFault(func(sim.Request) (f sim.WireFault) {
		if len(values) > 0 {
			r.sim.Device(1).Set(sim.Holding, 100, values[0])
			values = values[1:]
		}
		if len(faults) > 0 {
			f, faults = faults[0], faults[1:]
		}
		return f
	})
}

// learnPace reads the value 1 until the line knows how long a reply takes, and returns that time.
func (r *rig) learnPace() time.Duration {
	r.script([]uint16{1})
	for range 2 * enoughReplies {
		r.want(read(1, 100, 1), 1)
	}
	start := time.Now()
	r.want(read(1, 100, 1), 1)
	return time.Since(start)
}

// The copy is moved through the time of the change and of the read that checks it.
func TestACopyDoesNotUndoAChangeThatWasHeard(t *testing.T) {
	for delay := 25 * ms; delay < 120*ms; delay += 3 * ms {
		onFakeClock(t, transparentGateway, slowLink, func(r *rig) {
			pace := r.learnPace()
			r.script([]uint16{1, 2}, sim.WireFault{Kind: sim.Doubled, Delay: pace + delay})
			r.want(read(1, 100, 1), 1)
			if words, err := r.Do(read(1, 100, 1)); err != nil || words[0] != 2 {
				r.Errorf("with the copy %s late: got %v and %v, want 2", delay, words, err)
			}
		})
	}
}

func TestAValueThatFlickersWithEachRequestStillComes(t *testing.T) {
	onFakeClock(t, transparentGateway, slowLink, func(r *rig) {
		r.learnPace()
		r.script([]uint16{2, 2, 1, 1}, sim.WireFault{Kind: sim.Doubled})
		r.want(read(1, 100, 1), 2)
		r.want(read(1, 100, 1), 1)
		r.script(slices.Repeat([]uint16{2, 1}, 10))
		if _, err := r.Do(read(1, 100, 1)); err != nil {
			r.Error(err)
		}
	})
}

func TestAnOldValueIsNotTakenBesideASpoiltReply(t *testing.T) {
	for _, spoilt := range []sim.FaultKind{sim.Damaged, sim.CutShort, sim.OtherUnit} {
		onFakeClock(t, serialLine, slowLink, func(r *rig) {
			pace := r.learnPace()
			r.script([]uint16{2, 3, 4}, sim.WireFault{Kind: sim.Doubled, Delay: 2*pace + ms}, sim.WireFault{}, sim.WireFault{Kind: spoilt})
			r.want(read(1, 100, 1), 2)
			r.want(read(1, 100, 1), 3)
			if words, err := r.Do(read(1, 100, 1)); err == nil && words[0] != 4 {
				r.Errorf("beside a reply that is %v: got %v, want 4", spoilt, words)
			}
		})
	}
}
