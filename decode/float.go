package decode

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/x448/float16"

	"modbus-collector/devicemaps"
)

var noFractions devicemaps.Fractions

// floatOf returns the value of a float's bits, and how many digits to show of one that is converted.
func floatOf(t devicemaps.Type, raw int64) (value float64, digits int) {
	switch t {
	case devicemaps.F16:
		return float64(float16.Frombits(uint16(raw)).Float32()), 5
	case devicemaps.F32:
		// By way of its shortest decimal, a float32 of 0.1 does not become 0.10000000149.
		return throughDecimal(float64(math.Float32frombits(uint32(raw))), -1, 32), 7
	}
	return math.Float64frombits(uint64(raw)), 15
}

// floatSample decodes a float. Sentinels and Zero may name its bits or its value; Valid names values.
func floatSample(p *devicemaps.Point, raw int64, coding *devicemaps.Coding) Sample {
	value, digits := floatOf(p.Type, raw)
	fractions := cmp.Or(p.Fractions, &noFractions)
	names := func(s devicemaps.Span) bool { return inSpan(s, value) || namesBits(p, s, raw) }
	quality, narrowest := devicemaps.Good, math.Inf(1)
	if i := slices.IndexFunc(p.Sentinels, func(s devicemaps.Sentinel) bool { return names(s.Span) }); i >= 0 {
		quality, narrowest = p.Sentinels[i].Quality, float64(p.Sentinels[i].To)-float64(p.Sentinels[i].From)
	}
	for _, s := range fractions.Sentinels {
		if s.Contains(value) && (quality == devicemaps.Good || s.To-s.From < narrowest) {
			return Missing(p, s.Quality)
		}
	}
	switch {
	case quality != devicemaps.Good:
		return Missing(p, quality)
	case slices.ContainsFunc(p.Zero, names) || inFloatSpans(fractions.Zero, value):
		value = 0
	case len(p.Valid)+len(fractions.Valid) > 0 && !inSpans(p.Valid, value) && !inFloatSpans(fractions.Valid, value):
		return Missing(p, devicemaps.Invalid)
	}
	if coding.Factor != 1 || coding.Offset != 0 || coding.Decimals != 0 {
		value = scaleFloat(value, coding)
	}
	if math.IsNaN(value) || math.Abs(value) > 1e300 { // beyond that, a change of unit could overflow
		return Missing(p, devicemaps.Invalid)
	}
	decimals := digits - 2
	if value != 0 {
		decimals = min(30, max(0, decimals-magnitude(value)))
	}
	return Sample{Point: p, Float: value + 0, Unit: coding.Unit, Quality: devicemaps.Good, decimals: int8(decimals)}
}

func inSpan(s devicemaps.Span, value float64) bool {
	return float64(s.From) <= value && value <= float64(s.To)
}

func inSpans(spans devicemaps.Spans, value float64) bool {
	return slices.ContainsFunc(spans, func(s devicemaps.Span) bool { return inSpan(s, value) })
}

func inFloatSpans(spans []devicemaps.FloatSpan, value float64) bool {
	return slices.ContainsFunc(spans, func(s devicemaps.FloatSpan) bool { return s.Contains(value) })
}

// namesBits reports whether a span holds a float's bit pattern. A range counts as patterns only
// among those of the largest floats and the NaNs: any other range is more likely one of values.
func namesBits(p *devicemaps.Point, s devicemaps.Span, raw int64) bool {
	top := func(bits int64) int64 { return bits >> (16*p.Words - 8) }
	// As an f64's bits, small negative numbers would be NaNs.
	huge := s.From > math.MaxInt32/2 || s.From < math.MinInt32
	return s.Contains(raw) && (s.From == s.To || huge && top(s.From) == top(s.To) && top(raw)&0x7F == 0x7F)
}

// scaleFloat keeps 15 digits of the larger of its terms: in 273.25 - 273.15, further digits are rounding errors.
func scaleFloat(raw float64, coding *devicemaps.Coding) float64 {
	value, offset := scale(raw, coding), scale(0, coding)
	if math.Abs(offset) > math.Abs(value) {
		value = round(value, max(0, 14-magnitude(offset)))
	}
	return throughDecimal(value, 14, 64)
}

func magnitude(value float64) int { return int(math.Floor(math.Log10(math.Abs(value)))) }

func throughDecimal(value float64, precision, bitSize int) float64 {
	var buffer [32]byte
	// AppendFloat's output always parses
	value, _ = strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], value, 'e', precision, bitSize)), 64)
	return value
}
