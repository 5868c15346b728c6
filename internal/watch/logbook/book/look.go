package book

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/value/latest"
)

// look is what a burner was doing at one reading.
type look struct {
	at    clock.Moment
	state devicemaps.BurnerState
	// failing says that an error may still become a lockout.
	firing, failing, locked bool
	// firingWindow and phaseWindow are the seconds since those were read before: a change lay within them.
	firingWindow, phaseWindow float64

	phase, fuel, output decode.Sample
	// flame is good only if this reading has it.
	flame decode.Sample
	band  string
}

// active reports whether the burner is starting or firing.
func (l *look) active() bool {
	return l.firing || l.state == devicemaps.StateStarting || l.state == devicemaps.StateOperation
}

// burnerValues holds the latest values that tell what a burner is doing.
type burnerValues struct {
	*Layout
	table   latest.Table
	decoder *decode.Decoder
}

func newBurnerValues(l *Layout, options map[string]string) *burnerValues {
	v := &burnerValues{l, latest.OfSome(l.Map), decode.New(nil, options)}
	v.table.Keep(l.statePoints...)
	v.table.Keep(l.phase, l.fuel, l.output, l.stage, l.flame)
	return v
}

// take returns what the burner is doing. isNews is false if the samples say nothing of that,
// and isKnown is false if a point that tells the state has no value.
func (v *burnerValues) take(at clock.Moment, samples []decode.Sample) (l look, isNews, isKnown bool) {
	now := time.UnixMilli(at.Milli)
	l = look{at: at, firingWindow: v.age(now, v.firing), phaseWindow: now.Sub(v.table.Peek(v.phase).Time).Seconds()}
	for i := range samples {
		isNews = v.table.Set(&samples[i], now) || isNews
		if samples[i].Point == v.flame {
			l.flame = samples[i]
		}
	}
	if !isNews || slices.ContainsFunc(v.statePoints, v.isMissing) {
		return l, isNews, false
	}
	l.state = v.decoder.BurnerState(v.Map, v.table.Sample)
	l.locked = v.holds(v.Map.Lockout.When)
	l.failing = v.holds(v.Map.Lockout.PrecededBy)
	l.firing = !l.locked && v.holds(v.firing)
	l.phase = v.table.Sample(v.phase)
	l.fuel = v.table.Sample(v.fuel)
	l.output = v.table.Sample(v.output)
	if stage := v.table.Sample(v.stage); l.output.Good() {
		l.band = outputBand(l.output.Number())
	} else if stage.Good() {
		l.band = stageBand(stage.Int)
	}
	return l, true, true
}

// isMissing is false for a point that this unit does not have.
func (v *burnerValues) isMissing(p *devicemaps.Point) bool {
	quality := v.table.Peek(p).Quality
	return quality == devicemaps.Unknown || quality == devicemaps.Stale || quality == devicemaps.Invalid
}

func (v *burnerValues) holds(c devicemaps.Condition) bool {
	holds, _ := v.decoder.Holds(c, v.table.Sample)
	return holds && len(c) > 0
}

// age returns the seconds since the oldest of a condition's points was read.
func (v *burnerValues) age(now time.Time, c devicemaps.Condition) (seconds float64) {
	for i := range c {
		if p := c[i].Point; p != nil {
			seconds = max(seconds, now.Sub(v.table.Peek(p).Time).Seconds())
		}
	}
	return seconds
}

func secondsBetween(from, to clock.Moment) float64 { return float64(to.Milli-from.Milli) / 1000 }
