// Package values answers questions about a device's latest values. The shell fills the table, and the deciding parts
// only read it.
package values

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/value/latest"
)

// Value is a point's latest sample.
type Value = latest.Value

// Table is one device's latest values, and the decoder that knows its present units.
type Table struct {
	Map     *devicemaps.Map
	Options map[string]string
	Decoder *decode.Decoder
	latest.Table
}

// NewTable returns a table in which no point has been read.
func NewTable(m *devicemaps.Map, options map[string]string) *Table {
	return &Table{m, options, decode.New(m.Points, options), latest.OfAll(m)}
}

// Put makes a sample the latest, and reports whether that changes its point's quality.
func (t *Table) Put(s *decode.Sample, now time.Time) (qualityChanged bool) {
	qualityChanged = t.Peek(s.Point).Quality != s.Quality
	t.Set(s, now)
	return qualityChanged
}

// Named is Sample by the point's name.
func (t *Table) Named(name string) decode.Sample { return t.Sample(t.Map.Point(name)) }

// Holds tests a condition against the latest samples.
func (t *Table) Holds(c devicemaps.Condition) (holds, decided bool) {
	return t.Decoder.Holds(c, t.Sample)
}

// HasError reports whether a burner shows an error code.
func (t *Table) HasError() bool {
	code := t.Named(devicemaps.ErrorCode)
	return code.Good() && !t.Map.Lockout.NoError.Contains(code.Int)
}

// LockoutMayFollow reports whether a burner is in a state that its map says comes before a lockout.
func (t *Table) LockoutMayFollow() bool {
	precededBy := t.Map.Lockout.PrecededBy
	holds, _ := t.Holds(precededBy)
	return holds && len(precededBy) > 0
}

// ReadSince reports whether all the points were read at or after a time.
func (t *Table) ReadSince(since time.Time, points ...*devicemaps.Point) bool {
	return !slices.ContainsFunc(points, func(p *devicemaps.Point) bool { return t.Value(p).Time.Before(since) })
}

// Earliest returns the earlier of two times. A zero time stands for none.
func Earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
