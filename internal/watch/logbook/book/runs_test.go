package book

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/simulator"
)

// play takes steps such as "30x20" (phase 30 for 20 s), "+" (the control counts a start), "restart" and "outage".
func (r *rig) play(script string) {
	starts := 100.0
	for step := range strings.FieldsSeq(script) {
		var phase, seconds int
		switch step {
		case "+":
			starts++
		case "restart":
			r.restart(time.Minute)
		case "outage":
			r.outage(time.Minute)
		default:
			if _, err := fmt.Sscanf(step, "%dx%d", &phase, &seconds); err != nil {
				r.t.Fatal(step, err)
			}
			r.hold(seconds, values{"phase": float64(phase), "startup_count": starts, "fuel": 0, "output": 40})
		}
	}
}

func summary(runs []collector.Event) (all []string) {
	for _, e := range runs {
		text := e.Outcome + " ?"
		if e.SecondsFired != nil {
			text = fmt.Sprint(e.Outcome, " ", *e.SecondsFired)
		}
		if e.Incomplete {
			text += " incomplete"
		}
		if e.UnseenStarts > 0 {
			text += fmt.Sprint(" after ", e.UnseenStarts, " unseen")
		}
		all = append(all, text)
	}
	return all
}

func TestEachStartGivesOneRecord(t *testing.T) {
	const start, stop = "+ 22x3 30x20 40x5 ", " 70x5 74x9 12x9"
	for _, c := range []struct {
		name, script   string
		want           []string
		starts, unseen int64
	}{
		{"a plain run", "12x5 " + start + "60x100" + stop, []string{"ran 105"}, 1, 0},
		{"the demand ends in prepurge", "12x5 + 22x3 30x9 74x9 12x9", []string{"aborted 0"}, 1, 0},
		{"no flame", "12x5 " + start + "1x30 0x9 12x9", []string{"lockout 5"}, 1, 0},
		{"a lockout in operation", "12x5 " + start + "60x20 0x9", []string{"lockout 25"}, 1, 0},
		{"a fault, and a second try", "12x5 " + start + "1x5 10x2 12x1 " + start + "60x10" + stop, []string{"aborted 5", "ran 15"}, 2, 0},
		{"a lockout in standby", "12x5 0x9 12x9", nil, 0, 0},
		{"valve proving at shutdown", "12x5 " + start + "60x10 80x3 81x9 82x3 83x9" + stop, []string{"ran 15"}, 1, 0},
		{"standby too short to see", "12x5 " + start + "60x10 70x5 " + start + "60x20" + stop, []string{"ran 15", "ran 25"}, 2, 0},
		{"an abort, with standby too short to see", "12x5 + 22x3 30x9 74x5 " + start + "60x20" + stop, []string{"aborted 0", "ran 25"}, 2, 0},
		{"the counter is ahead of the phase", "12x5 + 12x1 22x3 40x5 60x10" + stop, []string{"ran 15"}, 1, 0},
		{"first seen in operation", "60x50" + stop, nil, 0, 0},
		{"first seen in prepurge", "30x9 40x5 60x10" + stop + " outage + 12x9", []string{"ran 15 incomplete"}, 1, 1},
		{"a restart within a run", "12x5 " + start + "60x50 restart 60x50" + stop, []string{"ran 165 incomplete"}, 1, 0},
		{"an outage within a run", "12x5 " + start + "60x50 outage 60x50" + stop, []string{"ran 165 incomplete"}, 1, 0},
		{"another run after the gap", "12x5 " + start + "60x50 restart + 60x50" + stop, []string{"ran ? incomplete"}, 2, 1},
		{"it ended in the gap", "12x5 " + start + "60x50 outage 12x9", []string{"ran ? incomplete"}, 1, 0},
		{"it locked out in the gap", "12x5 " + start + "60x50 restart 0x9", []string{"lockout ? incomplete"}, 1, 0},
		{"a start whose end was not seen", "12x5 + 22x3 30x5 outage 12x9", []string{" ? incomplete"}, 1, 0},
		{"starts in a gap", "12x5 restart + + + 12x9 " + start + "60x10" + stop, []string{"ran 15 after 3 unseen"}, 4, 3},
	} {
		r := newRig(t, "lmv5", "2026-01-10 12:00:00")
		r.play(c.script)
		if diff := cmp.Diff(c.want, summary(r.runs)); diff != "" {
			t.Errorf("%s: the runs (-want +got):\n%s", c.name, diff)
		}
		if got := r.total(); got.Starts != c.starts || got.UnseenStarts != c.unseen {
			t.Errorf("%s: %d starts, %d unseen; want %d, %d", c.name, got.Starts, got.UnseenStarts, c.starts, c.unseen)
		}
	}
}

func TestTheFlameAtIgnitionAllowsForTheRefreshOfAnLMV5(t *testing.T) {
	r := newRig(t, "lmv5", "2026-01-10 12:00:00")
	r.hold(3, values{"phase": 12, "flame_signal": 0})
	r.hold(3, values{"phase": 30, "flame_signal": 0})
	r.hold(6, values{"phase": 40, "flame_signal": 0})
	r.hold(20, values{"phase": 60, "flame_signal": 55, "output": 20})
	r.hold(60, values{"phase": 60, "flame_signal": 80, "output": 60})
	r.hold(5, values{"phase": 12, "flame_signal": 0})
	e := r.runs[0]
	// Fuel came 6 to 7 s before that reading, which shows what was measured up to 5 s earlier.
	got := []float64{*e.FlameAtIgnition, *e.FlameAfterSeconds, e.FlameAfterSecondsPlusMinus, *e.FlameSettled, *e.MeanOutput}
	if diff := cmp.Diff([]float64{55, 4, 3.1, 80, 50}, got); diff != "" {
		t.Errorf("ignition, its time, its uncertainty, settled, mean output (-want +got):\n%s", diff)
	}
}

// readSimulator reads all points of a simulated burner.
func (r *rig) readSimulator(d *simulator.Device, decoder *decode.Decoder) {
	r.take(decoder.Decode(nil, r.lowPoints(), 0, d.Get(simulator.Holding, 0, 82)))
}

func TestSimulatedBurnersAgreeWithTheirCountersAndTheirSequence(t *testing.T) {
	// The lengths are the simulator's. It moves in steps of 0.2 s.
	lengths := map[int64]float64{22: 3, 24: 8, 36: 7, 38: 2, 40: 3}
	for _, family := range []simulator.Family{simulator.LMV5, simulator.LMV3, simulator.LMV6} {
		r := newRig(t, string(family), "2026-03-28 20:00:00")
		d := simulator.MustDevice(family, 1, simulator.Options{
			Seed: 3, Now: func() time.Time { return r.now }, MeanTimeBetweenLockouts: 2 * time.Hour, SafetyPhase: time.Second,
		})
		decoder := decode.New(r.device.Map.Points, nil)
		starts := func() int64 { return int64(d.Word(simulator.Holding, 21)) + int64(d.Word(simulator.Holding, 22))<<16 }
		first := starts()
		for step := range 30_000 {
			r.readSimulator(d, decoder)
			if step == 15_000 {
				r.restart(5 * time.Hour)
			}
			r.now = r.now.Add(700 * time.Millisecond)
		}
		total := r.total()
		if want := starts() - first; total.Starts != want || total.UnseenStarts < 5 {
			t.Errorf("%s: %d starts, %d unseen; the counter has %d", family, total.Starts, total.UnseenStarts, want)
		}
		if missing := total.Starts - total.UnseenStarts - int64(len(r.runs)); missing < 0 || missing > 1 {
			t.Errorf("%s: %d runs for %d starts, %d unseen", family, len(r.runs), total.Starts, total.UnseenStarts)
		}
		if off := total.FiredSeconds/3600 - total.Counters["hours_run"]; math.Abs(off) > 1 || total.UnseenFiredSeconds < 3600 {
			t.Errorf("%s: fired %.0f s, unseen %.0f s; the counter has %v h", family, total.FiredSeconds, total.UnseenFiredSeconds, total.Counters["hours_run"])
		}
		var timed, lockouts int
		for _, e := range r.runs {
			if e.Outcome == collector.RunLockout {
				lockouts++
			}
			for _, p := range e.StartPhases {
				want, known := lengths[p.Phase]
				if !known || e.Outcome != collector.RunRan {
					continue
				}
				timed++
				if math.Abs(p.Seconds-want) > p.PlusMinus+0.2 || p.PlusMinus > 0.9 {
					t.Errorf("%s: phase %d took %v ± %v s, want %v", family, p.Phase, p.Seconds, p.PlusMinus, want)
				}
			}
		}
		if timed < 30 || lockouts == 0 {
			t.Errorf("%s: only %d phases timed, and %d lockouts", family, timed, lockouts)
		}
	}
}
