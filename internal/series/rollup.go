package series

import (
	"math"
	"slices"
	"time"

	"modbus-collector/decode"
)

// Rollup sums values up in steps of a minute or an hour: samples into minutes, or minutes into hours.
type Rollup struct {
	step time.Duration
	// start is that of the open step, whose summaries are by channel.
	start     int64
	summaries []Summary
	// standing holds each channel's last sample, or NaN if that was not good. It is nil unless samples are added.
	standing []float64
	closed   writer
}

// NewRollup returns an empty rollup.
func NewRollup(channels *Channels, step time.Duration) *Rollup {
	return &Rollup{
		step: step, start: math.MinInt64, summaries: make([]Summary, len(channels.List)), closed: newWriter(channels),
	}
}

// MoveTo opens the step that a time lies in. Steps begin on the whole minutes or hours of a clock that is ahead of
// the time by an offset.
func (r *Rollup) MoveTo(at int64, offset time.Duration) {
	step := r.step.Milliseconds()
	if at >= r.start && at < r.start+step {
		return
	}
	r.writeOpenStep(&r.closed)
	clear(r.summaries)
	r.start = Floor(at+offset.Milliseconds(), step) - offset.Milliseconds()
}

// Floor rounds a time down to a whole step, also if it is before 0.
func Floor(at, step int64) int64 { return at - (at%step+step)%step }

// Add adds a summary to the open step.
func (r *Rollup) Add(channel int, v Value) { r.summaries[channel].Add(v) }

// AddSamples adds a reply to the open step. A value stands until its point is read again or loses it, so a point that
// is seldom read has a value in each step in which the device gave any.
func (r *Rollup) AddSamples(samples []decode.Sample) {
	channels := r.closed.channels
	if r.standing == nil {
		r.standing = slices.Repeat([]float64{math.NaN()}, len(channels.List))
	}
	for i := range samples {
		s := &samples[i]
		if !channels.keeps(s.Point) {
			continue
		}
		for _, n := range channels.byPoint[s.Point.Index] {
			r.standing[n] = math.NaN()
		}
		if s.Good() {
			n, v := channels.find(s)
			r.summaries[n].Add(v)
			r.standing[n] = v.Number
		}
	}
}

func (r *Rollup) writeOpenStep(out *writer) {
	if !slices.ContainsFunc(r.summaries, func(s Summary) bool { return !s.Empty() }) {
		return
	}
	for n, summary := range r.summaries {
		if summary.Empty() && r.standing != nil && !math.IsNaN(r.standing[n]) {
			summary.Add(Value{Number: r.standing[n]})
		}
		if !summary.Empty() {
			v := summary.Value(out.channels.List[n].Stepped)
			v.Minutes = min(v.Minutes, int(r.step/time.Minute)) // all samples of a minute count as one
			out.put(n, v)
		}
	}
	out.endEntry(r.start)
}

// Part is a rollup's steps from one time up to another. Its file is nil if there are none.
type Part struct {
	Start, End int64
	File       *File
}

// Peek returns a copy of the steps so far, with the open one.
func (r *Rollup) Peek() Part {
	out := r.closed.clone()
	r.writeOpenStep(&out)
	return r.part(out.chunk)
}

// Take returns the steps so far, with the open one, and forgets them.
func (r *Rollup) Take() Part {
	r.writeOpenStep(&r.closed)
	clear(r.summaries)
	return r.part(r.closed.cut())
}

func (r *Rollup) part(c chunk) Part {
	if len(c.entries) == 0 {
		return Part{}
	}
	return Part{c.first, c.last + r.step.Milliseconds(), &File{Channels: r.closed.channels, chunks: [][]byte{c.entries}}}
}
