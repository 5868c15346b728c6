// Package latest holds the newest sample of each of a device's points.
//
// The collector's table is the source, and Collector.Values gives a snapshot of it. A part that gets readings and
// must not wait for a bus, such as the alert rules or MQTT, fills a table of its own from them.
package latest

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Value is a sample, and when it was read.
type Value struct {
	decode.Sample
	Time time.Time
}

// Table holds one device's latest values. It is not safe for concurrent use.
type Table struct {
	// places holds, by point index, 1 + the point's place in values, or 0 if it is not kept.
	// It is nil if all points are kept, each at its index.
	places []uint16
	values []Value
}

// OfAll returns a table that keeps all points of a map.
func OfAll(m *devicemaps.Map) Table { return Table{values: make([]Value, len(m.Points))} }

// OfSome returns a table that keeps only the points given to Keep, to spare memory.
func OfSome(m *devicemaps.Map) Table { return Table{places: make([]uint16, len(m.Points))} }

// Keep has these points kept from now on. It skips a nil point.
func (t *Table) Keep(points ...*devicemaps.Point) {
	for _, p := range points {
		if p != nil && t.place(p) < 0 {
			t.values = append(t.values, Value{})
			t.places[p.Index] = uint16(len(t.values))
		}
	}
}

// place returns -1 for a point that is nil or not kept.
func (t *Table) place(p *devicemaps.Point) int {
	switch {
	case p == nil:
		return -1
	case t.places == nil:
		return p.Index
	}
	return int(t.places[p.Index]) - 1
}

// Set makes a sample the latest of its point, and reports whether that point is kept.
func (t *Table) Set(s *decode.Sample, at time.Time) (kept bool) {
	place := t.place(s.Point)
	if place >= 0 {
		t.values[place].Sample = *s
		t.values[place].Time = at
	}
	return place >= 0
}

// Value returns a point's latest value. Its quality is Unknown if the point is nil, not kept or not read yet.
func (t *Table) Value(p *devicemaps.Point) Value { return *t.Peek(p) }

var noValue Value

// Peek is Value without the copy, for code that runs for each sample. The result must not be changed or kept.
func (t *Table) Peek(p *devicemaps.Point) *Value {
	if place := t.place(p); place >= 0 {
		return &t.values[place]
	}
	return &noValue
}

// Sample is Value without the time.
func (t *Table) Sample(p *devicemaps.Point) decode.Sample { return t.Peek(p).Sample }

// Clone returns a copy that later changes do not reach.
func (t *Table) Clone() Table { return Table{slices.Clone(t.places), slices.Clone(t.values)} }
