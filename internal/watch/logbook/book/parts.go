package book

import (
	"encoding/json"
	"math"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/value/counting"
)

const (
	// shortestGap is the time between two readings of a counter from which it is a gap, in seconds.
	shortestGap = 120
	// A burner cannot start more often than each shortestStart, in seconds. The spares allow for a wrong clock.
	shortestStart           = 10
	spareStarts, spareHours = 100, 24
)

// partAt returns the open part, after it has ended one whose day is over.
func (b *Book) partAt(at clock.Moment) *Part {
	if b.state.Open != nil && at.Milli >= b.dayEnd.Milli {
		b.closePart()
	}
	if b.state.Open != nil {
		return b.state.Open
	}
	b.state.Open = &Part{Since: at}
	b.state.LastRead = clock.Moment{}
	for _, c := range b.state.Counters {
		if b.state.LastRead.IsZero() || b.timeline.Sub(c.At, b.state.LastRead) > 0 {
			b.state.LastRead = c.At
		}
	}
	if !isGap(b.state.LastRead, at) {
		b.state.LastRead = clock.Moment{}
	}
	b.findDayEnd()
	return b.state.Open
}

func isGap(from, to clock.Moment) bool {
	return from.Run != to.Run || secondsBetween(from, to) > shortestGap
}

func (b *Book) findDayEnd() {
	date := DateOf(b.timeline.Wall(b.state.Open.Since), b.zone)
	b.dayEnd = b.timeline.At(StartOf(AddDays(date, 1), b.zone))
}

func (b *Book) gap() *Totals {
	if b.state.Open.Gap == nil {
		b.state.Open.Gap = new(Totals)
	}
	return b.state.Open.Gap
}

func (b *Book) closePart() {
	if b.state.Open != nil {
		b.news.Parts = append(b.news.Parts, b.state.dated(b.timeline, b.zone))
		b.news.Save = true
		b.state.Open = nil
	}
}

// dated returns a copy of the open part, with the date that the clock now gives it. So what was noted before the clock
// was set lands on the right day.
func (s *state) dated(timeline clock.Timeline, zone *time.Location) Part {
	part := Part{Since: s.Open.Since, Day: Day{Date: DateOf(timeline.Wall(s.Open.Since), zone)}}
	part.Add(&s.Open.Day)
	part.GapSince = timeline.Wall(s.LastRead).UTC()
	if part.Gap == nil || s.LastRead.IsZero() || DateOf(part.GapSince, zone) >= part.Date {
		part.Gap = nil
		part.GapSince = time.Time{}
	}
	return part
}

// Unsaved returns the parts that TakeNews has not handed over, with the open one.
func (b *Book) Unsaved() []Part {
	parts := slices.Clone(b.news.Parts)
	if b.state.Open != nil {
		parts = append(parts, b.state.dated(b.timeline, b.zone))
	}
	return parts
}

// UnsavedIn is Unsaved for a stored state.
func UnsavedIn(stored []byte, timeline clock.Timeline, zone *time.Location) []Part {
	var s state
	if json.Unmarshal(stored, &s) != nil || s.Open == nil {
		return nil
	}
	return []Part{s.dated(timeline, zone)}
}

func (b *Book) counterOf(p *devicemaps.Point) *counter {
	for i := range b.state.Counters {
		if b.state.Counters[i].Point == p.Name {
			return &b.state.Counters[i]
		}
	}
	return nil
}

// count books the increase of a counter on the day on which it is read.
func (b *Book) count(at clock.Moment, s *decode.Sample) {
	p, part := s.Point, b.partAt(at)
	metric, scale := s.In(decode.Metric), counting.ScaleOf(s)
	c := b.counterOf(p)
	if c == nil {
		first := counting.Counter{Value: metric.Number(), Step: scale.Step}
		b.state.Counters = append(b.state.Counters, counter{p.Name, first, at})
		b.news.Save = true
		addTo(&part.Counters, p.Name, 0)
		b.startCounting(at, p, scale)
		return
	}
	before := c.At
	c.At = at
	increase, restarted := c.Advance(p, metric.Number(), scale)
	if increase > b.mostPossible(p, b.timeline.Sub(at, before)) && before.Run == at.Run {
		increase = 0
		restarted = true
	}
	found := b.totalsOf(p, increase, !isGap(before, at))
	part.Totals.Add(&found)
	if increase > 0 && isGap(before, at) && (before.Run != at.Run || before.Milli < part.Since.Milli) {
		b.gap().Add(&found)
		if b.state.LastRead.IsZero() { // the device's other counters were read meanwhile
			b.state.LastRead = before
		}
	}
	if restarted {
		part.noteRestarted(p.Name)
		b.startCounting(at, p, scale)
	} else if p == b.layout.starts {
		b.state.Runs.counterRead(at, found.Starts, true, b)
	}
}

// startCounting takes a reading that has no earlier one to go on from.
func (b *Book) startCounting(at clock.Moment, p *devicemaps.Point, s counting.Scale) {
	if p == b.layout.starts {
		b.state.Runs.counterRead(at, 0, false, b)
	} else if slices.Contains(b.layout.hours, p) {
		b.state.Hours.Ahead = s.Step * 3600 // the most that the counter may have in hand
	}
}

// mostPossible bounds a burner's starts and hours. More than that is a counter that somebody has set.
func (b *Book) mostPossible(p *devicemaps.Point, within time.Duration) float64 {
	switch {
	case p == b.layout.starts:
		return within.Seconds()/shortestStart + spareStarts
	case slices.Contains(b.layout.hours, p):
		return within.Hours() + spareHours
	}
	return math.Inf(1)
}

// totalsOf returns what the increase of a counter adds to a day.
func (b *Book) totalsOf(p *devicemaps.Point, increase float64, watched bool) Totals {
	found := Totals{Counters: map[string]float64{p.Name: increase}}
	if p == b.layout.starts {
		found.Starts = int64(increase)
	} else if increase > 0 && slices.Contains(b.layout.hours, p) {
		found.UnseenFiredSeconds = b.state.Hours.counted(increase*3600, watched)
		found.FiredSeconds = found.UnseenFiredSeconds
	}
	return found
}
