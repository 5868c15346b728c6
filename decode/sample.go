// Package decode turns a device's words into typed samples, and values back
// into words. It does no I/O and reads no clock.
package decode

import (
	"math"
	"strconv"

	"modbus-collector/devicemaps"
)

// Sample is one point's value. Unless Quality is Good, there is no value.
type Sample struct {
	Point *devicemaps.Point
	// Float holds the value of a KindFloat point, in Unit.
	Float float64
	// Int holds the value of a KindInteger point, and 0 or 1 for a KindBool one.
	// A u64 above the range of int64 wraps round here; AppendValue writes it right.
	Int int64
	// Text holds the value of a KindText point, or the meaning of a code.
	Text string
	// Unit is the device's own until the sample is converted with In.
	Unit    string
	Quality devicemaps.Quality
	// decimals is how many decimal places the device resolves, in Unit.
	decimals int8
}

// Missing returns a sample without a value.
func Missing(p *devicemaps.Point, why devicemaps.Quality) Sample {
	return Sample{Point: p, Unit: p.Unit, Quality: why}
}

// Good reports whether the sample has a value.
func (s *Sample) Good() bool { return s.Quality == devicemaps.Good }

// Number returns the value of a number or a bit.
func (s *Sample) Number() float64 {
	switch {
	case s.Point.Kind == devicemaps.KindFloat:
		return s.Float
	case s.Point.Type == devicemaps.U64:
		return float64(uint64(s.Int))
	}
	return float64(s.Int)
}

// Units is a system of units.
type Units uint8

// The systems.
const (
	Metric Units = iota
	US
)

// Of returns the point's unit in the system.
func (u Units) Of(p *devicemaps.Point) string {
	if u == US {
		return p.USUnit
	}
	return p.Unit
}

// In returns the sample in a system of units, rounded to one digit more than the device resolves.
func (s Sample) In(units Units) Sample {
	unit := units.Of(s.Point)
	if s.Unit != unit && s.Good() {
		step := math.Abs(devicemaps.Convert(1, s.Unit, unit) - devicemaps.Convert(0, s.Unit, unit))
		s.decimals += int8(math.Ceil(-math.Log10(step))) + 1
		s.Float = round(devicemaps.Convert(s.Float, s.Unit, unit), max(0, int(s.decimals)))
	}
	s.Unit = unit
	return s
}

func round(value float64, decimals int) float64 {
	power := math.Pow10(decimals)
	if math.Abs(value)*power >= 1<<53 {
		return value
	}
	return math.Round(value*power)/power + 0 // adding 0 turns -0 into 0
}

// AppendValue appends the value as JSON: a number, true or false, a string, or null.
func (s *Sample) AppendValue(dst []byte) []byte {
	switch kind := s.Point.Kind; {
	case !s.Good():
		return append(dst, "null"...)
	case kind == devicemaps.KindFloat:
		return strconv.AppendFloat(dst, s.Float, 'f', -1, 64)
	case kind == devicemaps.KindBool:
		return strconv.AppendBool(dst, s.Int != 0)
	case kind == devicemaps.KindText:
		// Decoded text holds only printable characters, for which Go's quoting is JSON's.
		return strconv.AppendQuote(dst, s.Text)
	case s.Point.Type == devicemaps.U64:
		return strconv.AppendUint(dst, uint64(s.Int), 10)
	}
	return strconv.AppendInt(dst, s.Int, 10)
}

// String writes the sample for people, as in "63.4 %", "60 (operation)" or "invalid".
func (s Sample) String() string {
	if !s.Good() {
		return s.Quality.String()
	}
	if s.Point.Kind == devicemaps.KindText {
		return s.Text
	}
	text := string(s.AppendValue(nil))
	if s.Point.Hex {
		text = s.Point.Display(s.Int)
	}
	if s.Unit != "" {
		text += " " + s.Unit
	}
	if s.Text != "" && s.Text != text {
		text += " (" + s.Text + ")"
	}
	return text
}
