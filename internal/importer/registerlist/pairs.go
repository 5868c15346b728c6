package registerlist

import (
	"cmp"
	"slices"
	"strings"

	"modbus-collector/devicemaps"
)

// Many lists give each word of a long value a row of its own. Read alone, either word is a plausible wrong number.

var (
	// The first group is the high half, the second the low half, and the third says that they are words.
	halfInTitle = pattern{source: `\b(?:(h|hi|high|upper|msb|msw|hw|hoeherwertig\w*|oberes|bits? (?:16 31|31 16))|` +
		`(l|lo|low|lower|lsb|lsw|lw|niederwertig\w*|unteres|bits? (?:0 15|15 0)))( ?word| ?wort| 16 ?bits?)?\b`}
	halfAtEnd = pattern{source: `(?i:[ _(\[-]+(?:h|l|hi|lo|high|low|[ml]sw)[ _-]?(?:word|wort)?[)\]]?)$|` +
		`(\p{Ll})(?:HI|LO|Hi|Lo|High|Low)(?:Word)?$`}
	numberedWord = pattern{source: `\bwor[dt] ?[0-4]\b`}
	spelledOut   = pattern{source: `\b(high|low|upper|lower|limit|alarm)\b`}
	// In these, high and low are levels, or each word stands alone.
	noPair = pattern{source: `limit|alarm|warn|thresh|set ?point|level|tarif|speed|grenz|schwell|soll|stufe|` +
		`temp|volt|frequen|pressure|spannung|druck|` +
		`(stat(us|e)|error|fault|event|flag|control|command|config\w*|fehler|stoer\w*|steuer|meld\w*)s? wor[dt]`}
)

// half is what a title says of a point's place in a longer value.
type half struct {
	// stem is the title without the mark.
	title, stem           string
	isHigh, isLow, isWord bool
}

func halfIn(text string) half {
	title := strings.Join(words(camelHump.replace(text, "$1 $2")), " ")
	marks := halfInTitle.regexp().FindAllStringSubmatchIndex(title, -1)
	if len(marks) == 0 {
		return half{title: title, stem: title}
	}
	at := marks[len(marks)-1]
	isWord := at[6] >= 0 || strings.HasSuffix(title[:at[1]], "sw")
	return half{title, title[:at[0]] + title[at[1]:], at[2] >= 0, at[4] >= 0, isWord}
}

// joinWords makes one point of two rows that are the words of one value for certain, and doubts those that may be.
func joinWords(points []*point, r *report) []*point {
	sorted := slices.DeleteFunc(byAddress(points), func(p *point) bool {
		return !p.isNumber() || p.inBitTable() || p.cells[bitColumn] != ""
	})
	halves := make([]half, len(sorted)+1)
	for i, p := range sorted {
		halves[i] = halfIn(p.title())
		if described := halfIn(p.cells[descriptionColumn]); described.isWord && !halves[i].isHigh && !halves[i].isLow {
			halves[i] = described
		}
	}
	// A merged cell that was saved as CSV leaves a row with only an address.
	follows := func(i int) bool {
		return i > 0 && i < len(sorted) && sorted[i].table == sorted[i-1].table &&
			sorted[i].address == sorted[i-1].address+1 && (halves[i].stem == halves[i-1].stem ||
			sorted[i].title()+sorted[i].cells[typeColumn]+sorted[i].cells[unitColumn] == "")
	}
	joined := map[*point]bool{}
	for i := 0; i < len(sorted); i++ {
		first, a, b := sorted[i], halves[i], halves[i+1]
		if !follows(i + 1) {
			if first.written.Words() == 1 && (a.isWord || numberedWord.matches(a.title) && !noPair.matches(a.title)) {
				first.doubt("It is only one word of a longer value.")
			}
			continue
		}
		second, areHalves := sorted[i+1], a.isHigh && b.isLow || a.isLow && b.isHigh
		isRepeated := first.title() != "" && (first.title() == second.title() || second.title() == "")
		hasUnit := first.cells[unitColumn] != "" && !strings.Contains(first.cells[unitColumn], "=")
		switch {
		case first.written.Words() == 2 && (areHalves || isRepeated),
			areHalves && a.isWord && b.isWord && first.takeIn(second, a.isHigh):
			joined[second] = true
			if areHalves {
				first.joinedOrder = map[bool]string{true: "abcd", false: "cdab"}[a.isHigh]
				first.label = halfAtEnd.replace(first.title(), "$1")
			}
			r.warnf(second.line, "this is the second word of %.60q in line %d, and was joined to it", first.title(), first.line)
		case areHalves && (a.isWord || !noPair.matches(a.title) || !spelledOut.matches(a.title)),
			isRepeated && hasUnit && !follows(i) && !follows(i+2):
			for _, p := range []*point{first, second} {
				p.doubt("The addresses %d and %d may be the two words of one value. If so, make one u32 or s32 of them.",
					first.address, second.address)
			}
		default:
			continue
		}
		i++
	}
	return slices.DeleteFunc(points, func(p *point) bool { return joined[p] })
}

// takeIn makes the point 32 bits wide, if both rows are plain words that agree and say nothing more.
func (p *point) takeIn(second *point, isHigh bool) bool {
	for _, c := range []column{unitColumn, scaleColumn, offsetColumn, decimalsColumn, formulaColumn} {
		if second.cells[c] != "" && second.cells[c] != p.cells[c] {
			return false
		}
	}
	for _, word := range []*point{p, second} {
		if !word.written.known || word.written.Type != devicemaps.U16 && word.written.Type != devicemaps.S16 ||
			word.rangeWords > 1 ||
			// as in "high x 10000 + low"
			slices.ContainsFunc(word.prose(), func(text string) bool { return strings.ContainsAny(text, "0123456789") }) {
			return false
		}
	}
	high := p
	if !isHigh {
		high = second
	}
	p.written.Type = map[bool]devicemaps.Type{true: devicemaps.S32, false: devicemaps.U32}[high.written.Signed()]
	p.rangeWords, p.cells[typeColumn] = 2, cmp.Or(p.cells[typeColumn], p.written.String())
	return true
}
