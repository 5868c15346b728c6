package registerlist

import (
	"cmp"
	"errors"
	"strings"
)

var (
	orderInProse = pattern{source: `(?i)\b(?:abcd|cdab|badc|dcba|[lm]s[wb]|intel|motorola)\b|endian|swap|tausch|(?:word|byte).?order|(?:wort|byte).?(?:reihen)?folge|` +
		`(?:\blow?|\bhi(?:gh)?|significant|wertige\w?)(?:er)?.?(?:word|wort|byte|register)`}
	byteOrderInProse = pattern{source: `(?i)bytes?.?swap|swapped bytes|bytes? (?:ge|ver)tauscht|(?:low.?byte|lsb) (?:first|zuerst)`}
	byteSwapInCell   = pattern{source: `(?i)byte.*(swap|tausch)|(swap|tausch).*byte`}
	// saysLowFirst is for orders that are not abcd, in a text that says more than orderNamed knows.
	saysLowFirst = pattern{source: `(?i)little.?endian|swap|tausch|\bintel\b|(?:\blow|\bls[wb]|least|nieder).{0,30}(?:first|zuerst|lower addr)`}
)

// orderNamed returns the order that a text names, if it says nothing else.
func orderNamed(text string) string {
	switch name := strings.Replace(joinedWords(text), "zuerst", "first", 1); name {
	case "abcd", "cdab", "badc", "dcba":
		return name
	case "bigendian", "highwordfirst", "mswfirst", "mostsignificantwordfirst", "hoeherwertigeswortfirst":
		return "abcd"
	case "lowwordfirst", "lswfirst", "wordswap", "wordswapped", "leastsignificantwordfirst", "niederwertigeswortfirst":
		return "cdab"
	}
	return ""
}

func clauses(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(";,.:()", r) })
}

// orderReader finds the byte order of a point: from its own row, or else from --order.
type orderReader struct {
	*settings
	*report
}

func (o orderReader) read(p *point) error {
	cell, isLong := p.cells[orderColumn], p.words > 1 && !p.written.isString()
	switch p.order = orderNamed(cell); joinedWords(cell) {
	case "big", "be":
		p.order = "abcd"
	case "little", "littleendian", "le", "swapped":
		p.written.isReversed = true
	default:
		if cell != "" && p.order == "" && (isLong || byteSwapInCell.matches(cell)) {
			p.doubt("Its byte order %.40q is not known.", cell)
		}
	}
	p.order = cmp.Or(p.written.order, p.order)
	if p.joinedOrder != "" && p.order == "" && !swapsBytes(o.Order) {
		p.order = p.joinedOrder
	} else if !p.isConfig {
		o.readProse(p, isLong)
	}
	switch {
	case !isLong && swapsBytes(p.order):
		p.order = "badc"
	case !isLong:
		p.order = ""
	case p.order != "":
	case o.Order == "":
		o.ask("order", "Which word comes first? Line %d has a value of %d words. "+
			"Give --order abcd if it is the high word, --order cdab if it is the low word, "+
			"or badc or dcba if the bytes are swapped too.", p.line, p.words)
	case p.written.isReversed && o.Order == "abcd":
		return errors.New("the list says that it is little-endian or swapped, which --order abcd is not")
	default:
		p.order = o.Order
		if named := orderNamed(p.hints.order); named != "" && named != p.order ||
			named == "" && p.hints.order != "" && p.order == "abcd" {
			p.doubt("Its byte order may be another: the list says %.60q.", p.hints.order)
		} else if p.written.family == "mod10k" {
			p.doubt("Such a type often has its low word first, even if the others do not.")
		}
	}
	return nil
}

func swapsBytes(order string) bool { return order == "badc" || order == "dcba" }

// readProse lets a note give the order of a row that has none of its own. Any other word of an order is a doubt.
func (o orderReader) readProse(p *point, isLong bool) {
	mention := &byteOrderInProse
	if isLong {
		mention = &orderInProse
	}
	for _, text := range append(p.prose(), p.cells[nameColumn]) {
		for _, clause := range clauses(text) {
			if !mention.matches(clause) {
				continue
			}
			order := orderNamed(clause)
			if order == "" || p.order != "" && p.order != order {
				p.doubt("Its byte order may be another: its text says %.60q.", strings.TrimSpace(clause))
				return
			} else if p.order == "" && swapsBytes(o.Order) && order != o.Order {
				p.doubt("Its text says %.60q, so its bytes are not swapped as --order says.", strings.TrimSpace(clause))
			}
			p.order = order
		}
	}
}
