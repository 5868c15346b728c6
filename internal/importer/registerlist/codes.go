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
	notCodes = pattern{source: `(?i)\bbits? ?\d+ ?[-=:]|\d ?(?:[-–~]|\.\.|…|to|bis) ?\d+ ?[=:]|[<>≤≥]=? ?\d+ ?[=:]|` +
		`\d:\d\d|(?:^|[; ])\d+ ?[,/] ?\d+ ?=`}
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
	for i, start := range starts {
		end := len(text)
		if i+1 < len(starts) {
			end = starts[i+1][0]
		}
		digits, meaning := text[start[2]:start[3]], strings.Trim(text[start[1]:end], " ;,|")
		if strings.Count(meaning, ")") > strings.Count(meaning, "(") {
			meaning = meaning[:strings.LastIndexByte(meaning, ')')]
		}
		value := rawValue(digits)
		if meaning == "" || slices.ContainsFunc(codes, func(c code) bool { return c.value == value }) {
			return nil
		}
		codes = append(codes, code{value, digits, meaning})
	}
	return codes
}

// rawValue reads 65535, 0xFFFF or FFFFh. It is 0 for any other text.
func rawValue(written string) int64 {
	digits, base := strings.ToLower(written), 10
	if isMarkedHex(digits) {
		digits, base = strings.TrimSuffix(strings.TrimPrefix(digits, "0x"), "h"), 16
	}
	value, _ := strconv.ParseInt(digits, base, 64)
	return value
}

// fitCodes reads the codes of a bit field as binary where they can be nothing else.
// It returns none, and marks the point, if they may be binary or if the field cannot hold them.
func (p *point) fitCodes(codes []code, text string) []code {
	width, binary := p.fieldWidth(), slices.Clone(codes)
	isBinary, fits, hasWidth, isPadded := true, true, true, false
	for i, c := range codes {
		value, err := strconv.ParseUint(c.digits, 2, 32)
		binary[i].value = int64(value)
		isBinary = isBinary && err == nil && (width == 0 || value < 1<<width)
		fits = fits && (width == 0 || c.value < 1<<width && c.value >= -1<<(width-1))
		hasWidth = hasWidth && len(c.digits) == width
		isPadded = isPadded || len(c.digits) > 1 && c.digits[0] == '0'
	}
	switch {
	case isBinary && width > 0 && (hasWidth || !fits):
		return binary
	case !fits || isBinary && isPadded && !slices.Equal(binary, codes):
		p.doubt("Its codes may be binary, or do not fit in its bits: %.60q. See `texts`.", text)
		return nil
	}
	return codes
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
			p.hasTexts, found = true, true
			p.extras = append(p.extras, field{"texts", "{" + strings.Join(texts, ", ") + "}"})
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
