package computed

import (
	"time"

	"modbus-collector/decode"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/value/counting"
)

// marksPerWindow bounds the memory of a window of any length.
const marksPerWindow = 200

// window follows a counter for as long as increase or rate look back. Its JSON is part of the store's format.
type window struct {
	Counter counting.Counter `json:"counter"`
	// Marks are the oldest first. The last is the latest reading.
	Marks []mark `json:"marks"`
}

// mark is how much the counter had counted at a moment, across its resets and wraps.
type mark struct {
	At    clock.Moment `json:"t"`
	Total float64      `json:"v"`
	// AfterGap says that the counter was not seen since the mark before.
	AfterGap bool `json:"gap,omitempty"`
}

type reading struct {
	sample   *decode.Sample
	at       clock.Moment
	afterGap bool
}

// add takes a reading. patience is the longest gap in which too little can happen to matter.
func (w *window) add(r reading, length, patience time.Duration, timeline clock.Timeline) {
	p, scale := r.sample.Point, counting.ScaleOf(r.sample)
	metric := r.sample.In(decode.Metric)
	before := w.Counter.Value
	increase, restarted := w.Counter.Advance(p, metric.Number(), scale)
	if len(w.Marks) == 0 {
		w.Marks = []mark{{At: r.at}}
		return
	}
	last, spacing := w.Marks[len(w.Marks)-1], length/marksPerWindow
	elapsed := timeline.Sub(r.at, last.At)
	longGap := r.afterGap && (elapsed < 0 || elapsed > max(spacing, patience))
	// A counter that starts again higher than it counts in a whole window is another meter.
	replaced := restarted && increase > last.Total-w.Marks[0].Total && increase > counting.FewCounts*scale.Step
	// When a sum of counters falls, nothing tells how much its other parts have counted.
	sumFell := p.Computed != nil && metric.Number() < before && !p.Resets
	if longGap && (restarted || p.Resets) || replaced || sumFell {
		w.Counter.Value = metric.Number()
		w.Marks = []mark{{At: r.at}}
		return
	}
	next := mark{At: r.at, Total: last.Total + increase, AfterGap: r.afterGap && (elapsed < 0 || elapsed > spacing)}
	if n := len(w.Marks); n > 1 && !next.AfterGap && !last.AfterGap && timeline.Sub(r.at, w.Marks[n-2].At) <= spacing {
		w.Marks = w.Marks[:n-1]
	}
	w.Marks = append(w.Marks, next)
	for timeline.Sub(r.at, w.Marks[1].At) >= length {
		w.Marks = w.Marks[1:]
	}
}

// increase returns what was counted in the time before the latest reading. It is not known if that time starts
// before the first mark, or in a gap in which the counter moved.
func (w *window) increase(length time.Duration, timeline clock.Timeline) (increase float64, known bool) {
	for i := len(w.Marks) - 1; i > 0; i-- {
		latest, after, before := w.Marks[len(w.Marks)-1], w.Marks[i], w.Marks[i-1]
		step := timeline.Sub(after.At, before.At)
		outside := timeline.Sub(latest.At, before.At) - length
		switch {
		case step < 0: // the clock of this run is not set yet
			return 0, false
		case outside < 0:
			continue
		case after.AfterGap && after.Total != before.Total && outside > 0:
			return 0, false
		}
		atStart := before.Total + (after.Total-before.Total)*float64(outside)/float64(step)
		return latest.Total - atStart, true
	}
	return 0, false
}
