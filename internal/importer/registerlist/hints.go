package registerlist

import (
	"cmp"
	"slices"
	"strings"
)

// A text that speaks of a scale, an offset, a sign or a byte order is not interpreted. If the columns leave that topic
// open, the point is marked for a person.

type topic int

const (
	scaleTopic topic = iota
	offsetTopic
	codingTopic
	orderTopic
	signTopic
	factorTopic
	topicCount
)

const factorWords = `\bratios?\b|fa[ck]tor|multipl(?:y|ie[dr]|izier|ikator)|divisor|\bscal(?:e|ed|ing)\b|skalier|` +
	`exponent|decimals|decimal (?:place|point)|kommastelle|verhältnis|_sf\b`

var (
	scaleInProse = pattern{source: `(?i)(?:\bx|[×*/÷]|\b(?:by|durch|mit|times|mal|fa[ck]tor(?: of| von)?|` +
		`scal(?:e|ing)|gain|divisor):?) ?(10{1,4})\b|(?:^|[^\d.,])(0[.,]0{0,4}1)(?:$|\D)|(tenths|zehntel)|` +
		`(hundredths|hundertstel)|\b10+[ -]?fach|\b(?:[1-4]|one|two|three) (?:implied )?decimals?\b|` +
		`(?:komma|dezimal)stelle|fixed.point|festkomma|\b(?:lsb|digit|count) ?= ?\d|\b(?:units|multiples) of \d|` +
		`\bin (?:[cz]enti|de[cz]i)(?:[^m]|me)|\bhalf.degrees|\b(?:by|durch|mit|times|mal) (?:ten|zehn|.{0,4}hund[re])`}
	offsetInProse = pattern{source: `(?i)\b(?:value|wert|raw|rohwert) ?(?:[-+]|minus|plus) ?\d+\b(?:$|[^=:.\d-])|` +
		`\boffset(?: of| von|:| =)? ?[-+]?[1-9]\d+`}
	codingInProse = pattern{source: `(?i)\bbcd\b|sign.{0,5}magnitude|sign.?bit|vorzeichenbit|one'?s.complement|` +
		`(?:\bmsb|\bbit ?(?:15|31)|highest bit)\b.{0,12}\b(?:sign|vorzeichen)\b|einerkomplement|(?:high|low).?byte ?[:=]`}
	signInProse = pattern{source: `(?i)\bsigned\b|[ck]omplement|mit vorzeichen|vorzeichenbehaftet|negativ|` +
		`(?:^|[ (:=])-\d+(?:[.,]\d+)? ?(?:` + proseUnit + `)?` + rangeSign + `[-+]?\d|^(?:±|\+/-) ?\d`}
	factorInProse = pattern{source: `(?i)` + factorWords + `|(?:[*×]|\bx |\btimes |\bmal ) ?(?:[cpv]t\b|wandler|reg)|` +
		`\b(?:unit|einheit|resolution|auflösung):? (?:is |ist )?(?:see|siehe|depend|abhäng|according|laut|je nach)`}
	// noFactor matches what only has a factor's word in it, and a factor whose number follows.
	noFactor = pattern{source: `(?i)factory|(?:power|crest|full|leistungs).?(?:fa[ck]tor|scale)|` +
		`(?:(?:` + factorWords + `)(?: by| of| von| mit| is|:| =)? ?)+[\d.,]*\d`}
	// Versions and dates hold what looks like a scale.
	versionOrDate = pattern{source: `(?i)\b(?:v|ver|version|rev\w*|firmware|fw|stand)[.:]? ?\d[\d./]*|` +
		`\d+[./]\d+[./]\d+|\d\d?/\d{4}`}
)

var topics = [topicCount]struct {
	words *pattern
	// A row that has a cell in this column says more than a title does.
	column column
	doubt  string
	isOpen func(p *point, text string) bool
}{
	scaleTopic: {&scaleInProse, scaleColumn, "The point has no scale",
		func(p *point, _ string) bool { return p.isRawInteger() && !p.isScaleShown && p.scaleDoubt == "" }},
	offsetTopic: {&offsetInProse, offsetColumn, "The point has no offset",
		func(p *point, _ string) bool { return p.offset == 0 }},
	codingTopic: {&codingInProse, typeColumn, "It is read as a plain integer", func(p *point, _ string) bool {
		return p.bits.key == "" && !p.written.IsFloat() && !strings.HasPrefix(p.written.String(), "bcd")
	}},
	orderTopic: {&orderInProse, orderColumn, "It has its byte order from elsewhere", (*point).mayHaveOtherOrder},
	signTopic: {&signInProse, typeColumn, "Its type has no sign", func(p *point, _ string) bool {
		return !p.written.Signed() && !p.written.IsFloat() && p.offset >= 0 && p.scale > 0
	}},
	factorTopic: {&factorInProse, scaleColumn, "It has no factor from elsewhere (see `scale_by` and `cases`)",
		(*point).mayNeedFactor},
}

// hints holds, for each topic, a text that speaks of it.
type hints [topicCount]string

func hintsIn(text string) (h hints) {
	if len(text) < len("x10") || len(text) > maxCellSize || plainNumber.matches(text) {
		return h
	}
	bare := versionOrDate.replace(text, "")
	for t := range topicCount {
		if topics[t].words.matches(bare) && (t != factorTopic || factorInProse.matches(noFactor.replace(bare, " "))) {
			h[t] = text
		}
	}
	return h
}

func (h hints) or(other hints) hints {
	for t := range h {
		h[t] = cmp.Or(h[t], other[t])
	}
	return h
}

// checkHints holds a number against its own texts, and those around it.
func (p *point) checkHints() {
	own := hintsIn(p.cells[nameColumn])
	own[signTopic], own[factorTopic] = "", "" // as in "Negative energy" and "Air ratio"
	for _, text := range p.prose() {
		own = hintsIn(text).or(own)
	}
	if minimum := p.cells[minimumColumn]; strings.HasPrefix(minimum, "-") || strings.HasPrefix(minimum, "−") {
		own[signTopic] = minimum
	}
	for t, text := range own {
		if text == "" && (p.cells[topics[t].column] == "" || topic(t) == factorTopic) {
			text = p.hints[t]
		}
		if text != "" && topics[t].isOpen(p, text) {
			p.doubt("%s, but the list says %.80q.", topics[t].doubt, text)
		}
	}
}

var (
	namesTransformer = pattern{source: `(?i)\b[cpv]t\b|wandler`}
	pointsElsewhere  = pattern{source: `(?i)multipl|depend|abhäng|\bsee\b|siehe|\breg|parameter`}
)

func (p *point) mayNeedFactor(text string) bool {
	if p.powerName != "" { // that is the factor, unless the text means a transformer's
		return namesTransformer.matches(text)
	}
	isTheFactor := p.isSunSpecScale() || factorInProse.matches(noFactor.replace(p.title(), " "))
	if !p.isMeasured() {
		return !isTheFactor && slices.Contains(p.prose(), text) && pointsElsewhere.matches(text)
	}
	return text != p.title()
}
