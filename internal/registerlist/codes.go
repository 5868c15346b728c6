package registerlist

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type code struct {
	value int64
	text  string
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
		seen[value], codes = true, append(codes, code{value, meaning})
	}
	return codes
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
	p.sentinels, p.extras = []int64{rawValue(cell)}, append(p.extras, field{"sentinels", fmt.Sprintf("{%d: invalid}", rawValue(cell))})
	return p.isMeasured() // a state may have texts too
}

// readTexts takes codes from the first cell that lists some, and keeps all other text as the note.
func (p *point) readTexts() {
	isCode := !p.isMeasured() && !p.written.IsFloat() && !p.written.isFlags && !p.written.isString()
	found := p.readInvalidValue()
	for i, text := range []string{p.unitText, p.cells[codesColumn], p.cells[descriptionColumn], p.cells[noteColumn]} {
		codes, isProse := parseCodes(text), i >= 2
		var texts, sentinels []string
		var values []int64
		for _, c := range codes {
			if texts = append(texts, fmt.Sprintf("%d: %s", c.value, scalar(c.text))); p.meansNoValue(c) {
				sentinels, values = append(sentinels, fmt.Sprintf("%d: invalid", c.value)), append(values, c.value)
			}
		}
		switch {
		case found:
		case len(sentinels) > 0 && p.sentinels == nil && (!isCode || len(codes) == 1):
			p.sentinels = values
			p.extras, found = append(p.extras, field{"sentinels", "{" + strings.Join(sentinels, ", ") + "}"}), true
		case isCode && len(codes) > 1: // one code alone is a special value of a number
			p.hasTexts = true
			p.extras, found = append(p.extras, field{"texts", "{" + strings.Join(texts, ", ") + "}"}), true
			if !isProse || codeStart.regexp().FindStringIndex(text)[0] == 0 {
				continue
			}
		}
		if text != "" && text != p.title() && text != p.label && (i != 1 || strings.Contains(text, "=")) {
			p.notes = append(p.notes, text)
		}
	}
}
