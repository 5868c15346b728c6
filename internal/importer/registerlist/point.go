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
	reservedRow = pattern{source: `(?i)^(reserved?|reserviert|spare|unused|not used|nicht (belegt|benutzt|verwendet))[ _]?\d*$`}
	writeOnly   = pattern{source: `(?i)^(w|wo|w/o|write|write.?only|(nur )?schreiben)$`}
)

// readPoints works out what the entries mean. Each step may skip a point, doubt it, or ask for a flag.
func readPoints(entries []entry, s *settings, r *report) (points []*point) {
	for _, e := range entries {
		points = append(points, newPoint(e, s))
	}
	points = r.keep(points, (&tableChooser{settings: s, report: r}).choose)
	points = joinWords(points, r)
	measureGaps(points)
	widths, scales := newWidthReader(points, s, r), newScaleReader(points, s, r)
	widths.askAboutUnknownTypes(points)
	for _, step := range []func(*point) error{isReadable, widths.read, orderReader{s, r}.read, scales.read} {
		points = r.keep(points, step)
	}
	findScaleRegisters(points)
	isSunSpec := isSunSpecList(points)
	doubtMissingScales(points)
	for _, p := range points {
		p.readTexts()
		if isSunSpec {
			p.addNotImplemented()
		}
		p.writeSentinels()
		p.checkHints(scales.numbers)
	}
	giveNames(points)
	return points
}

func newPoint(e entry, s *settings) *point {
	p := &point{entry: e, typeScale: 1}
	p.address, p.rangeWords, _ = parseAddress(e.cells[addressColumn], e.hex) // withAddresses has checked it
	typeName := cmp.Or(e.cells[typeColumn], s.defaultType)
	if named, found := s.typeNames[strings.ToLower(e.cells[typeColumn])]; found {
		typeName, p.typeScale = named.name, named.scale
	}
	p.written = parseType(typeName, e.ioBroker)
	if p.written.isUncertain && !e.isConfig && typeName == e.cells[typeColumn] {
		p.doubt("Vendors mean different things by the type %.40q. It is taken as %s.", typeName, p.written.Type)
	}
	return p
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
