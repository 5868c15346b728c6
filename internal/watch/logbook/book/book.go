// Package book decides what goes into one device's logbook: a burner's runs, and any device's days.
// It takes readings, events and the time, and has no I/O, clock or lock. docs/reference/logbook.md states its rules.
package book

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

// longestObserved is the longest time between two readings that counts as observed, in seconds.
// A silent device ends the observation sooner, since its values turn stale.
const longestObserved = 900

// Book keeps one device's logbook.
type Book struct {
	layout   *Layout
	zone     *time.Location
	timeline clock.Timeline
	state    state
	// dayEnd is when the open part's day ends.
	dayEnd clock.Moment
	// burner is nil for any other device.
	burner *burnerValues
	// last is the last look at the device, if isObserved.
	last       look
	isObserved bool
	news       News
}

// state is stored. Its JSON is part of the store's format.
type state struct {
	// Source is the map and the address that the counters were read from.
	Source string `json:"source"`
	// Open is the part of the day that is being written, or nil. Its date and its gap follow the clock: see dated.
	Open *Part `json:"open,omitempty"`
	// LastRead is the last reading before Open began, if that was before a gap.
	LastRead clock.Moment `json:"last_read,omitzero"`
	Counters []counter    `json:"counters,omitempty"`
	Hours    hourBalance  `json:"hours,omitzero"`
	Runs     runs         `json:"runs,omitzero"`
}

// News is what to store and send.
type News struct {
	// Runs are events without their device, id and time.
	Runs []collector.Event
	// Parts are complete.
	Parts []Part
	// Save says that State should be stored now, and not only in its turn.
	Save bool
}

// New goes on from what State last returned, if that is not nil. What lies between is a gap.
func New(l *Layout, d *collector.Device, stored []byte, timeline clock.Timeline, zone *time.Location) *Book {
	b := &Book{layout: l, zone: zone, timeline: timeline}
	if json.Unmarshal(stored, &b.state) != nil {
		b.state = state{}
	}
	b.state.Runs.Layout = l
	b.state.Runs.interrupt(b)
	if source := fmt.Sprintf("%s@%d", d.Map.Name, d.Address); source != b.state.Source {
		b.forgetUnit()
		b.state.Source = source
	}
	b.closePart()
	if l.IsBurner() {
		b.burner = newBurnerValues(l, d.Options)
	}
	return b
}

// Tick takes the time. Call it about each second.
func (b *Book) Tick(timeline clock.Timeline, zone *time.Location) {
	moved := zone != b.zone || timeline.Correction(timeline.Now.Run) != b.timeline.Correction(timeline.Now.Run)
	b.timeline = timeline
	b.zone = zone
	if b.state.Open == nil {
		return
	}
	if moved {
		b.findDayEnd()
	}
	if !b.isObserved && timeline.Now.Milli >= b.dayEnd.Milli {
		b.closePart()
	}
}

// Reading takes samples that were read at a moment.
func (b *Book) Reading(at clock.Moment, samples []decode.Sample) {
	switch {
	case b.burner != nil:
		b.watchBurner(at, samples)
	case slices.ContainsFunc(samples, func(s decode.Sample) bool { return s.Good() }):
		b.observe(&look{at: at})
	case slices.ContainsFunc(samples, func(s decode.Sample) bool { return s.Quality == devicemaps.Stale }):
		b.Interrupt()
	}
	for i := range samples {
		s := &samples[i]
		if s.Good() && (s.Point.Counter || b.burner != nil) && slices.Contains(b.layout.Counters, s.Point) {
			b.count(at, s)
		}
	}
}

// Event takes one of the device's events, before any reading that follows it.
func (b *Book) Event(at clock.Moment, e *collector.Event) {
	switch e.Kind {
	case collector.EventReplaced:
		b.Interrupt()
		for _, c := range b.state.Counters {
			b.partAt(at).noteRestarted(c.Point)
		}
		b.forgetUnit()
		b.news.Save = true
	case collector.EventLockout:
		part := b.partAt(at)
		part.Lockouts++
		if e.OrEarlier && !b.state.LastRead.IsZero() && secondsBetween(part.Since, at) < longestObserved {
			b.gap().Lockouts++
		}
		b.news.Save = true
	}
}

// Interrupt notes that the device is no longer seen.
func (b *Book) Interrupt() {
	if b.isObserved {
		b.isObserved = false
		b.state.Runs.interrupt(b)
	}
}

// TakeNews returns what has happened since its last call.
func (b *Book) TakeNews() News {
	news := b.news
	b.news = News{}
	return news
}

// State returns what must outlast the process.
func (b *Book) State() []byte {
	encoded, _ := json.Marshal(&b.state) // its numbers are finite
	return encoded
}

func (b *Book) forgetUnit() {
	b.state.Runs.giveUpCut("", b)
	b.state.Runs = runs{Layout: b.layout}
	b.state.Counters = nil
	b.state.Hours = hourBalance{}
}

func (b *Book) watchBurner(at clock.Moment, samples []decode.Sample) {
	now, isNews, isKnown := b.burner.take(at, samples)
	if !isNews {
		return
	}
	if !isKnown || secondsBetween(b.last.at, at) > longestObserved {
		b.Interrupt()
	}
	if !isKnown {
		return
	}
	last := b.last
	before := &last
	if !b.isObserved {
		before = nil
	}
	b.observe(&now)
	b.state.Runs.follow(before, &now, &b.timeline, b)
}

// observe books the time since the last look as that look showed it.
func (b *Book) observe(now *look) {
	from := b.last.at
	if b.isObserved && secondsBetween(from, now.at) <= longestObserved {
		if b.state.Open != nil && from.Milli < b.dayEnd.Milli && now.at.Milli >= b.dayEnd.Milli {
			b.spend(&b.state.Open.Totals, secondsBetween(from, b.dayEnd))
			from = b.dayEnd
		}
		b.spend(&b.partAt(now.at).Totals, max(0, secondsBetween(from, now.at)))
	}
	b.partAt(now.at)
	b.last = *now
	b.isObserved = true
}

func (b *Book) spend(t *Totals, seconds float64) {
	t.ObservedSeconds += seconds
	if b.last.locked {
		t.LockedOutSeconds += seconds
	}
	if !b.last.firing {
		return
	}
	t.FiredSeconds += seconds
	b.state.Hours.Ahead += seconds
	if b.last.band != "" {
		addTo(&t.BandSeconds, b.last.band, seconds)
	}
}

func (b *Book) startSeen() {
	isCounterRead := b.layout.starts != nil && b.counterOf(b.layout.starts) != nil
	if !isCounterRead {
		b.partAt(b.last.at).Starts++
	}
}

func (b *Book) startsUnseen(count int64) {
	part := b.partAt(b.last.at)
	part.UnseenStarts += count
	followsGap := secondsBetween(b.state.Runs.gapEnded, b.last.at) < longestObserved
	if gap := part.Gap; gap != nil && followsGap {
		gap.UnseenStarts = min(gap.UnseenStarts+count, gap.Starts)
	}
}

func (b *Book) runEnded(r *run, outcome string) {
	if outcome == collector.RunAborted && b.state.Open != nil {
		b.state.Open.AbortedStarts++
	}
	b.news.Runs = append(b.news.Runs, r.event(outcome, b.timeline))
	b.news.Save = true
}
