package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// point is an entry as it is understood.
type point struct {
	entry
	name, label, table, order, unit string
	written                         writtenType
	// address counts as in the list. The gap is that to the next address, or 0.
	address, rangeWords, words, gap int
	sharesAddress                   bool
	// joinedOrder is the order of the two rows that were joined into this point.
	joinedOrder string
	bits        field
	// typeScale is the scale that --type gives to the point's type.
	typeScale, scale, offset float64
	// isScaleShown says that the row shows its scale, as by an example. isScaleCorrected says that its columns gave
	// another, and mayMultiply that the cell looks like a factor although --scale says to divide.
	isScaleShown, isScaleCorrected, mayMultiply bool
	scaleDoubt                                  string
	// powerName is the name or address of the register that holds the point's power of ten.
	powerName string
	power     *point
	// unitText is what stood in place of a unit.
	unitText string
	notes    []string
	// doubts are what a person must check.
	doubts    []string
	sentinels []int64
	hasTexts  bool
}

var (
	reservedRow = pattern{source: `(?i)^(reserved?|reserviert|spare|unused|not used|nicht (belegt|benutzt|` +
		`verwendet))[ _]?\d*$`}
	thousandsInProse = pattern{source: `(\d)['’](\d{3})`}
	writeOnly        = pattern{source: `(?i)^(w|wo|w/o|write|write.?only|(nur )?schreiben)$`}
)

// pointReader works out what the entries mean. Each step may skip a point, doubt it, or ask for a flag.
type pointReader struct {
	*settings
	*report
}

func (r pointReader) read(entries []entry) (points []*point) {
	for _, e := range entries {
		points = append(points, r.newPoint(e))
	}
	points = r.keep(points, (&tableChooser{settings: r.settings, report: r.report}).choose)
	points = joinWords(points, r.report)
	measureGaps(points)
	widths, scales := newWidthReader(points, r.settings, r.report), newScaleReader(points, r.settings, r.report)
	widths.askAboutUnknownTypes(points)
	for _, step := range []func(*point) error{isReadable, widths.read, r.readOrder, scales.read} {
		points = r.keep(points, step)
	}
	isSunSpec := findScaleRegisters(points)
	for _, p := range points {
		if p.isNumber() && p.powerName == "" {
			p.checkScale(scales.numbers)
		}
		p.readTexts()
		if isSunSpec {
			p.addNotImplemented()
		}
		p.writeSentinels()
	}
	compareScales(points)
	giveNames(points)
	for _, p := range points {
		if p.isNumber() && !p.hasTexts {
			p.checkHints()
			p.checkSpecialValues()
		}
		p.doubts = slices.DeleteFunc(append(p.doubts, p.scaleDoubt, r.Doubts[p.name]), isBlank)
	}
	return points
}

func (r pointReader) newPoint(e entry) *point {
	p := &point{entry: e, typeScale: 1}
	p.address, p.rangeWords, _ = parseAddress(e.cells[addressColumn], e.hex) // withAddresses has checked it
	cell := e.cells[typeColumn]
	typeName := cmp.Or(cell, r.defaultType)
	if named, found := r.typeNames[strings.ToLower(cell)]; found {
		typeName, p.typeScale = named.name, named.scale
	}
	// A type such as "Coil" names the table too.
	if table := cmp.Or(tableNamed(typeName, &tableWordInCell), tableNamed(cell, &tableWordInCell)); table != "" {
		p.cells[tableColumn] = cmp.Or(p.cells[tableColumn], table)
		if table == "coil" || table == "discrete" {
			typeName = "bool"
		}
	}
	p.written = parseType(typeName, e.ioBroker)
	if p.written.isUncertain && !e.isConfig && typeName == cell {
		p.doubt("Vendors mean different things by the type %.40q. It is taken as %s.", typeName, p.written.Type)
	}
	return p
}

// prose returns the cells that may say anything, apart from the name.
func (p *point) prose() (texts []string) {
	own := []string{
		p.unitText, p.cells[codesColumn], p.cells[descriptionColumn], p.cells[noteColumn], p.cells[exampleColumn],
	}
	for _, text := range append(own, p.remarks...) {
		if strings.ContainsAny(text, "'’") {
			text = thousandsInProse.replace(text, "$1$2")
		}
		if text != "" {
			texts = append(texts, strings.ReplaceAll(text, "−", "-"))
		}
	}
	return texts
}

func isReadable(p *point) error {
	if reservedRow.matches(p.title()) {
		return errors.New("it is not in use")
	} else if writeOnly.matches(p.cells[accessColumn]) {
		return errors.New("it can only be written")
	}
	return nil
}

// doubt says what a person must check, in the report and in the map.
func (p *point) doubt(format string, args ...any) {
	p.doubts = append(p.doubts, fmt.Sprintf(format, args...))
}

func (p *point) inBitTable() bool { return p.table == "coil" || p.table == "discrete" }

func (p *point) isScaled() bool { return p.scale != 1 || p.offset != 0 || p.powerName != "" }

// isMeasured tells a quantity from a state, for which "1 = fault" is a value like any other.
func (p *point) isMeasured() bool { return p.unit != "" || p.isScaled() }

// isNumber reports whether the point is a number that its text could say more about.
func (p *point) isNumber() bool {
	return !p.isConfig && !p.written.isFlags && !p.written.isString() && !p.written.isBool() && p.bits.key != "bit"
}

// isRawInteger reports whether a scale could be missing.
func (p *point) isRawInteger() bool { return p.isNumber() && !p.isScaled() && !p.written.IsFloat() }

func byAddress(points []*point) []*point {
	return slices.SortedStableFunc(slices.Values(points), func(a, b *point) int {
		return cmp.Or(strings.Compare(a.table, b.table), a.address-b.address)
	})
}

// measureGaps notes how far each point is from the next address, which may tell its length.
func measureGaps(points []*point) {
	addresses := map[string][]int{}
	for _, p := range byAddress(points) {
		addresses[p.table] = append(addresses[p.table], p.address)
	}
	for _, p := range points {
		list := addresses[p.table]
		first, _ := slices.BinarySearch(list, p.address)
		next, _ := slices.BinarySearch(list, p.address+1)
		p.sharesAddress = next-first > 1
		if next < len(list) {
			p.gap = list[next] - p.address
		}
	}
}
