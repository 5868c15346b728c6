package registerlist

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

var (
	orderInProse = pattern{source: `(?i)\b(?:abcd|cdab|badc|dcba|[lm]s[wb]|intel|motorola)\b|endian|swap|tausch|` +
		`(?:word|byte)s?.?revers|revers\w*.?(?:word|byte|order)|(?:word|byte).?order|(?:wort|byte).?(?:reihen)?folge|` +
		`(?:\blow?|\bhi(?:gh)?|significant|wertige\w?)(?:er)?.?(?:word|wort|byte|register)`}
	swapsBytesInProse = pattern{source: `(?i)byte.*(swap|tausch)|(swap|tausch).*byte|(low.?byte|lsb) (first|zuerst)`}
	saysLowFirst      = pattern{source: `(?i)little.?endian|swap|tausch|\bintel\b|` +
		`(?:\blow|\bls[wb]|least|nieder).{0,30}(?:first|zuerst|lower addr)`}
	saysHighFirst = pattern{source: `(?i)big.?endian|motorola|(?:\bhigh|\bms[wb]|most|höher).{0,30}(?:first|zuerst)`}
)

// orderNamed returns the order that a text names, if it says nothing else.
func orderNamed(text string) string {
	switch name := strings.Replace(joinedWords(text), "zuerst", "first", 1); name {
	case "abcd", "cdab", "badc", "dcba":
		return name
	case "bigendian", "highwordfirst", "mswfirst", "mostsignificantwordfirst", "hoeherwertigeswortfirst":
		return "abcd"
	case "lowwordfirst", "lswfirst", "wordswap", "wordswapped", "swapword", "swapwords", "worttausch",
		"leastsignificantwordfirst", "niederwertigeswortfirst":
		return "cdab"
	}
	return ""
}

func clauses(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(";,.:()", r) })
}

func swapsBytes(order string) bool { return order == "badc" || order == "dcba" }

func (p *point) isLong() bool { return p.words > 1 && !p.written.isString() }

// readOrder finds the byte order of a point: from its own row, or else from --order.
func (r pointReader) readOrder(p *point) error {
	cell := p.cells[orderColumn]
	p.order = cmp.Or(p.written.order, orderNamed(cell))
	switch name := joinedWords(cell); {
	case name == "big" || name == "be":
		p.order = "abcd"
	case indexOfWord("little littleendian le swapped", name) >= 0:
		p.written.isReversed = true
	case cell != "" && orderNamed(cell) == "" && (p.isLong() || swapsBytesInProse.matches(cell)):
		p.doubt("Its byte order %.40q is not known.", cell)
	}
	if !swapsBytes(r.Order) && !p.isConfig { // words about words say nothing of the bytes
		p.order = cmp.Or(p.order, p.joinedOrder)
		for _, clause := range clauses(strings.Join(append(p.prose(), p.cells[nameColumn]), ";")) {
			p.order = cmp.Or(p.order, orderNamed(clause))
		}
	}
	switch {
	case !p.isLong() && swapsBytes(p.order):
		p.order = "badc"
	case !p.isLong():
		p.order = ""
	case p.order != "":
	case r.Order == "":
		r.ask("order", "Which word comes first? Line %d has a value of %d words. "+
			"Give --order abcd if it is the high word, --order cdab if it is the low word, "+
			"or badc or dcba if the bytes are swapped too.", p.line, p.words)
	case p.written.isReversed && r.Order == "abcd":
		return errors.New("the list says that it is little-endian or swapped, which --order abcd is not")
	default:
		p.order = r.Order
		if p.written.family == "mod10k" {
			p.doubt("Such a type often has its low word first, even if the others do not.")
		}
	}
	return nil
}

// mayHaveOtherOrder reports whether a text speaks of the order without plainly agreeing with the point's.
func (p *point) mayHaveOtherOrder(text string) bool {
	return p.joinedOrder == "" && slices.ContainsFunc(clauses(text), func(clause string) bool {
		switch named := orderNamed(clause); {
		case !p.isLong():
			return p.order == "" && swapsBytesInProse.matches(clause)
		case named != "":
			return named != p.order
		case p.order == "abcd":
			return orderInProse.matches(clause) && (saysLowFirst.matches(clause) || !saysHighFirst.matches(clause))
		}
		return orderInProse.matches(clause) && !saysLowFirst.matches(clause)
	})
}
