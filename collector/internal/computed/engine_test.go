package computed

import (
	"math"
	"testing"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

const meter = `
name: meter
points:
  - {name: a, address: 0, type: f32}
  - {name: b, address: 2, type: f32}
  - {name: ratio, address: 4, type: f32, tier: constant}
  - {name: hot, address: 6, type: f32, unit: °F}
  - {name: volume, address: 8, unit: m³, scale: 0.1, counter: true}
  - {name: double, expression: 2 * x}
  - {name: x, expression: `

// rig runs a map whose point x has the expression under test.
type rig struct {
	*testing.T
	*Engine
	m       *devicemaps.Map
	now     clock.Moment
	store   map[string][]byte
	results map[string]Result
}

func newRig(t *testing.T, expression string) *rig {
	m, err := devicemaps.Parse("meter.yaml", []byte(meter+`"`+expression+`"}`))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{T: t, m: m, now: clock.Moment{Run: "a", Milli: 1e12}, store: map[string][]byte{}}
	r.start(nil)
	return r
}

func (r *rig) start(replaced *Engine) {
	r.results = map[string]Result{}
	r.Engine = New([]Device{{Name: "m", ID: "m", Points: r.m.Points, Period: func(p *devicemaps.Point) time.Duration {
		if p.Tier == devicemaps.Constant {
			return 0
		}
		return time.Minute
	}}})
	r.Recall(replaced, func(key string) []byte { return r.store[key] })
}

func (r *rig) restart(after time.Duration) {
	for _, entry := range r.Unsaved(r.now, true) {
		r.store[entry.Key] = entry.Value
	}
	r.now = r.now.Add(after)
	r.now.Run += "a"
	r.start(nil)
}

func (r *rig) give(after time.Duration, s decode.Sample) {
	r.now = r.now.Add(after)
	for _, result := range r.Take(nil, "m", []decode.Sample{s}, r.now, clock.Timeline{Now: r.now}) {
		r.results[result.Point.Name] = result
	}
}

func (r *rig) read(after time.Duration, name string, value float64) {
	p := r.m.Point(name)
	r.give(after, decode.Sample{Point: p, Float: value, Unit: p.Codings[0].Unit, Quality: devicemaps.Good})
}

func (r *rig) lose(name string, why devicemaps.Quality) {
	r.give(time.Second, decode.Missing(r.m.Point(name), why))
}

// count reads the volume each minute, while it rises by 0.1 m³ a minute. It returns the last reading.
func (r *rig) count(from float64, minutes int) float64 {
	for range minutes {
		from = math.Mod(math.Round(from*10+1), 65536) / 10
		r.read(time.Minute, "volume", from)
	}
	return from
}

func (r *rig) want(when, want string) {
	r.Helper()
	if got := r.results["x"].String(); got != want {
		r.Errorf("%s: x is %s, want %s", when, got, want)
	}
}

func TestAResultIsAsGoodAndAsOldAsItsInputs(t *testing.T) {
	r := newRig(t, "ratio * a / b")
	r.read(0, "ratio", 10)
	r.read(time.Hour, "a", 0.3)
	readA := r.now
	r.want("before b is read", "unknown")
	r.read(time.Second, "b", 2)
	r.want("with all inputs", "1.5")
	if double := r.results["double"]; double.Float != 3 || double.At != readA {
		t.Errorf("double is %v at %v, want 3 at a's time, %v", double.Sample, double.At, readA)
	}
	r.read(time.Second, "b", 0)
	r.want("while a is not read again", "1.5")
	r.read(time.Second, "a", 0.3)
	r.want("divided by 0", "invalid")
	r.lose("b", devicemaps.ShortCircuit)
	r.want("with b lost", "short_circuit")
	if double := r.results["double"]; double.Quality != devicemaps.ShortCircuit || !double.QualityChanged {
		t.Errorf("double is %+v, want a change to short_circuit", double)
	}
	r.read(time.Second, "b", 3)
	r.read(time.Second, "a", 0.0003)
	r.want("with b back", "0.001")
}

func TestInputsAreMetric(t *testing.T) {
	r := newRig(t, "hot - 1")
	r.read(0, "hot", 212)
	r.want("at 212 °F", "99")
}

func TestIncreaseOverADay(t *testing.T) {
	r := newRig(t, "increase(volume, 1d)")
	volume := r.count(6400, 1440)
	r.want("a minute too early", "not_applicable")
	volume = r.count(volume, 1)
	r.want("after a day", "144")
	volume = r.count(volume, 600)
	r.want("across the wrap at 6553.6", "144")
	r.restart(3 * time.Hour)
	r.count(volume+18, 1)
	r.want("after 3 hours without the collector", "144")
	volume = r.count(0, 20*60)
	r.want("across a reset", "144")
	volume = r.count(volume, 2*60)
	r.want("while the day starts in the gap", "not_applicable")
	r.count(volume, 2*60)
	r.want("once the gap has left the window", "144")
	if marks := len(r.memories[0].state.Window.Marks); marks > 2*marksPerWindow {
		t.Errorf("%d marks are kept, want at most %d", marks, 2*marksPerWindow)
	}
}

func TestWhatACounterHidesIsNotGuessed(t *testing.T) {
	r := newRig(t, "rate(volume, 10h)")
	r.count(3000, 601)
	r.want("at first", "6")
	r.restart(time.Hour)
	r.count(0, 1)
	r.want("after a reset in a gap", "not_applicable")

	r = newRig(t, "rate(volume, 10h)")
	r.count(3000, 601)
	r.count(200, 1)
	r.want("with a used meter in the place of the old", "not_applicable")

	r = newRig(t, "rate(volume, 10h)")
	volume := r.count(3000, 601)
	r.restart(-time.Hour)
	r.count(volume, 70)
	r.want("with a clock that is behind", "not_applicable")
}

func TestAnIntegralOutlastsARestartAndLeavesOutGaps(t *testing.T) {
	r := newRig(t, "integral(a)")
	r.read(0, "a", 0)
	r.read(time.Minute, "a", 120)
	r.read(time.Minute, "a", 120)
	r.want("after a ramp and a minute of 120", "3")
	r.lose("a", devicemaps.Stale)
	r.want("without its input", "stale")
	r.read(time.Minute, "a", 120)
	r.read(time.Hour, "a", 120)
	r.want("after a lost value and a silent hour", "3")
	r.restart(time.Second)
	r.read(time.Minute, "a", 120)
	r.want("after a restart", "3")
	r.start(r.Engine)
	r.read(time.Minute, "a", 120)
	r.want("across a reload", "5")
}
