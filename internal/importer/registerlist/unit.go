package registerlist

import (
	"cmp"
	"fmt"
	"strings"

	"modbus-collector/internal/base/hass"
)

var (
	unitWithStep = pattern{source: `^(?:(1 ?/ ?10+|[01][.,]\d+|10*) ?([\pL°%].*)|([\pL°%].*?) ?/ ?(10+)|(0[.,]0*1))$`}
	stepInWords  = pattern{source: `(?i)^(?:(zehntel|tenths? of(?: an?)?|de[cz]i-)|(hundertstel|` +
		`hundredths? of(?: an?)?|[cz]enti-)) ?`}
	numberInUnit = pattern{source: `\d[.,]\d|10|^[x×*/]? ?-?\d+$|^\d+ ?[\pL°%]`}
	pulseRate    = pattern{source: `(?i)^(imp|puls)\w*\.? ?/`}
	unitInTitle  = pattern{source: `^(.*\S) ?(?:\[([^\]]{1,20})\]|\(([^)]{1,20})\))$`}
	namesCurrent = pattern{source: `(?i)current|strom`}
)

// bareUnit takes the brackets off a unit, and replaces signs that only look like the usual ones.
func bareUnit(unit string) string {
	if len(unit) > 2 && (unit[0] == '[' && unit[len(unit)-1] == ']' || unit[0] == '(' && unit[len(unit)-1] == ')') {
		unit = unit[1 : len(unit)-1]
	}
	for _, pair := range [...][2]string{{"℃", "°C"}, {"℉", "°F"}, {"^2", "²"}, {"^3", "³"}} {
		unit = strings.ReplaceAll(unit, pair[0], pair[1])
	}
	return unit
}

func spellUnit(unit string) string {
	unit = bareUnit(unit)
	if strings.EqualFold(strings.ReplaceAll(unit, ".", ""), "sf") { // marks a scale register
		return ""
	}
	return hass.Symbol(unit)
}

// takeUnit takes a unit that stands beside a scale, unless the point has another. Of % and %RH, it keeps the one that
// says more.
func (p *point) takeUnit(unit string) (fits bool) {
	if !p.fitsUnit(unit) {
		return false
	} else if p.unit == "" || hass.ClassOf(unit) != "" {
		p.unit = unit
	}
	return true
}

func (p *point) fitsUnit(unit string) bool {
	return p.unit == "" || hass.Spell(spellUnit(p.unit)) == hass.Spell(spellUnit(unit))
}

func (p *point) isPercentage() bool { return hass.Spell(p.unit) == "%" }

// isUnit reports whether a text is a known unit, with or without a step as in "0.1 V".
func isUnit(text string) bool {
	if match := unitWithStep.groups(bareUnit(text)); match != nil {
		text = match[2] + match[3]
	}
	unit := spellUnit(text)
	return unit != "" && (hass.ClassOf(unit) != "" || hass.IsEnergy(unit) ||
		indexOfWord("% ° K rpm s min h d m³ L", unit) >= 0)
}

// takeUnitFromTitle returns the unit of a title such as "Power [kW]", for a row that has no other.
func (p *point) takeUnitFromTitle() string {
	match := unitInTitle.groups(p.title())
	if match == nil || p.cells[unitColumn] != "" || !p.isNumber() || !isUnit(match[2]+match[3]) {
		return ""
	}
	// In round brackets, a single letter is more often a phase, a half or a variant.
	if round := match[3]; len(round) == 1 && !strings.ContainsAny(round, "VW%") &&
		(round != "A" || !namesCurrent.matches(match[1])) {
		return ""
	}
	p.label = cmp.Or(p.label, match[1])
	return match[2] + match[3]
}

// readUnit spells the point's unit. It returns the scale in one such as "0.1 V" or "V/10", which is what one raw step
// is worth.
func (p *point) readUnit(numbers *numberFormat) (float64, error) {
	if len(p.unit) > 30 || strings.Contains(p.unit, "=") || len(parseCodes(p.unit)) > 0 {
		p.unit, p.unitText = "", p.unit
	}
	written := p.unit
	p.unit = bareUnit(p.unit)
	if p.unit == "1" { // the unit of a plain number
		p.unit = ""
	}
	if match := stepInWords.groups(p.unit); match != nil {
		p.unit = map[bool]string{true: "0.1 ", false: "0.01 "}[match[1] != ""] + p.unit[len(match[0]):]
	}
	match := unitWithStep.groups(p.unit)
	if match != nil {
		p.unit = match[2] + match[3]
	}
	if numberInUnit.matches(p.unit) || match != nil && pulseRate.matches(p.unit) {
		return 0, fmt.Errorf("the unit %.40q holds a number; put the scale in a column of its own", written)
	}
	p.unit = spellUnit(p.unit)
	if match == nil {
		return 1, nil
	}
	if _, divisor, isFraction := strings.Cut(match[1], "/"); isFraction || match[4] != "" {
		number, err := numbers.parse(strings.TrimSpace(divisor + match[4]))
		return 1 / number, err
	}
	return numbers.parse(match[1] + match[5])
}
