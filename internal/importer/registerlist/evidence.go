package registerlist

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"modbus-collector/internal/importer/usual"
)

// A scale is accepted only if nothing in its row speaks against it: no example, remark, range, limit or default.

const (
	proseNumber = `[-+]?\d+(?:[.,]\d+)?`
	proseUnit   = `[\pL°%][\pL/²³]*`
	rangeSign   = ` ?(?:\.{2,3}|…|[-–~]|to|bis) ?`
	proseRange  = `(` + proseNumber + `)` + rangeSign + `(` + proseNumber + `)`
	standsFor   = ` ?(?:=>?|->|→|≙|\^=|entspr\w*\.?|corresponds? to|equals?|means|represents?|for|für|\() ?`
	// An amount is a number or a range, with or without a unit. Its groups are the start, the end and the unit.
	amount = `(?:(` + proseNumber + `)` + rangeSign + `)?(` + proseNumber + `) ?(` + proseUnit + `)?`
)

var (
	rangeInProse          = pattern{source: `(?i)(?:^|[^\pL\d.,-])` + proseRange}
	exampleInProse        = pattern{source: `(?i)(?:^|[^\pL\d.,])` + amount + `?` + standsFor + amount}
	lastNumberHasDecimals = pattern{source: `\d[.,]\d+\D*$`}
	dividesInProse        = pattern{source: `(?i)divi|durch|[/÷]`}
	lastNumber            = pattern{source: `(` + proseNumber + `)\D*$`}
)

// example is a text such as "655 = 65.5 °C" or "0...1000 = 0...100 %", with the scale that it shows.
type example struct {
	text, unit    string
	scale, offset float64
	isRange       bool
	// isPlain says that the raw number is too large to be a code or a count, as in "Stage 1 (10 kW)".
	isPlain bool
}

func (p *point) examplesIn(text string, numbers *numberFormat) (examples []example) {
	for _, match := range exampleInProse.allGroups(text) {
		raw, value := match[1:4], match[4:7]
		if strings.ContainsAny(raw[1], ".,") && !groupedNumber.matches(raw[1]) || isUnit(raw[2]) {
			raw, value = value, raw
		}
		e := example{text: strings.TrimSpace(match[0]), isRange: raw[0] != "" && value[0] != "", offset: p.offset}
		if isUnit(value[2]) || e.isRange {
			e.unit = spellUnit(value[2])
		}
		if e.isRange {
			e.scale = (numbers.read(value[1]) - numbers.read(value[0])) / (numbers.read(raw[1]) - numbers.read(raw[0]))
			e.offset = math.Round((numbers.read(value[0])-e.scale*numbers.read(raw[0]))*1e9) / 1e9
		} else {
			e.scale = (numbers.read(value[1]) - p.offset) / numbers.read(raw[1])
		}
		e.isPlain = math.Abs(numbers.read(raw[1])) >= 10 && isPowerOfTen(e.scale)
		if !math.IsNaN(e.scale) && (e.isPlain || !strings.Contains(e.text, "(")) { // "0 = 0 %" shows nothing
			examples = append(examples, e)
		}
	}
	return examples
}

// rawExample pairs a column of raw values with the value of the row that stands for the same.
func (p *point) rawExample(numbers *numberFormat) (examples []example) {
	raw := lastNumber.groups(p.cells[rawColumn])
	for _, c := range []column{exampleColumn, defaultColumn, codesColumn, maximumColumn} {
		value := lastNumber.groups(p.cells[c])
		if raw == nil || value == nil {
			continue
		}
		e := example{text: raw[1] + " = " + value[1], offset: p.offset, isPlain: true}
		e.scale = math.Abs((numbers.read(value[1]) - p.offset) / numbers.read(raw[1]))
		if isNear(e.scale, p.scale) {
			return []example{e}
		} else if isPowerOfTen(e.scale) { // any other ratio is that of two different values
			examples = []example{e}
		}
	}
	if raw != nil && examples == nil && numbers.read(raw[1]) != 0 && !p.isScaled() {
		p.doubtScale("The point has no scale, but the list gives the raw value %.40q.", p.cells[rawColumn])
	}
	return examples
}

func isNear(a, b float64) bool { return math.Abs(a-b) <= 0.01*math.Abs(b) }

func isPowerOfTen(number float64) bool { return powerOfTen.matches(decimal(math.Abs(number))) }

// doubtScale keeps the first reason to doubt the scale.
func (p *point) doubtScale(format string, args ...any) {
	p.scaleDoubt = cmp.Or(p.scaleDoubt, fmt.Sprintf(format, args...))
}

// checkScale holds the scale against the point's own row.
func (p *point) checkScale(numbers *numberFormat) {
	examples := p.rawExample(numbers)
	limits := []string{p.cells[minimumColumn], p.cells[maximumColumn], p.cells[defaultColumn], p.cells[stepColumn]}
	for _, text := range p.prose() {
		if !p.isMeasured() && len(parseCodes(text)) > 1 {
			continue
		}
		examples = append(examples, p.examplesIn(text, numbers)...)
		for _, match := range rangeInProse.allGroups(text) {
			limits = append(limits, match[1:]...)
		}
		p.checkRemark(versionOrDate.replace(rangeInProse.replace(exampleInProse.replace(text, " "), " "), ""), numbers)
	}
	for _, e := range examples {
		p.checkExample(e)
	}
	for _, limit := range limits {
		if match := lastNumber.groups(limit); match != nil && !p.written.IsFloat() && strings.HasPrefix(limit, match[1]) {
			p.checkLimit(match[1], numbers)
		}
	}
}

// checkExample takes the example's scale where that is a plain one, since an example is the vendor's own arithmetic.
func (p *point) checkExample(e example) {
	const longest = 8 // a scale such as 100/27648 has no end
	fitsUnit := e.unit == "" || p.fitsUnit(e.unit)
	statesScale := e.isRange && e.scale != 0 && !math.IsInf(e.scale, 0) && len(decimal(e.scale)) <= longest &&
		(e.unit != "" || lastNumberHasDecimals.matches(e.text))
	switch {
	case fitsUnit && isNear(e.scale, p.scale) && e.offset == p.offset:
		p.isScaleShown = true
	case fitsUnit && statesScale && !p.isScaled() && p.cells[scaleColumn] == "":
		p.scale, p.offset, p.isScaleShown = e.scale, e.offset, true
		p.takeUnit(cmp.Or(e.unit, p.unit))
	case fitsUnit && e.isPlain && e.scale > 0 && e.scale <= 1 && e.offset == p.offset && !p.isScaleShown:
		p.doubtScale("Its scale is taken from the example %.60q. The columns give %s.", e.text, decimal(p.scale))
		p.scale, p.isScaleShown, p.isScaleCorrected = e.scale, true, true
	default:
		p.doubtScale("Its scale of %s does not fit %.60q.", decimal(p.scale), e.text)
	}
}

// checkRemark compares a scale with words such as "in 0.1 V" or "divide by 10". "x10" may mean either direction.
func (p *point) checkRemark(text string, numbers *numberFormat) {
	match := scaleInProse.groups(text)
	if match == nil || p.scale == 1 {
		return
	}
	at := slices.IndexFunc(match[1:], func(group string) bool { return group != "" })
	if at < 0 {
		return
	}
	said := []float64{1 / numbers.read(match[1]), numbers.read(match[2]), 0.1, 0.01}[at]
	mayMultiply := at == 0 && !dividesInProse.matches(text)
	if !isNear(said, p.scale) && !(mayMultiply && isNear(1/said, p.scale)) {
		p.doubtScale("Its scale of %s does not fit %.60q.", decimal(p.scale), strings.TrimSpace(text))
	}
}

// checkLimit wants a limit, a default or a step to make sense in one of two ways: as a raw number, or as a value.
func (p *point) checkLimit(written string, numbers *numberFormat) {
	number := numbers.read(written)
	hasDecimals := strings.ContainsAny(written, ".,") && (!groupedNumber.matches(written) || number != math.Trunc(number))
	isEdge := func(raw float64) bool { return usual.IsEdge(int64(math.Round(raw))) }
	isPossible := func(raw float64) bool {
		return math.Abs(raw) <= math.Exp2(float64(16*p.words))+1 &&
			(isEdge(raw) || !p.hasNarrowUnit() || usual.Fits(raw*p.scale+p.offset, p.unit))
	}
	raw := (number - p.offset) / p.scale
	isResolved := !hasDecimals || math.Abs(p.scale) < 1 && math.Abs(raw-math.Round(raw)) < 1e-3
	switch asValue := isResolved && isPossible(raw); {
	case math.IsNaN(number):
	case asValue && isEdge(raw) && p.scale != 1: // the range ends where the register does
		p.isScaleShown = true
	case !asValue && (hasDecimals || !isPossible(number)):
		p.doubtScale("Its scale of %s does not fit the %s in its row.", decimal(p.scale), written)
	}
}

// hasNarrowUnit is for the units in which a limit of 900 is more likely one of 90.0.
func (p *point) hasNarrowUnit() bool {
	_, most, known := usual.Range(p.unit)
	return known && most <= 1000
}
