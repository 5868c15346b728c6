package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

var (
	scaleForm = pattern{source: `(?i)^([x×*/÷:]|1 ?/|` +
		`10 ?\^)? ?\(?([-+]?[\d.,' ]*\d(?:e[-+]?\d+)?)\)? ?([\pL°%℃](?:[\pL/²³]|m[23])*[23]?(?:/\pL+)?)?$`}
	dateForm      = pattern{source: `^\d{4}-\d\d-\d\d`}
	linearFormula = pattern{source: `^(?:x|value|raw|wert)(?:([*/])(-?[\d.,]+))?([-+][\d.,]+)?$`}
	powerFormula  = pattern{source: `^x\*math\.pow\(10,sf\[['"]?(\d+)['"]?\]([-+]\d)?\)$`}
	fixedPoint    = pattern{source: `(?i)^fix(\d)$`}
	plainFormat   = pattern{source: `(?i)^(enum|raw|taglist|bits?|hex|fw|hw|rev|ip4|utf.?8|dt|tm|duration|dauer|` +
		`funk?c?tion\w*)$`}
)

// scaleReader finds the scale, the offset and the unit of a point.
type scaleReader struct {
	*settings
	*report
	numbers *numberFormat
	// hasFixedPoints says that the list's formats give scales.
	hasFixedPoints bool
}

func newScaleReader(points []*point, s *settings, r *report) scaleReader {
	reader := scaleReader{settings: s, report: r, numbers: &numberFormat{}}
	for _, p := range points {
		reader.numbers.learn(p.cells[scaleColumn])
		reader.numbers.learn(p.cells[offsetColumn])
		reader.hasFixedPoints = reader.hasFixedPoints || fixedPoint.matches(p.cells[formatColumn])
	}
	return reader
}

// read takes the scale from every place where a row may state it. They must agree.
func (s scaleReader) read(p *point) (err error) {
	p.scale, p.unit = 1, cmp.Or(p.cells[unitColumn], p.takeUnitFromTitle())
	if cell := p.cells[offsetColumn]; cell != "" {
		p.offset, err = s.numbers.parse(cell)
		if err != nil {
			return fmt.Errorf("the offset %w", err)
		}
	}
	inUnit := func(p *point) (float64, error) { return p.readUnit(s.numbers) }
	inType := func(p *point) (float64, error) { return p.typeScale, nil }
	for _, read := range []func(*point) (float64, error){s.inColumn, inUnit, s.inFormula, s.inFormat, inType} {
		switch scale, err := read(p); {
		case err != nil:
			return err
		case scale == 0 || math.IsInf(scale, 0) || math.IsNaN(scale):
			return errors.New("its scale is 0; if the column holds powers of ten, give --scale power")
		case math.Abs(math.Log10(math.Abs(scale))) > 12 && !p.isConfig:
			return fmt.Errorf("its scale of %g is absurd", scale)
		case scale != 1 && p.scale != 1 && decimal(scale) != decimal(p.scale) && len(s.questions) == 0:
			return fmt.Errorf("it has two scales, %s and %s", decimal(p.scale), decimal(scale))
		case scale != 1:
			p.scale = scale
		}
	}
	if p.offset != 0 && p.scale != 1 && !p.isConfig && !p.ioBroker && p.cells[formulaColumn] == "" {
		p.doubt("The list does not say that the offset is added after the scale.")
	}
	if places := p.cells[decimalsColumn]; isDigits(places) && !p.written.IsFloat() && isPowerOfTen(p.scale) &&
		math.Pow(10, -s.numbers.read(places)) < 0.99*min(1, math.Abs(p.scale)) {
		p.doubtScale("Its scale is %s, but it has %.20s decimals.", decimal(p.scale), places)
	}
	return nil
}

func (s scaleReader) inColumn(p *point) (float64, error) {
	cell := strings.ReplaceAll(p.cells[scaleColumn], "−", "-")
	if places := p.cells[decimalsColumn]; cell == "" && places != "" && !p.written.IsFloat() {
		if len(places) > 1 || !isDigits(places) {
			return 0, fmt.Errorf("%.40q is no number of decimals", places)
		}
		return math.Pow10(-int(places[0] - '0')), nil
	}
	match := scaleForm.groups(cell)
	switch {
	case cell == "" || match == nil && parseType(cell, false).isBool():
		return 1, nil
	case match == nil && strings.HasSuffix(strings.ToLower(cell), "sf"): // SunSpec names the register
		p.powerName = cell
		return 1, nil
	case dateForm.matches(cell) || isDayCount(cell) && !p.isConfig:
		return 0, fmt.Errorf("the scale %.40q is a date, which a spreadsheet makes of an entry such as 1/10; "+
			"write it as 0.1", cell)
	case match == nil:
		return 0, fmt.Errorf("the scale %.40q is no number", cell)
	}
	number, err := s.numbers.parse(match[2])
	if err != nil {
		return 0, fmt.Errorf("the scale %w", err)
	}
	if unit := match[3]; unit != "" && !strings.EqualFold(unit, "x") && !p.takeUnit(unit) {
		return 0, fmt.Errorf("the scale %.40q does not fit the unit %.40q", cell, p.unit)
	}
	if p.scaleIsResolution && p.written.IsFloat() {
		if cell != "1" {
			s.warnf(p.line, "the resolution of the float %.60q is not taken as a scale", p.title())
		}
		return 1, nil
	}
	switch strings.ReplaceAll(match[1], " ", "") {
	case "/", "÷", ":", "1/":
		return 1 / number, nil
	case "10^":
		number = math.Pow(10, number)
	}
	return s.inDirection(p, number, match[1]+match[3] != "")
}

// isDayCount recognises a date of this century as a spreadsheet stores it. No scale has so many significant digits.
func isDayCount(cell string) bool {
	days, _ := strconv.Atoi(cell) // 0 for none
	return days > 36526 && days < 60000 && days%100 != 0
}

// inDirection returns what the number in the scale column does to a raw value.
// "x0.1" and "0.1 V" say what a step is worth. "x10" may also say that the device sends ten times the value.
func (s scaleReader) inDirection(p *point, number float64, saysTimes bool) (float64, error) {
	cell, means := p.cells[scaleColumn], cmp.Or(p.scaleMeans, s.Scale)
	switch {
	case saysTimes && number > 0 && number <= 1:
		return number, nil
	case saysTimes && means == "power":
		p.doubt("Its scale %.40q is taken to multiply, but it may divide.", cell)
		return number, nil
	case means == "power" && (number != math.Trunc(number) || math.Abs(number) > 9):
		return 0, fmt.Errorf("the scale %.40q is no exponent from -9 to 9", cell)
	case means == "power":
		return math.Pow(10, number), nil
	case means == "divide":
		// A list of divisors often writes 0.1 where it means a tenth.
		p.mayMultiply = saysTimes || p.scaleMeans == "" && math.Abs(number) < 1
		return 1 / number, nil
	case means == "" && number <= 0 && number >= -9:
		s.ask("power", "Line %d has the scale %.40s. If the column holds powers of ten, so that -1 means 0.1, "+
			"give --scale power.", p.line, cell)
		s.ask("scale", "Does the scale multiply or divide? Give --scale multiply or --scale divide.")
		return 1, nil
	case means == "" && number != 1:
		s.ask("scale", "Does the scale multiply or divide? Line %d has %.40s. "+
			"Give --scale multiply if a raw 500 is then %s, --scale divide if it is %s.", p.line, cell, decimal(500*number),
			decimal(500/number))
	}
	return number, nil
}

func (s scaleReader) inFormula(p *point) (scale float64, err error) {
	formula := strings.ToLower(strings.ReplaceAll(p.cells[formulaColumn], " ", ""))
	if formula == "" {
		return 1, nil
	} else if p.scale != 1 || p.offset != 0 {
		return 0, errors.New("it has a formula, and also a scale or an offset")
	}
	if match := powerFormula.groups(formula); match != nil {
		exponent, _ := strconv.Atoi(match[2]) // 0 for none
		p.powerName = match[1]
		return math.Pow10(exponent), nil
	}
	match := linearFormula.groups(formula)
	if match == nil {
		return 0, fmt.Errorf("a map cannot hold the formula %.60q", p.cells[formulaColumn])
	}
	p.offset, err = s.numbers.parse(cmp.Or(match[3], "0"))
	if err == nil {
		scale, err = s.numbers.parse(cmp.Or(match[2], "1"))
	}
	if match[1] == "/" {
		scale = 1 / scale
	}
	return scale, err
}

// inFormat reads a format beside the type, in which FIX2 means two decimals. In such lists, TEMP means one.
func (s scaleReader) inFormat(p *point) (float64, error) {
	format := p.cells[formatColumn]
	switch match := fixedPoint.groups(format); {
	case match != nil:
		return math.Pow10(-int(match[1][0] - '0')), nil
	case s.hasFixedPoints && strings.EqualFold(format, "temp"):
		return 0.1, nil
	case format == "" || plainFormat.matches(format) || p.cells[scaleColumn] != "" || p.written.IsFloat() || !p.isNumber():
	case p.unit != "" || s.hasFixedPoints || strings.ContainsAny(format, ".,"):
		p.doubt("The format %.40q is not known, and may mean a scale.", format)
	}
	return 1, nil
}
