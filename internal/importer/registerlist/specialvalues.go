package registerlist

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A number that stands for a fault must not be read as a measurement.

const faultWords = `(?:\b|sensor)fault|error|fail|broken|break|defe[ck]t|invalid|open circuit|short.?circuit|not (?:available|connected|present|valid)|disconnected|no (?:sensor|value|data)|` +
	`fehler|bruch|kurzschluss|störung|ungültig|nicht (?:verfügbar|vorhanden|angeschlossen)|kein (?:fühler|sensor|wert)`

var (
	faultInProse = pattern{source: `(?i)` + faultWords}
	faultMeaning = pattern{source: `(?i)^(?:(?:sensor|probe|fühler|draht|kabel|wire|mess)[ -]?)?(?:` + faultWords +
		`)(?:y|ure|ed)?\.?$`}
	numberInProse = pattern{source: `(?i)\b(?:0x[0-9a-f]+|[0-9a-f]{4,8}h|\d+)\b`}
)

// isEdge reports whether a raw value is at an end of a word or of two, where vendors put their marks for no value.
func isEdge(value int64) bool {
	return slices.ContainsFunc([]int64{1 << 15, 1 << 16, 1 << 31, 1 << 32}, func(edge int64) bool {
		distance := edge - max(value, -value)
		return distance >= -1 && distance <= 4
	})
}

func isEdgeCell(cell string) bool { return isEdge(rawValue(cell)) }

// rawValue reads 65535, 0xFFFF or FFFFh. It is 0, which is no edge, for any other text.
func rawValue(written string) int64 {
	if digits, isHex := strings.CutSuffix(strings.ToLower(written), "h"); isHex {
		written = "0x" + digits
	}
	value, _ := strconv.ParseInt(written, 0, 64)
	return value
}

func (p *point) meansNoValue(c code) bool {
	return noValue.matches(c.text) ||
		(p.isMeasured() || isEdge(c.value)) && !p.written.isFlags && faultMeaning.matches(c.text)
}

// addNotImplemented gives a quantity or a scale register the value by which a SunSpec device says that it lacks it.
func (p *point) addNotImplemented() {
	if !p.isNumber() || p.written.IsFloat() || p.fieldWidth() > 0 || !p.isMeasured() && !p.isSunSpecScale() {
		return
	}
	bits := 16 * p.words
	all := int64(uint64(math.MaxUint64) >> (64 - bits))
	value := all
	if p.written.isCounter {
		value = 0
	} else if p.written.Signed() || p.isSunSpecScale() {
		value = -1 << (bits - 1)
	}
	if !slices.ContainsFunc(p.sentinels, func(stated int64) bool { return stated&all == value&all }) {
		p.sentinels = append(p.sentinels, value)
	}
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
func (p *point) checkSpecialValues(numbers *numberFormat) {
	for _, text := range p.prose() {
		text = p.withoutExamples(text, numbers)
		codes := parseCodes(text)
		if rangeToRange.matches(text) || len(p.doubts) > 0 && equation.matches(text) {
			continue
		}
		inDoubt := slices.ContainsFunc(codes, func(c code) bool {
			if slices.Contains(p.sentinels, c.value) { // -999 may be meant before or after the scale
				return (p.scale != 1 || p.offset != 0) && !isEdge(c.value) && c.value != 0
			}
			if p.isPercentage() && 0 <= c.value && c.value <= 100 && !faultInProse.matches(c.text) { // as "100 = open"
				return false
			}
			afterDash := strings.Contains(text, "- "+c.text) || strings.Contains(text, "– "+c.text) // as in "Output 1 - voltage"
			return isEdge(c.value) || p.isMeasured() && (c.value != 0 && !afterDash || faultInProse.matches(c.text))
		})
		for _, written := range numberInProse.regexp().FindAllString(rangeInProse.replace(text, " "), -1) {
			value := rawValue(written)
			isCode := slices.ContainsFunc(codes, func(c code) bool { return max(c.value, -c.value) == value })
			inDoubt = inDoubt || !isCode && (isEdge(value) || p.isMeasured() && faultInProse.matches(text))
		}
		if inDoubt {
			p.doubt("A special value may be read as a number: its text says %.60q. See `sentinels`.", text)
			return
		}
	}
}
