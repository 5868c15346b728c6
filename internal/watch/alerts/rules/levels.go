package rules

import (
	"math"
	"slices"
	"time"
)

const (
	// bandWidth is the span of outputs that count as the same, in %.
	bandWidth = 5
	// A band's usual signal is the median of its last daysKept daily means. It needs daysNeeded of them.
	daysKept, daysNeeded = 42, 3
	// leastPerDay is the operation in a band that makes a day count.
	leastPerDay = 3 * time.Minute
)

// levels is what a burner's flame signal has been, by fuel and output.
type levels struct {
	// Day is the day that each band's Sum and Seconds belong to, counted from 1970.
	Day   int64   `json:"day"`
	Bands []*band `json:"bands"`
}

type band struct {
	bandKey
	// Means are those of past days, the oldest first.
	Means   []float32 `json:"means,omitempty"`
	Sum     float64   `json:"sum,omitempty"`
	Seconds float64   `json:"seconds,omitempty"`
	// Fallen is the first level seen while the alert stands, or 0.
	Fallen float64 `json:"fallen,omitempty"`
	// recent is the signal over the last recentFor in this band, while the alert stands.
	recent    float64
	recentFor time.Duration
	// usual is the median of Means, or 0 if that is yet to be worked out.
	usual float64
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
	for _, b := range l.Bands {
		if b.Seconds >= leastPerDay.Seconds() {
			mean := float32(math.Round(b.Sum/b.Seconds*100) / 100)
			b.Means = append(b.Means[max(0, len(b.Means)+1-daysKept):], mean)
			b.Sum, b.Seconds, b.usual = 0, 0, 0
		}
	}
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

// level returns the usual signal, or 0 if there are too few days.
func (b *band) level() float64 {
	if b.usual == 0 && len(b.Means) >= daysNeeded {
		b.usual = float64(slices.Sorted(slices.Values(b.Means))[len(b.Means)/2])
	}
	return b.usual
}
