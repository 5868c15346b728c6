package registerlist

import (
	"fmt"
	"slices"
	"strings"

	"modbus-collector/internal/importer/usual"
)

// A number that stands for a fault must not be read as a measurement.

const faultWords = `(?:\b|sensor)fault|error|fail|broken|break|defe[ck]t|invalid|open circuit|short.?circuit|` +
	`not (?:available|connected|present|valid)|disconnected|no (?:sensor|value|data)|fehler|bruch|kurzschluss|` +
	`störung|ungültig|nicht (?:verfügbar|vorhanden|angeschlossen)|kein (?:fühler|sensor|wert)`

var (
	noValue      = pattern{source: `(?i)^(invalid|ungültig|not available|nicht verfügbar|n/a|nan)$`}
	faultInProse = pattern{source: `(?i)` + faultWords}
	faultMeaning = pattern{source: `(?i)^(?:(?:sensor|probe|fühler|draht|kabel|wire|mess)[ -]?)?(?:` + faultWords +
		`)(?:y|ure|ed)?\.?$`}
	numberInProse = pattern{source: `(?i)\b(?:0x[0-9a-f]+|[0-9a-f]{4,8}h|\d+)\b`}
)

func isEdgeCell(cell string) bool { return usual.IsEdge(rawValue(cell)) }

func (p *point) meansNoValue(c code) bool {
	return noValue.matches(c.text) ||
		(p.isMeasured() || usual.IsEdge(c.value)) && !p.written.isFlags && faultMeaning.matches(c.text)
}

// readInvalidValue reports whether the row names, in a column of its own, the value that stands for none.
func (p *point) readInvalidValue() bool {
	cell := p.cells[invalidColumn]
	switch {
	case cell == "" || !p.isNumber():
		return false
	case !isEdgeCell(cell) || p.written.IsFloat():
		p.doubt("The value %.40q may be read as a number. See `sentinels`.", cell)
		return false
	}
	p.sentinels = []int64{rawValue(cell)}
	return p.isMeasured() // a state may have texts too
}

func (p *point) writeSentinels() {
	var pairs []string
	for _, value := range p.sentinels {
		pairs = append(pairs, fmt.Sprintf("%d: invalid", value))
	}
	if len(pairs) > 0 {
		p.extras = append(p.extras, field{"sentinels", "{" + strings.Join(pairs, ", ") + "}"})
	}
}

// checkSpecialValues marks a number whose text gives a meaning to a value that would still be read as a number.
func (p *point) checkSpecialValues() {
	for _, text := range p.prose() {
		bare := exampleInProse.replace(text, " ")
		codes := parseCodes(bare)
		isSpecial := slices.ContainsFunc(codes, func(c code) bool {
			if slices.Contains(p.sentinels, c.value) { // -999 may be meant before or after the scale
				return p.isScaled() && !usual.IsEdge(c.value) && c.value != 0
			}
			// as in "100 = open" and "Output 1 - voltage"
			isOrdinary := c.value == 0 || p.isPercentage() && c.value == 100 ||
				strings.Contains(bare, "- "+c.text) || strings.Contains(bare, "– "+c.text)
			return usual.IsEdge(c.value) || p.isMeasured() && (!isOrdinary || faultInProse.matches(c.text))
		})
		for _, match := range numberInProse.allGroups(rangeInProse.replace(bare, " ")) {
			value := rawValue(match[0])
			isCode := slices.ContainsFunc(codes, func(c code) bool { return max(c.value, -c.value) == value })
			isSpecial = isSpecial || !isCode && (usual.IsEdge(value) || p.isMeasured() && faultInProse.matches(text))
		}
		if isSpecial {
			p.doubt("A special value may be read as a number: its text says %.60q. See `sentinels`.", text)
			return
		}
	}
}
