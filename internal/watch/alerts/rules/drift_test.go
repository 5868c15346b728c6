package rules

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/dev/testserver"
)

const day = 24 * time.Hour

// boiler is a model of a burner's flame signal. It shares nothing with the rule.
type boiler struct {
	*rig
	random *rand.Rand
	start  time.Time
	// atLowFire and atHighFire are a clean detector's signal on the first fuel, and duty the share of the time in
	// operation.
	atLowFire, atHighFire, duty float64
	dualFuel                    bool
	output, weather             float64
	firing                      bool
	samples                     []decode.Sample
}

func newBoiler(t testing.TB, seed uint64) *boiler {
	random := rand.New(rand.NewPCG(seed, 0))
	b := &boiler{rig: newRig(t, "lmv5", func(s *Settings) { s.Off = []string{WeakFlame} }), random: random, dualFuel: seed%3 == 0, output: 50}
	b.start, b.atLowFire, b.atHighFire, b.duty = b.now, 55+30*random.Float64(), 75+20*random.Float64(), 0.2+0.8*random.Float64()
	for _, name := range []string{"phase", "fuel", "output", "flame_signal"} {
		b.samples = append(b.samples, b.sampleOf(name, 0))
	}
	return b
}

// step runs one minute with a detector that passes a share of the light, and returns the signal, or 0 in standby.
func (b *boiler) step(clean float64) float64 {
	b.now = b.now.Add(time.Minute)
	days, noise := b.now.Sub(b.start).Hours()/24, b.random.NormFloat64
	if b.random.Float64() < 1.0/30 {
		b.firing = b.random.Float64() < b.duty
	}
	// The load follows the season and the hour. The signal wanders by 2.5 % over hours, and jumps by 4 % between reads.
	wish := 60 + 30*math.Cos(days/120*2*math.Pi) + 15*math.Sin(days*2*math.Pi)
	b.output = min(max(b.output+(wish-b.output)/20+3*noise(), 20), 100)
	b.weather += -b.weather/720 + 0.025*math.Sqrt(2.0/720)*noise()
	signal := (b.atLowFire + (b.atHighFire-b.atLowFire)*math.Sqrt((b.output-20)/80)) * clean * (1 + b.weather + 0.04*noise())
	phase, fuel := int64(60), int64(0)
	if b.dualFuel && int(days/9)%3 == 2 {
		fuel, signal = 1, signal*0.75
	}
	if !b.firing {
		phase, signal = 12, 0
	}
	b.samples[0].Int, b.samples[1].Int, b.samples[2].Float, b.samples[3].Float = phase, fuel, b.output, min(signal, 100)
	b.Reading(b.now, b.samples)
	return signal
}

func (b *boiler) run(span time.Duration, clean float64) {
	for range span / time.Minute {
		b.step(clean)
	}
}

func TestHealthyBurnersRaiseNoDriftInHalfAYear(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	t.Parallel()
	for seed := range uint64(20) {
		b := newBoiler(t, seed)
		for range 6 {
			b.run(30*day, 1)
			b.expect("")
			b.restart()
		}
	}
}

func TestAFoulingDetectorIsToldADayBeforeItsLockout(t *testing.T) {
	t.Parallel()
	const lockoutBelow = 25
	least := 1000 * day
	for seed := range uint64(20) {
		b, fouling := newBoiler(t, seed), []time.Duration{14 * day, 30 * day, 60 * day, 120 * day}[seed%4]
		b.run(30*day, 1)
		var told time.Time
		for began := b.now; ; {
			// It would pass a quarter of the light at the end.
			if signal := b.step(1 - 0.75*float64(b.now.Sub(began))/float64(fouling)); b.firing && signal < lockoutBelow {
				break
			}
			if told.IsZero() && b.HasNews() {
				told = b.now
			}
		}
		b.expect("+flame_drift") // once, and never ended on the way
		least = min(least, b.now.Sub(told))
	}
	t.Log("the least warning:", phrase.Span(least))
	if least < day {
		t.Error("that is under a day")
	}
}

func TestDriftStandsUntilTheDetectorIsCleaned(t *testing.T) {
	b := newBoiler(t, 1)
	b.run(20*day, 1)
	b.restart()
	b.run(day, 0.75)
	b.expect("+flame_drift")
	b.silent(0)
	b.restart()
	b.run(60*day, 0.75)
	b.expect("")
	b.run(day, 1)
	b.expect("-flame_drift")
}

func TestAnotherUnitLearnsItsOwnLevel(t *testing.T) {
	for _, replace := range []func(*boiler){(*boiler).Replaced, func(b *boiler) { b.device.Address++; b.restart() }} {
		b := newBoiler(t, 1)
		b.run(20*day, 1)
		replace(b)
		b.run(20*day, 0.7)
		b.expect("")
	}
}

func TestAVisitCanEndWithLearningAnew(t *testing.T) {
	b := newBoiler(t, 1)
	b.run(20*day, 1)
	b.run(2*day, 0.7)
	b.expect("+flame_drift")
	b.record(collector.Event{Kind: collector.EventSilenceEnded, By: "anna", Relearn: true})
	b.expect("-flame_drift")
	b.run(10*day, 0.7)
	b.restart() // which must not forget it all again
	b.expect("")
	b.run(2*day, 0.5)
	b.expect("+flame_drift")
}

func BenchmarkReading(b *testing.B) {
	r := newRig(b, "lmv5", nil)
	var samples []decode.Sample
	for _, p := range r.device.Map.Points[:20] {
		samples = append(samples, r.sampleOf(p.Name, 60))
	}
	b.ReportAllocs()
	for b.Loop() {
		r.now = r.now.Add(time.Second)
		r.Reading(r.now, samples)
	}
}

func TestACleaningEndsTheDriftAndTheNextFoulingIsTold(t *testing.T) {
	t.Parallel()
	var longest time.Duration
	for seed := range uint64(20) {
		b, cleaned := newBoiler(t, seed), []float64{0.95, 0.9, 1, 0.95}[seed%4]
		b.dualFuel = false
		b.run(30*day, 1)
		if seed%4 == 3 {
			for n := range 20 {
				b.run(day, 1-0.3*float64(n)/20)
			}
		}
		b.run(5*day, 0.7)
		b.expect("+flame_drift")
		b.restart()
		began := b.now
		for !b.HasNews() && b.now.Sub(began) < 5*day {
			b.step(cleaned)
		}
		b.expect("-flame_drift")
		longest = max(longest, b.now.Sub(began))
		b.run(2*day, 0.65)
		b.expect("+flame_drift")
	}
	t.Log("it ended at the latest after", phrase.Span(longest))
}

func TestACleaningEndsTheDriftAtAnotherOutput(t *testing.T) {
	for _, isKnown := range []bool{false, true} {
		r := newRig(t, "lmv5", noOffline)
		fire := func(span time.Duration, output, signal float64) {
			r.hold(span, values{"phase": 60, "output": output, "flame_signal": signal})
		}
		for range 5 {
			fire(20*time.Hour, 40, 80)
			if isKnown {
				fire(4*time.Hour, 90, 95)
			}
		}
		fire(day, 40, 56)
		r.expect("+flame_drift")
		cleaned := 80.0
		if isKnown {
			fire(3*time.Hour, 90, 66)
			r.expect("")
			fire(time.Hour, 40, 56)
			cleaned = 95
		}
		fire(3*time.Hour, 90, cleaned)
		r.expect("-flame_drift")
	}
}

func TestASlowFallIsToldLongBeforeTheFlameIsWeak(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	t.Parallel()
	lowest := 1.0
	for seed := range uint64(20) {
		b, weeks := newBoiler(t, seed), []int{35, 52, 104, 156}[seed%4]
		b.run(30*day, 1)
		// From 90 % to 22 %, until it is half way to the limit of weak_flame.
		for began, clean := b.now, 1.0; clean > 0.72; {
			clean = 1 - (1-22.0/90)*float64(b.now.Sub(began))/float64(time.Duration(weeks)*7*day)
			if !b.HasNews() {
				lowest = min(lowest, clean)
			}
			b.step(clean)
		}
		b.expect("+flame_drift") // once, and never ended on the way
	}
	t.Logf("told at the latest at %.0f %% of the clean signal", 100*lowest)
}
