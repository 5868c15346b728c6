package registerlist

import (
	"cmp"
	"slices"
	"strings"
)

// A text may say that a value is to be read in a way that its columns do not say. Such a point is marked for a person.

var (
	scaleInProse = pattern{source: `(?i)(?:\bx|[×*/÷]|\b(?:by|durch|mit|times|mal|fa[ck]tor(?: of| von)?|scal(?:e|ing)|gain|divisor):?) ?10{1,4}\b|(?:^|[^\d.,])0[.,]0{0,4}1 ?[\pL°%]*|\b10{1,3}[ -]?fach|` +
		`tenths|hundredths|zehntel|hundertstel|\b(?:[1-4]|one|two|three) (?:implied )?decimals?\b|(?:\b[1-4]|eine[r]?|zwei|drei) (?:nachkomma|dezimal|komma)stelle|fixed.point|festkomma|` +
		`(?:komma|dezimal)stellen?:? ?[1-4]\b|\b(?:lsb|digit|count) ?= ?\d|\b(?:units|multiples) of \d|\bin (?:[cz]enti|de[cz]i)(?:[^m]|me)|\bhalf.degrees|` +
		`\b(?:by|durch|mit|times|mal) (?:ten|(?:a |one )?hundred|zehn|hundert)\b`}
	offsetInProse = pattern{source: `(?i)\b(?:value|wert|raw|rohwert) ?(?:[-+]|minus|plus) ?\d+\b(?:$|[^=:.\d-])|\boffset(?: of| von|:| =)? ?[-+]?[1-9]\d+`}
	codingInProse = pattern{source: `(?i)\bbcd\b|sign.{0,5}magnitude|sign.?bit|vorzeichenbit|(?:\bmsb|\bbit ?(?:15|31)|highest bit)\b.{0,12}\b(?:sign|vorzeichen)\b|one'?s.complement|einerkomplement|(?:high|low).?byte ?[:=]`}
	signInProse   = pattern{source: `(?i)\bsigned\b|complement|komplement|mit vorzeichen|vorzeichenbehaftet|negativ|(?:^|[ (:=])-\d+(?:[.,]\d+)? ?(?:` + proseUnit + `)?` + rangeSign + `[-+]?\d|^(?:±|\+/-) ?\d`}
	// Versions and dates hold what looks like a scale.
	versionOrDate    = pattern{source: `(?i)\b(?:v|ver|version|rev\w*|firmware|fw|stand)[.:]? ?\d[\d./]*|\d+[./]\d+[./]\d+|\d\d?/\d{4}`}
	thousandsInProse = pattern{source: `(\d)['’](\d{3})`}
)

// hints are texts from outside a row's own cells that speak of a scale, another factor, a byte order or a sign.
type hints struct{ scale, factor, order, sign string }

func hintsIn(text string) (h hints) {
	if len(text) < len("x10") || len(text) > maxCellSize || plainNumber.matches(text) {
		return h
	}
	if bare := versionOrDate.replace(text, ""); scaleInProse.matches(bare) || offsetInProse.matches(bare) {
		h.scale = text
	}
	if pointsToFactor(text) {
		h.factor = text
	}
	if signInProse.matches(text) {
		h.sign = text
	}
	for _, clause := range clauses(text) {
		if orderNamed(clause) != "" || saysLowFirst.matches(clause) {
			h.order = strings.TrimSpace(clause)
		}
	}
	return h
}

func (h hints) or(other hints) hints {
	return hints{
		cmp.Or(h.scale, other.scale), cmp.Or(h.factor, other.factor), cmp.Or(h.order, other.order),
		cmp.Or(h.sign, other.sign),
	}
}

// prose returns the cells that may say anything, apart from the name.
func (p *point) prose() (texts []string) {
	for _, text := range []string{p.unitText, p.cells[codesColumn], p.cells[descriptionColumn], p.cells[noteColumn]} {
		if strings.ContainsAny(text, "'’") {
			text = thousandsInProse.replace(text, "$1$2")
		}
		if text != "" {
			texts = append(texts, strings.ReplaceAll(text, "−", "-"))
		}
	}
	return texts
}

// checkHints holds a number against all that is said of it.
func (p *point) checkHints(numbers *numberFormat) {
	if !p.isNumber() {
		return
	}
	p.checkSign()
	if p.hasTexts {
		return
	}
	listsStates := func(text string) bool { return p.unit == "" && len(parseCodes(text)) > 1 }
	text := strings.Join(append(slices.DeleteFunc(p.prose(), listsStates), p.cells[nameColumn]), "; ")
	if hint := codingInProse.find(text); hint != "" && p.bits.key == "" &&
		!strings.HasPrefix(p.written.String(), "bcd") && !p.written.IsFloat() {
		p.doubt("It may not be a plain %s: its text says %q.", p.written.Type, hint)
	} else if hint := offsetInProse.find(text); hint != "" && p.offset == 0 {
		p.doubt("The point has no offset, but its text says %q.", strings.TrimRight(hint, "; "))
	}
	if p.isRawInteger() && len(p.doubts) == 0 {
		if hint := scaleInProse.find(text); hint != "" {
			p.doubt("The point has no scale, but its text says %q.", strings.Trim(hint, " (;"))
		} else if p.hints.scale != "" && p.cells[scaleColumn] == "" {
			p.doubt("The point has no scale, but the list says %.80q.", p.hints.scale)
		}
	}
	p.checkSpecialValues(numbers)
	p.checkOtherFactor()
}

func (p *point) checkSign() {
	if p.written.Signed() || p.written.IsFloat() || p.offset < 0 || p.scale < 0 {
		return
	}
	if text := p.cells[minimumColumn]; strings.HasPrefix(text, "-") || strings.HasPrefix(text, "−") {
		p.doubt("Its type has no sign, but its minimum is %.60q.", text)
	} else if at := slices.IndexFunc(p.prose(), signInProse.matches); at >= 0 {
		p.doubt("Its type has no sign, but its text says %.60q.", p.prose()[at])
	} else if p.hints.sign != "" && p.cells[typeColumn] == "" { // a type of the row's own says more than a title
		p.doubt("Its type has no sign, but the list says %.80q.", p.hints.sign)
	}
}
