package web

import (
	"math"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	recentSeconds = 600
	// mostRecents bounds the memory. In a larger plant, a device gets its turn when somebody looks at it.
	mostRecents = 32
	// longestHold is how many seconds values last when nothing at all is heard, as across a step of the clock.
	longestHold = 90
)

// recent holds a device's headline points for each of the last seconds, for the live trend. It is never stored.
type recent struct {
	source *devicemaps.Map
	asked  time.Time
	// newest is the last second heard from, in Unix time. A ring has it at newest % recentSeconds, and NaN for a gap.
	newest int64
	rings  []ring
}

type ring struct {
	series
	values []float64
}

func newRecent(m *devicemaps.Map) *recent {
	r := &recent{source: m}
	for _, p := range m.Points {
		if hasTrend(p) {
			r.rings = append(r.rings, ring{seriesOf(p), slices.Repeat([]float64{math.NaN()}, recentSeconds)})
		}
	}
	return r
}

// moveTo carries each value forward, since it stands until the point is read again or goes stale.
func (r *recent) moveTo(second int64) {
	passed := second - r.newest
	if passed == 0 {
		return
	}
	for _, ring := range r.rings {
		held, steps := ring.values[r.newest%recentSeconds], min(passed, recentSeconds)
		if passed < 0 || passed > longestHold {
			held = math.NaN()
		}
		if passed < 0 {
			steps = recentSeconds
		}
		for step := range steps {
			ring.values[(r.newest+1+step)%recentSeconds] = held
		}
	}
	r.newest = second
}

func (r *recent) add(s *decode.Sample) {
	for _, ring := range r.rings {
		if ring.point == s.Point.Name {
			value := math.NaN()
			if s.Good() {
				value = devicemaps.Convert(s.Number(), s.Unit, ring.unit)
			}
			ring.values[r.newest%recentSeconds] = value
		}
	}
}

// fill copies the seconds that lie within a trend, whose values are still in their stored units.
func (r *recent) fill(t *trend) {
	for _, line := range t.Series {
		i := slices.IndexFunc(r.rings, func(ring ring) bool { return ring.series == line.stored })
		if i < 0 {
			continue
		}
		for second := max(0, t.Start,
			r.newest-recentSeconds+1); second <= min(r.newest, t.Start+int64(t.Length)-1); second++ {
			line.Values[second-t.Start] = r.rings[i].values[second%recentSeconds]
		}
	}
}
