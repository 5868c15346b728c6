package collector

import (
	"math"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// The guards in this file hold back values that came over the wire intact, but may be false.

// counter is what a counter point has been believed to be.
type counter struct {
	floor    float64 // metric
	believed bool
	lowSince time.Time
}

// guardCounter takes the value from a counter that reads 0 or has fallen, as
// while a device starts, until it has done so for the map's settling time.
func (d *device) guardCounter(s *decode.Sample, now time.Time) {
	c := d.counters[s.Point]
	if c == nil {
		if c = (&counter{}); d.counters == nil {
			d.counters = map[*devicemaps.Point]*counter{}
		}
		d.counters[s.Point] = c
	}
	metric := s.In(decode.Metric)
	value := metric.Number()
	if c.believed && value < c.floor || !c.believed && value == 0 {
		if c.lowSince.IsZero() {
			c.lowSince = now
			if c.believed {
				d.suspectRestart(now)
			}
		}
		if settled := c.lowSince.Add(d.Map.Timing.Settle); now.Before(settled) {
			if j := d.jobOf(s.Point); j != nil {
				j.want(settled)
			}
			if *s = decode.Missing(s.Point, devicemaps.Invalid); !c.believed {
				s.Quality = devicemaps.Unknown
			}
			return
		}
	}
	*c = counter{floor: value, believed: true}
}

// suspectRestart has the constants read again, since the device may have restarted or been replaced.
func (d *device) suspectRestart(now time.Time) {
	d.onlineSince, d.identityChecked = now, false
	for _, j := range d.jobs {
		if j.tier == devicemaps.Constant && j.retry == 0 {
			j.want(now)
		}
	}
}

// followedToConfirm returns the reads of the unit registers that a jump in a value may be due to.
// Those are read slowly, so after a change from °C to °F the old unit would last until their turn.
func (d *device) followedToConfirm(r *read, samples []decode.Sample) (reads []*read) {
	const leastShare, leastSteps = 0.2, 4
	for i := range samples {
		s := &samples[i]
		if len(s.Point.Follows) == 0 || s.Point.Kind != devicemaps.KindFloat || !s.Good() {
			continue
		}
		last := d.sample(s.Point)
		coding, _ := d.decoder.Coding(s.Point)
		jump := math.Abs(s.Float - last.Float)
		if !last.Good() || last.Unit != s.Unit || jump <= leastShare*max(math.Abs(s.Float), math.Abs(last.Float)) ||
			jump < leastSteps*math.Abs(coding.Factor)/math.Pow10(coding.Decimals) {
			continue
		}
		for _, p := range s.Point.Follows {
			if j := d.jobOf(p); j != nil && !slices.Contains(r.points, p) && !slices.Contains(reads, j.read) {
				reads = append(reads, j.read)
			}
		}
	}
	return reads
}

// confirm reads unit registers again at once, and reports whether it could.
func (d *device) confirm(reads []*read) bool {
	for _, r := range reads {
		words, err := d.fetch(r, false)
		if err != nil {
			return false
		}
		// Only the followed points are taken, so this cannot ask for a confirmation of its own.
		followed := &read{extent: r.extent, points: slices.DeleteFunc(slices.Clone(r.points), func(p *devicemaps.Point) bool { return !d.decoder.Follows(p) })}
		now := time.Now()
		samples := d.decoder.Decode(nil, followed.points, r.address, words)
		d.refreshFollowers(followed, samples, now)
		d.emit(samples, now)
	}
	return true
}

// refreshFollowers asks for the other reads that depend on a point which has just changed.
func (d *device) refreshFollowers(r *read, samples []decode.Sample, now time.Time) {
	for i := range samples {
		s := &samples[i]
		if !d.decoder.Follows(s.Point) || *s == d.sample(s.Point) {
			continue
		}
		for _, j := range d.jobs {
			follows := func(p *devicemaps.Point) bool { return slices.Contains(p.Follows, s.Point) }
			if j.read != r && j.retry == 0 && slices.ContainsFunc(j.points, follows) {
				j.want(now)
			}
		}
	}
}

func (d *device) holdsFollowed(j *job) bool {
	return j.tier != devicemaps.Constant && slices.ContainsFunc(j.points, d.decoder.Follows)
}
