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
	halfInTitle  = pattern{source: `\b(?:(h|hi|high|upper|msb|msw|hw|hoeherwertig\w*|oberes|bits? (?:16 31|31 16))|(l|lo|low|lower|lsb|lsw|lw|niederwertig\w*|unteres|bits? (?:0 15|15 0)))( ?word| ?wort| 16 ?bits?)?\b`}
	halfAtEnd    = pattern{source: `(?i:[ _(\[-]+(?:h|l|hi|lo|high|low|[ml]sw)[ _-]?(?:word|wort)?[)\]]?)$|(\p{Ll})(?:HI|LO|Hi|Lo|High|Low)(?:Word)?$`}
	fitsOneWord  = pattern{source: `temp|volt|frequen|pressure|spannung|druck`}
	numberedWord = pattern{source: `\bwor[dt] ?[0-4]\b`}
	wordOfFlags  = pattern{source: `(status|state|alarm|error|fault|warning|event|flag|control|command|config\w*|fehler|stoer\w*|steuer|meld\w*)s? wor[dt]`}
	namesALimit  = pattern{source: `limit|alarm|warn|thresh|set ?point|level|tarif|speed|grenz|schwell|soll|stufe`}
)

// half is what a title says of a point's place in a longer value.
type half struct {
	// stem is the title without the mark.
	stem                  string
	isHigh, isLow, isWord bool
	// isLevel says that high or low more likely describes a limit or a place, as in "Voltage high".
	isLevel bool
}

func halfOf(p *point) half {
	h := halfIn(p.title())
	if described := halfIn(p.cells[descriptionColumn]); described.isWord && !h.isHigh && !h.isLow {
		return described
	}
	return h
}

func halfIn(text string) half {
	title := strings.Join(words(camelHump.replace(text, "$1 $2")), " ")
	marks := halfInTitle.regexp().FindAllStringSubmatchIndex(title, -1)
	if len(marks) == 0 {
		return half{stem: title}
	}
	at := marks[len(marks)-1]
	mark := title[at[0]:at[1]]
	h := half{
		stem: title[:at[0]] + title[at[1]:], isHigh: at[2] >= 0, isLow: at[4] >= 0,
		isWord: at[6] >= 0 || strings.HasSuffix(mark, "sw"),
	}
	h.isLevel = !h.isWord &&
		(namesALimit.matches(h.stem) || indexOfWord("high low upper lower", mark) >= 0 && fitsOneWord.matches(h.stem))
	return h
}

// joinWords makes one point of two rows that are the words of one value for certain, and doubts those that may be.
func joinWords(points []*point, r *report) []*point {
	sorted := slices.DeleteFunc(byAddress(points), func(p *point) bool {
		return p.isConfig || p.inBitTable() || p.cells[bitColumn] != "" || p.written.isFlags || p.written.isBool() ||
			p.written.isString()
	})
	halves := make([]half, len(sorted))
	for i, p := range sorted {
		halves[i] = halfOf(p)
	}
	isNext := func(i int) bool {
		return i > 0 && i < len(sorted) && sorted[i].table == sorted[i-1].table && sorted[i].address == sorted[i-1].address+1
	}
	follows := func(i int) bool {
		return isNext(i) && (halves[i].stem == halves[i-1].stem || sorted[i].hasOnlyAnAddress())
	}
	countsOn := func(i int) bool { return isNext(i) && areNumberedWords(halves[i-1].stem, halves[i].stem) }
	joined := map[*point]bool{}
	for i := 0; i < len(sorted); i++ {
		first, a := sorted[i], halves[i]
		if !follows(i + 1) {
			if (a.isWord || first.hasUnitCell() && numberedWord.matches(a.stem) || countsOn(i) || countsOn(i+1)) &&
				first.written.Words() == 1 {
				first.doubt("It is only one word of a longer value.")
			}
			continue
		}
		second, b := sorted[i+1], halves[i+1]
		areHalves := a.isHigh && b.isLow || a.isLow && b.isHigh
		isRepeated := (first.title() == second.title() || second.hasOnlyAnAddress()) && first.title() != ""
		switch {
		case first.written.Words() == 2 && (areHalves || isRepeated), areHalves && a.isWord && b.isWord &&
			first.takeIn(second, a.isHigh):
			joined[second] = true
			if areHalves {
				first.joinedOrder = map[bool]string{true: "abcd", false: "cdab"}[a.isHigh]
				first.label = halfAtEnd.replace(first.title(), "$1")
			}
			r.warnf(second.line, "this is the second word of %.60q in line %d, and was joined to it", first.title(), first.line)
		case areHalves && !a.isLevel, isRepeated && first.hasUnitCell() && !follows(i) && !follows(i+2):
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

// areNumberedWords is for "Starts word 1" and "Starts word 2". Words of flags, such as "Status word 2", each stand
// alone.
func areNumberedWords(a, b string) bool {
	return a != b && numberedWord.replace(a, "#") == numberedWord.replace(b, "#") && !wordOfFlags.matches(a)
}

// hasUnitCell leaves out the codes that some lists put under "Unit".
func (p *point) hasUnitCell() bool {
	return p.cells[unitColumn] != "" && !strings.Contains(p.cells[unitColumn], "=")
}

// hasOnlyAnAddress is true of the lower row of a merged cell, once that is saved as CSV.
func (p *point) hasOnlyAnAddress() bool {
	return p.title()+p.cells[typeColumn]+p.cells[unitColumn]+p.cells[scaleColumn] == ""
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
