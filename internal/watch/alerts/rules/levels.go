package rules

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// bandWidth is the span of outputs that count as the same, in %.
	bandWidth = 5
	// A band's usual signal is the median of its last daysKept daily means. It needs daysNeeded of them.
	// From daysToSettle on it only rises, since a level that followed a slow fall would hide it.
	daysKept, daysNeeded, daysToSettle = 42, 3, 14
	// leastPerDay is the operation in a band that makes a day count.
	leastPerDay = 3 * time.Minute
	// dayWeight is the weight of one day in a fuel's share.
	dayWeight = 0.5
)

// levels is what a burner's flame signal has been, by fuel and output.
type levels struct {
	// Day is the day that each band's Sum and Seconds belong to, counted from 1970.
	Day   int64   `json:"day"`
	Bands []*band `json:"bands"`
	// Shares has, by fuel, the last days' signal as a share of the usual one.
	// With it, a band that is first used during a fall learns the level of a clean detector.
	Shares map[int64]float64 `json:"shares,omitempty"`
	// Lowest is the lowest recent signal while the alert stands, as a share of the usual one, or 0.
	Lowest float64 `json:"lowest,omitempty"`
}

type band struct {
	bandKey
	// Means are those of past days, the oldest first.
	Means   []float32 `json:"means,omitempty"`
	Sum     float64   `json:"sum,omitempty"`
	Seconds float64   `json:"seconds,omitempty"`
	// Usual is 0 while there are too few days, and in the state of a release that did not store it.
	Usual float32 `json:"usual,omitempty"`
}

// bandKey has either an output, in steps of bandWidth, or a stage.
type bandKey struct {
	Fuel   int64 `json:"fuel,omitempty"`
	Output int64 `json:"output,omitempty"`
	Stage  int64 `json:"stage,omitempty"`
}

// nearestLevel returns the usual signal at the nearest output that has one, or 0.
func (l *levels) nearestLevel(key bandKey) (usual float64) {
	nearest := math.Inf(1)
	for _, b := range l.Bands {
		distance := math.Abs(float64(b.Output-key.Output)) + math.Abs(float64(b.Stage-key.Stage))
		if b.Fuel == key.Fuel && distance < nearest && b.level() > 0 {
			usual, nearest = b.level(), distance
		}
	}
	return usual
}

// turnTo closes the day when another has begun.
func (l *levels) turnTo(day int64) {
	if day == l.Day {
		return
	}
	l.Day = day
	l.updateShares()
	for _, b := range l.Bands {
		if b.Seconds < leastPerDay.Seconds() {
			continue
		}
		mean, floor := b.Sum/b.Seconds, float32(0)
		if b.isSettled() {
			floor = float32(b.level())
		} else {
			mean /= l.share(b.Fuel)
		}
		b.Means = append(b.Means[max(0, len(b.Means)+1-daysKept):], float32(math.Round(mean*100)/100))
		b.Sum = 0
		b.Seconds = 0
		if len(b.Means) >= daysNeeded {
			b.Usual = max(floor, median(b.Means))
		}
	}
}

func (l *levels) updateShares() {
	seen, usual := map[int64]float64{}, map[int64]float64{}
	for _, b := range l.Bands {
		if b.level() > 0 && b.Seconds >= leastPerDay.Seconds() {
			seen[b.Fuel] += b.Sum
			usual[b.Fuel] += b.level() * b.Seconds
		}
	}
	for fuel := range seen {
		l.setShare(fuel, l.share(fuel)+(seen[fuel]/usual[fuel]-l.share(fuel))*dayWeight)
	}
}

func (l *levels) share(fuel int64) float64 { return cmp.Or(l.Shares[fuel], 1) }

func (l *levels) setShare(fuel int64, share float64) {
	if l.Shares == nil {
		l.Shares = map[int64]float64{}
	}
	l.Shares[fuel] = min(share, 1)
}

func (l *levels) band(key bandKey) *band {
	for _, b := range l.Bands {
		if b.bandKey == key {
			return b
		}
	}
	l.Bands = append(l.Bands, &band{bandKey: key})
	return l.Bands[len(l.Bands)-1]
}

func (b *band) isSettled() bool { return len(b.Means) >= daysToSettle }

// level returns the usual signal, or 0 if there are too few days.
func (b *band) level() float64 {
	if b.Usual == 0 && len(b.Means) >= daysNeeded {
		b.Usual = median(b.Means)
	}
	return float64(b.Usual)
}

func median(values []float32) float32 { return slices.Sorted(slices.Values(values))[len(values)/2] }
