package registerlist

import (
	"cmp"
	"math"
	"strings"
)

// This file reads what ranges and examples say of a scale.

const (
	proseNumber = `[-+]?\d+(?:[.,]\d+)?`
	proseUnit   = `[\pL°%][\pL/²³]*`
	rangeSign   = ` ?(?:\.{2,3}|…|[-–~]|to|bis) ?`
	proseRange  = `(` + proseNumber + `)` + rangeSign + `(` + proseNumber + `)`
	standsFor   = ` ?(?:=>?|->|→|≙|\^=|entspricht|entsprechen|entspr\.|corresponds? to|equals?|means|represents?|for|für) ?`
)

var (
	rangeInProse = pattern{source: `(?i)(?:^|[^\pL\d.,-])` + proseRange}
	rangeToRange = pattern{source: `(?i)^([-+]?\d+)` + rangeSign + `([-+]?\d+)` + standsFor + proseRange + ` ?(` +
		proseUnit + `)?$`}
	equation = pattern{source: `(?i)\d ?(?:` + proseUnit + `)?(?:` + standsFor + `| ?\()[-+]?\d`}
	example  = pattern{source: `(?i)([-+]?\d+)` + standsFor + `(` + proseNumber + `)`}
)

// rangeScale reads "0...1000 = 0...100 %". The unit or the decimals must show that the raw values are on the left.
func (p *point) rangeScale(text string, numbers *numberFormat) (scale, offset float64, ok bool) {
	match := rangeToRange.groups(text)
	if match == nil {
		return 0, 0, false
	}
	var ends [4]float64
	for i := range ends {
		var err error
		ends[i], err = numbers.parse(match[i+1])
		if err != nil {
			return 0, 0, false
		}
	}
	unit := spellUnit(match[5])
	if unit == "" && !strings.ContainsAny(match[3]+match[4], ".,") || ends[0] == ends[1] || ends[2] == ends[3] {
		return 0, 0, false
	}
	scale = (ends[3] - ends[2]) / (ends[1] - ends[0])
	offset = math.Round((ends[2]-scale*ends[0])*1e9) / 1e9
	const longest = 8 // a scale such as 100/27648 has no end
	if len(decimal(scale)) > longest || unit != "" && !p.takeUnit(unit) {
		return 0, 0, false
	}
	return scale, offset, true
}

// readRanges takes the scale from a range that states it, and holds the point against all other ranges.
func (p *point) readRanges(numbers *numberFormat) {
	texts := p.prose()
	if limit := p.cells[maximumColumn]; plainNumber.matches(limit) && !groupedNumber.matches(limit) {
		texts = append(texts, cmp.Or(p.cells[minimumColumn], "0")+" to "+limit)
	}
	for _, text := range texts {
		switch scale, offset, stated := p.rangeScale(text, numbers); {
		case stated && !p.isScaled() && p.cells[scaleColumn] == "":
			p.scale, p.offset = scale, offset
		case stated && (decimal(scale) != decimal(p.scale) || offset != p.offset):
			p.doubt("Its scale does not fit %.60q.", text)
		case stated || !p.isRawInteger():
		case equation.matches(text) && (p.unit != "" || len(parseCodes(text)) < 2), p.exceedsType(text, numbers):
			p.doubt("The point has no scale, but its text says %.60q.", text)
		}
	}
}

// exceedsType reports whether a text has a range with decimals, or with an end that the point's words or a percentage
// cannot have.
func (p *point) exceedsType(text string, numbers *numberFormat) bool {
	for _, match := range rangeInProse.allGroups(text) {
		for _, end := range match[1:] {
			number, err := numbers.parse(end) // lists often end a word at 65536
			const mostPercent = 500
			if err != nil || p.isPercentage() && number > mostPercent && !isEdge(int64(number)) ||
				number > math.Exp2(float64(16*p.words)) || strings.ContainsAny(end, ".,") && !groupedNumber.matches(end) ||
				number != math.Trunc(number) {
				return true
			}
		}
	}
	return false
}

// rangeConfirms reports whether a range ends where the point's words end with that scale, as 655350 does with 10.
func (p *point) rangeConfirms(scale float64, numbers *numberFormat) bool {
	largest := math.Abs(scale) * math.Exp2(float64(16*p.words))
	if p.written.Signed() {
		largest /= 2
	}
	for _, match := range rangeInProse.allGroups(strings.Join(p.prose(), "; ")) {
		if end, err := numbers.parse(match[2]); err == nil && math.Abs(math.Log10(math.Abs(end)/largest)) < 0.5 {
			return true
		}
	}
	return false
}

// withoutExamples drops those such as "490 = 49.0" that agree with the point's scale.
func (p *point) withoutExamples(text string, numbers *numberFormat) string {
	return example.regexp().ReplaceAllStringFunc(text, func(written string) string {
		match := example.groups(written)
		raw, _ := numbers.parse(match[1]) // it has only digits
		if value, err := numbers.parse(match[2]); err == nil && p.isScaled() &&
			decimal(raw*p.scale+p.offset) == decimal(value) {
			return ""
		}
		return written
	})
}
