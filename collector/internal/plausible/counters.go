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

const (
	// A rise is ordinary up to smallRise counts, or up to riseGrowth times the rise before it.
	smallRise, riseGrowth = 2, 4
	// stepBack is the most counts by which a counter can fall without having been reset.
	stepBack = 10
	// shortDoubt is how long a rise must stand that is not ordinary, but does not double the counter.
	shortDoubt = 3 * time.Second
)

// move is a way in which a counter's reading can be doubtful.
type move uint8

const (
	ordinary move = iota
	jump
	fall
	zero
)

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

// Screen takes the value from a good sample of a counter while it is in doubt.
//   - A rise that is far above the last one must stand for a while, or go on counting.
//   - A fall must stand for the map's settling time. A step back by a few counts is never taken for a reset.
//   - Devices read 0 while they start or sleep. So only a counter that people can reset falls to 0; any other must
//     count up again first.
func (c *Counters) Screen(s *decode.Sample, table *values.Table, now time.Time) (doubt Doubt) {
	p, metric := s.Point, s.In(decode.Metric)
	value, k := metric.Number(), c.of(p)
	moved := ordinary
	switch rise := value - k.value; {
	case value == 0 && (!k.believed || rise < 0):
		moved = zero
	case !k.believed:
	case rise < 0:
		moved = fall
	case rise > riseGrowth*k.rise && rise > smallRise*oneCount(s, table):
		moved = jump
	}
	if moved == ordinary {
		k.believe(value, value-k.value)
		return doubt
	}
	// A reading confirms the one in doubt only if it goes on from there by a like step.
	leapsAgain := moved == jump && value-k.doubted > riseGrowth*(k.doubted-k.value)
	if moved != k.move || value < k.doubted || leapsAgain {
		doubt.Fell, doubt.Jumped = k.believed && k.move == ordinary && moved != jump, k.move == ordinary && moved == jump
		k.move, k.doubtSince, k.risesInDoubt = moved, now, 0
	} else if value > k.doubted {
		k.risesInDoubt++
	}
	k.doubted = value
	wait := table.Map.Timing.Settle
	if moved == jump && value <= 2*k.value {
		wait = min(wait, shortDoubt)
	}
	switch decided := k.doubtSince.Add(wait); {
	case moved == jump && k.risesInDoubt >= 2:
		k.believe(value, value-k.value)
		return doubt
	case now.Before(decided):
		doubt.ReadAgain = decided
	case moved == zero && k.believed && !p.Writable:
	case moved == fall && value > k.value/2 && k.value-value <= stepBack*oneCount(s, table):
	default:
		k.believe(value, min(value-k.value, k.value))
		return doubt
	}
	// After a jump the last value stands. After a fall it is known to be untrue.
	*s = decode.Missing(p, devicemaps.Invalid)
	if !k.believed || moved == jump {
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
		k = (&counter{})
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
