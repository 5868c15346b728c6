// Package plausible holds back values that came over the wire intact, but may be false:
// counters that jump, and values whose scale may just have changed.
package plausible

import (
	"math"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// shortDoubt is how long a jump must stand that does not double the counter.
const shortDoubt = 3 * time.Second

// counter is what a counter point is believed to be, and the reading that is in doubt. Values are metric.
type counter struct {
	believed    bool
	value, rise float64

	move       move
	doubtSince time.Time
	doubted    float64
	// risesInDoubt counts how often the doubted reading has counted on.
	risesInDoubt int
}

// Counters guards a device's counters both ways. Its zero value is ready for use.
type Counters struct {
	byPoint map[*devicemaps.Point]*counter
}

// Doubt is what to do about a reading that is held back.
type Doubt struct {
	// ReadAgain, if not zero, is when another reading would decide.
	ReadAgain time.Time
	// Fell or Jumped say that a believed counter has just begun to read so: the device may have restarted, or be another
	// one.
	Fell, Jumped bool
}

// Screen takes the value from a good sample of a counter while it is in doubt. The rules are those of move.
func (c *Counters) Screen(s *decode.Sample, table *values.Table, now time.Time) (doubt Doubt) {
	p, k := s.Point, c.of(s.Point)
	metric := s.In(decode.Metric)
	r := reading{point: p, value: metric.Number(), count: oneCount(s, table)}
	moved := k.classify(r)
	if moved == ordinary {
		k.believe(r.value, r.value-k.value)
		return doubt
	}
	rose := moved != fall && moved != zero
	// A reading confirms the one in doubt only if it goes on from there by a like step.
	leapsAgain := rose && r.value-k.doubted > riseGrowth*(k.doubted-k.value)
	if moved != k.move || r.value < k.doubted || leapsAgain {
		doubt.Fell = k.believed && k.move == ordinary && !rose && !p.Resets
		doubt.Jumped = k.believed && k.move == ordinary && rose
		k.move, k.doubtSince, k.risesInDoubt = moved, now, 0
	} else if r.value > k.doubted {
		k.risesInDoubt++
	}
	k.doubted = r.value
	wait := table.Map.Timing.Settle
	if moved == jump && r.value <= 2*k.value {
		wait = min(wait, shortDoubt)
	}
	decided := k.doubtSince.Add(wait)
	waited := !now.Before(decided)
	switch {
	case (moved == jump || moved == leap) && k.risesInDoubt >= 2:
		k.believe(r.value, r.value-k.value)
		return doubt
	case !waited:
		doubt.ReadAgain = decided
	case k.isProvenByWaiting(r):
		k.believe(r.value, min(r.value-k.value, k.value))
		return doubt
	}
	// After a rise the last value stands for a while. After a fall it is known to be untrue.
	*s = decode.Missing(p, devicemaps.Invalid)
	if !waited && (!k.believed || rose) {
		s.Quality = devicemaps.Unknown
	}
	return doubt
}

func (k *counter) believe(value, rise float64) {
	if !k.believed || rise <= 0 {
		rise = k.rise
	}
	*k = counter{believed: true, value: value, rise: rise}
}

// oneCount is the least step of a counter, in its metric unit.
func oneCount(s *decode.Sample, table *values.Table) float64 {
	coding, _ := table.Decoder.Coding(s.Point)
	count := math.Abs(coding.Factor) / math.Pow10(coding.Decimals)
	if t := s.Point.Type; t == devicemaps.F32 || t == devicemaps.F64 {
		count = math.Abs(s.Number()) / 1e6 // about what a float resolves
	}
	if s.Unit != s.Point.Unit {
		return devicemaps.Convert(count, s.Unit, s.Point.Unit)
	}
	return count
}

func (c *Counters) of(p *devicemaps.Point) *counter {
	k := c.byPoint[p]
	if k == nil {
		k = &counter{}
		if c.byPoint == nil {
			c.byPoint = map[*devicemaps.Point]*counter{}
		}
		c.byPoint[p] = k
	}
	return k
}

// Settled reports whether a counter is believed, or has had all the time that it needs.
func (c *Counters) Settled(p *devicemaps.Point, table *values.Table, now time.Time) bool {
	s, k := table.Sample(p), c.byPoint[p]
	return s.Good() || s.Quality != devicemaps.Unknown && s.Quality != devicemaps.Stale &&
		(k == nil || k.move == ordinary || now.Sub(k.doubtSince) >= table.Map.Timing.Settle)
}

// Interrupted starts all doubts anew, since the device was not seen for a while.
func (c *Counters) Interrupted() {
	for _, k := range c.byPoint {
		k.move = ordinary
	}
}

// Set notes that a counter was written, so that its next reading is no mistake.
func (c *Counters) Set(p *devicemaps.Point) { delete(c.byPoint, p) }
