package devicemaps

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/x448/float16"

	"modbus-collector/devicemaps/yamlfile"
)

// rawSpan is a range of raw values as it is written: of whole numbers, or with a fraction at either end.
type rawSpan struct {
	whole       Span
	fraction    FloatSpan
	hasFraction bool
}

// UnmarshalText reads "5", "1..9" or "0.5..1.5".
func (s *rawSpan) UnmarshalText(text []byte) error {
	wholeErr := s.whole.UnmarshalText(text)
	from, to, isRange := strings.Cut(string(text), "..")
	if !isRange {
		to = from
	}
	low, lowErr := yamlfile.ParseFloat(from)
	high, highErr := yamlfile.ParseFloat(to)
	switch {
	case wholeErr == nil || lowErr != nil || highErr != nil || !strings.ContainsAny(from+to, ".eE"):
		return wholeErr
	case high < low:
		return errors.New("write the lower end of a range first")
	}
	*s = rawSpan{fraction: FloatSpan{low, high}, hasFraction: true}
	return nil
}

// rawValues compiles sentinels, valid and zero.
func (p *pointCompiler) rawValues() {
	var fractions Fractions
	for written, name := range p.file.Sentinels {
		quality := Quality(indexOr(qualityNames, name, int(Invalid)))
		sentinels, spans := &p.Sentinels, Spans(nil)
		switch {
		case written.hasFraction:
			fractions.Sentinels = append(fractions.Sentinels, FloatSentinel{p.fraction("sentinels", written), quality})
		case isWordSentinel(p.Point, written.whole):
			sentinels, spans = &p.WordSentinels, p.wholeSpans("sentinels", 0, written.whole)
		default:
			spans = p.wholeSpans("sentinels", p.Bits, written.whole)
		}
		for _, span := range spans {
			*sentinels = append(*sentinels, Sentinel{span, quality})
		}
	}
	p.Valid, fractions.Valid = p.rawSpans("valid", p.file.Valid)
	p.Zero, fractions.Zero = p.rawSpans("zero", p.file.Zero)
	// The narrowest goes first, so that one value can be an exception within a range.
	for _, sentinels := range [][]Sentinel{p.Sentinels, p.WordSentinels} {
		slices.SortFunc(sentinels, func(a, b Sentinel) int {
			return cmp.Or(cmp.Compare(a.To-a.From, b.To-b.From), cmp.Compare(a.From, b.From), cmp.Compare(a.Quality, b.Quality))
		})
	}
	slices.SortFunc(fractions.Sentinels, func(a, b FloatSentinel) int {
		return cmp.Or(cmp.Compare(a.To-a.From, b.To-b.From), cmp.Compare(a.From, b.From), cmp.Compare(a.Quality, b.Quality))
	})
	if len(fractions.Sentinels)+len(fractions.Valid)+len(fractions.Zero) > 0 {
		p.Fractions = &fractions
	}
}

// isWordSentinel reports whether a sentinel is about the words as a whole: it is no value
// that the bit field or the decimal type can have, as 0xFFFF on a byte or on BCD.
func isWordSentinel(p *Point, s Span) bool {
	held := p.RawRange()
	if p.Type.Signed() {
		held.To = 2*held.To + 1
	}
	return (p.Bits > 0 || p.Type.is(bcd, mod10k)) && !held.Contains(s.From)
}

func (p *pointCompiler) rawSpans(key string, written []rawSpan) (whole Spans, fractions []FloatSpan) {
	for _, span := range written {
		if span.hasFraction {
			fractions = append(fractions, p.fraction(key, span))
		} else {
			whole = append(whole, p.wholeSpans(key, p.Bits, span.whole)...)
		}
	}
	return whole, fractions
}

// fraction returns a span whose ends are the values that the point reads when the device holds them.
func (p *pointCompiler) fraction(key string, written rawSpan) FloatSpan {
	if !p.Type.IsFloat() {
		p.Addf(p.file.At(key), "`%s` takes raw values, before the scale, and those of a %s are whole numbers", key, p.Type)
	}
	asRead := func(value float64) float64 {
		switch p.Type {
		case F16:
			value = float64(float16.Fromfloat32(float32(value)).Float32())
		case F32:
			// FormatFloat's output always parses
			value, _ = strconv.ParseFloat(strconv.FormatFloat(float64(float32(value)), 'e', -1, 32), 64)
		}
		return value
	}
	return FloatSpan{asRead(written.fraction.From), asRead(written.fraction.To)}
}

// wholeSpans turns raw values as they are written into those that the type reads:
// vendors write 0xFFFF for a signed word's -1, and -1 for an unsigned word's 65535.
// fieldBits is the width of the bit field that they are values of, or 0 for the words as a whole.
func (p *pointCompiler) wholeSpans(key string, fieldBits int, span Span) (spans Spans) {
	width := cmp.Or(fieldBits, p.wordBits())
	if width >= 63 || p.Type.is(float, characters, calendar) {
		return Spans{span}
	}
	size := int64(1) << width
	held, shift := rangeOfBits(width, p.Type.Signed()), size
	if p.Type.Signed() {
		shift = -size
	}
	if span.From < -size/2 || span.To >= size {
		if fieldBits > 0 {
			p.Addf(p.file.At(key), "%s %s does not fit in %d bits", key, span, fieldBits)
		} else {
			p.Addf(p.file.At(key), "%s %s does not fit in a %s", key, span, p.Type)
		}
		return nil
	}
	for _, by := range []int64{0, shift} {
		if part := (Span{max(span.From+by, held.From), min(span.To+by, held.To)}); part.From <= part.To {
			spans = append(spans, part)
			if key != "sentinels" {
				break // "valid: 0..65535" must not let negative values in
			}
		}
	}
	return spans
}
