package registerlist

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type code struct {
	value int64
	// digits are the value as it was written.
	digits, text string
}

var (
	codeStart = pattern{source: `(?i)(?:^|[;,|(:/ ] ?)(0x[0-9a-f]{1,8}|-?\d{1,10}) ?(=|:| [-–] )`}
	// Bits and ranges look like codes, but are none.
	notCodes = pattern{source: `(?i)\bbits? ?\d+ ?[-=:]|\d ?(?:[-–~]|\.\.|…|to|bis) ?\d+ ?[=:]|[<>≤≥]=? ?\d+ ?[=:]|\d:\d\d|(?:^|[; ])\d+ ?[,/] ?\d+ ?=`}
	noValue  = pattern{source: `(?i)^(invalid|ungültig|not available|nicht verfügbar|n/a|nan)$`}
)

// parseCodes reads a text such as "0=Off;1=On". It returns all of its codes or none.
func parseCodes(text string) (codes []code) {
	const mostCodes = 1000
	starts := codeStart.regexp().FindAllStringSubmatchIndex(text, mostCodes)
	if len(starts) == 0 || len(starts) == mostCodes || notCodes.matches(text) {
		return nil
	}
	// A list keeps to one sign, so in "1=Error 1: too hot" there is one code.
	sign := text[starts[0][4]:starts[0][5]]
	if slices.ContainsFunc(starts, func(start []int) bool { return text[start[4]] == '=' }) {
		sign = "="
	}
	starts = slices.DeleteFunc(starts, func(start []int) bool { return text[start[4]:start[5]] != sign })
	seen := map[int64]bool{}
	for i, start := range starts {
		end := len(text)
		if i+1 < len(starts) {
			end = starts[i+1][0]
		}
		meaning := strings.Trim(text[start[1]:end], " ;,|")
		if strings.Count(meaning, ")") > strings.Count(meaning, "(") {
			meaning = meaning[:strings.LastIndexByte(meaning, ')')]
		}
		digits, base := strings.ToLower(text[start[2]:start[3]]), 10
		if strings.HasPrefix(digits, "0x") {
			digits, base = digits[2:], 16
		}
		value, err := strconv.ParseInt(digits, base, 64)
		if err != nil || meaning == "" || seen[value] {
			return nil
		}
		seen[value], codes = true, append(codes, code{value, text[start[2]:start[3]], meaning})
	}
	return codes
}

// fitCodes reads the codes of a bit field as binary where they can be nothing else.
// It returns none, and marks the point, if they may be binary or if the field cannot hold them.
func (p *point) fitCodes(codes []code, text string) []code {
	width := p.fieldWidth()
	fit := func(codes []code) bool {
		return width == 0 || !slices.ContainsFunc(codes, func(c code) bool {
			return c.value >= 1<<width || c.value < -1<<(width-1)
		})
	}
	binary, digits := asBinary(codes)
	switch {
	case binary != nil && width > 0 && fit(binary) && (digits == width || !fit(codes)):
		return binary
	case !fit(codes):
		p.doubt("Its codes do not fit in its bits: %.60q. See `texts`.", text)
	case binary != nil && digits > 0 && slices.ContainsFunc(codes, func(c code) bool { return c.digits[0] == '0' }):
		p.doubt("Its codes may be binary: %.60q. See `texts`.", text)
	default:
		return codes
	}
	return nil
}

// asBinary returns nil if the codes cannot be binary, or if that changes none. If they are all as long, digits is that
// length.
func asBinary(codes []code) (binary []code, digits int) {
	digits = len(codes[0].digits)
	for _, c := range codes {
		value, err := strconv.ParseUint(c.digits, 2, 32)
		if err != nil {
			return nil, 0
		} else if len(c.digits) != digits {
			digits = 0
		}
		binary = append(binary, code{int64(value), c.digits, c.text})
	}
	if slices.Equal(binary, codes) {
		return nil, 0
	}
	return binary, digits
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

// readTexts takes codes from the first cell that lists some, and keeps all other text as the note.
func (p *point) readTexts() {
	isCode := !p.isMeasured() && !p.written.IsFloat() && !p.written.isFlags && !p.written.isString()
	found := p.readInvalidValue()
	for i, text := range []string{p.unitText, p.cells[codesColumn], p.cells[descriptionColumn], p.cells[noteColumn]} {
		codes, isProse := parseCodes(text), i >= 2
		written := len(codes)
		if !found && written > 1 && (isCode || p.bits.key == "bits") {
			codes = p.fitCodes(codes, text)
		}
		var texts []string
		var sentinels []int64
		for _, c := range codes {
			texts = append(texts, fmt.Sprintf("%d: %s", c.value, scalar(c.text)))
			if p.meansNoValue(c) {
				sentinels = append(sentinels, c.value)
			}
		}
		switch {
		case found:
		case len(sentinels) > 0 && p.sentinels == nil && (!isCode || len(codes) == 1):
			p.sentinels, found = sentinels, true
		case isCode && len(codes) > 1: // one code alone is a special value of a number
			p.hasTexts = true
			p.extras, found = append(p.extras, field{"texts", "{" + strings.Join(texts, ", ") + "}"}), true
			if !isProse || codeStart.regexp().FindStringIndex(text)[0] == 0 {
				continue
			}
		}
		if text != "" && text != p.title() && text != p.label &&
			(i != 1 || strings.Contains(text, "=") || len(codes) < written) {
			p.notes = append(p.notes, text)
		}
	}
}
