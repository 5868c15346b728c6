package registerlist

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/csvfile"
)

// layout is a header with the rows below it, and says which column is where.
type layout struct {
	header csvfile.Row
	body   []csvfile.Row
	// places holds the place of each column, or -1.
	places [columnCount]int
	// roles holds what --column says of a column.
	roles      [columnCount + 1]string
	candidates [columnCount][]int
	unused     []int
	// tablesAt is the place of a second column of addresses, counted from 40001, or -1.
	tablesAt int
}

// newLayout gives each column the best of its candidates whose cells fit it.
func newLayout(header csvfile.Row, body []csvfile.Row, assigned assignments) *layout {
	l := &layout{header: header, body: body, tablesAt: -1}
	l.candidates, _ = candidates(header, assigned)
	for c := range l.places {
		l.places[c] = -1
	}
	for place := range header.Cells {
		a, found := assigned.at(header, place)
		if !found {
			l.unused = append(l.unused, place)
		} else if l.roles[a.column] = a.role; a.column != ignoredColumn {
			l.places[a.column] = place
		}
	}
	for c := range columnCount {
		l.choose(c, l.candidates[c], func(place int) bool { return l.fits(c, place) })
		// Cells such as "s16" or "Coil" say what they are under any heading.
		switch c {
		case tableColumn:
			l.choose(c, l.unused, l.holdsTables)
		case lengthColumn:
			l.choose(c, l.candidates[bitColumn], l.holdsWidths)
		case invalidColumn:
			l.choose(c, l.unused, func(place int) bool { return faultInProse.matches(l.header.Cell(place)) && l.mostly(place, isEdgeCell) })
		case typeColumn:
			l.choose(c, l.unused, func(place int) bool {
				return l.mostly(place, func(cell string) bool { return parseType(cell, false).known })
			})
		}
	}
	return l
}

func (l *layout) choose(c column, among []int, fits func(place int) bool) {
	if l.has(c) {
		return
	}
	if i := slices.IndexFunc(among, func(place int) bool { return slices.Contains(l.unused, place) && fits(place) }); i >= 0 {
		l.places[c] = among[i]
		l.unused = slices.DeleteFunc(l.unused, func(place int) bool { return place == l.places[c] })
	}
}

func (l *layout) has(c column) bool       { return l.places[c] >= 0 }
func (l *layout) heading(c column) string { return l.header.Cell(l.places[c]) }

// nameAt returns what --column calls the column at a place.
func (l *layout) nameAt(place int) string {
	if heading := l.header.Cell(place); heading != "" {
		return heading
	}
	return strconv.Itoa(place + 1)
}

// sample returns cells of a column that are not blank. The first few hundred show what it holds.
func (l *layout) sample(place int) (cells []string) {
	const most = 500
	for _, row := range l.body {
		if cell := row.Cell(place); !isBlank(cell) && len(cell) < maxCellSize && row.Filled(0) > 1 {
			if cells = append(cells, cell); len(cells) == most {
				break
			}
		}
	}
	return cells
}

func (l *layout) mostly(place int, fits func(cell string) bool) bool {
	cells := l.sample(place)
	return len(cells) > 0 && 2*count(cells, fits) >= len(cells)
}

func count(cells []string, fits func(cell string) bool) (n int) {
	for _, cell := range cells {
		if fits(cell) {
			n++
		}
	}
	return n
}

var namesFunction = pattern{source: `(?i)fun[ck]|\bfc\b`}

func (l *layout) fits(c column, place int) bool {
	switch c {
	case addressColumn:
		return l.holdsAddresses(place)
	case tableColumn: // a bare 3 may be the function 3, or the 3 of 30001, or a number of the vendor's
		isFunction := namesFunction.matches(l.header.Cell(place))
		return l.mostly(place, func(cell string) bool { return tableOf(cell) != "" && (isFunction || len(cell) > 1) })
	case typeColumn:
		return len(l.candidates[c]) == 1 || l.mostly(place, isType)
	case nameColumn:
		return l.mostly(place, func(cell string) bool { return !isDigits(cell) })
	case offsetColumn:
		return !l.repeatsAddresses(place)
	case lengthColumn: // "Register" may also be the address once more
		return l.mostly(place, lengthForm.matches) && (!slices.Contains(l.candidates[addressColumn], place) || !l.shiftsAddresses(place))
	case bitColumn:
		return !l.mayHoldWidths(place)
	case scaleColumn: // a heading that only has the word in it must be borne out by its cells
		return rankOf(c, []string{keyOf(l.header.Cell(place))}) >= 0 || l.mostly(place, scaleLike.matches)
	case descriptionColumn, noteColumn, codesColumn: // askAboutUnused asks about scales under "Value" or "Info"
		return !arePowersOfTen(l.sample(place))
	}
	return true
}

func (l *layout) holdsAddresses(place int) bool {
	cells := l.sample(place)
	if len(cells) > 2 && len(slices.Compact(cells)) == 1 && place != l.candidates[addressColumn][0] { // as an "Offset" of 0
		return false
	} else if keyOf(l.header.Cell(place)) == "id" { // small numbers may only count the rows
		return l.mostly(place, func(cell string) bool { return len(cell) >= len("30001") && isDigits(cell) })
	}
	return l.mostly(place, isAddress)
}

// describe says which column is taken for what, as --column would.
func (l *layout) describe() string {
	var taken []string
	for place := range l.header.Cells {
		if c := slices.Index(l.places[:], place); c >= 0 {
			taken = append(taken, fmt.Sprintf("%.40s=%s", l.nameAt(place), cmp.Or(l.roles[c], columnNames[c].role)))
		}
	}
	return "the columns are read as " + strings.Join(taken, ", ")
}

// mayHoldWidths reports whether a column "Bits" could count them: each row has an address of its own, and a number that its type could have.
func (l *layout) mayHoldWidths(place int) bool {
	if keyOf(l.header.Cell(place)) != "bits" {
		return false
	}
	seen := map[string]bool{}
	for _, row := range l.body {
		address, cell := row.Cell(l.places[addressColumn]), row.Cell(place)
		if !isAddress(address) || isBlank(cell) {
			continue
		}
		width, _ := strconv.Atoi(cell) // 0 for none
		if isBool := parseType(row.Cell(l.places[typeColumn]), false).isBool(); seen[address] || isBool && width != 1 || !isBool && width < 8 {
			return false
		}
		seen[address] = true
	}
	return true
}

// holdsWidths is sure of that, since no word has a bit 16.
func (l *layout) holdsWidths(place int) bool {
	return l.mayHoldWidths(place) && slices.ContainsFunc(l.sample(place), func(cell string) bool { return cell == "16" || cell == "32" || cell == "64" })
}

// holdsTables leaves out words such as "Input" or "DI", which may as well name a terminal.
func (l *layout) holdsTables(place int) bool {
	cells := l.sample(place)
	return slices.ContainsFunc(cells, func(cell string) bool { return tableInTitle(cell) != "" }) &&
		count(cells, tableAlone.matches) == len(cells)
}

// repeatsAddresses tells an "Offset" that is the address once more from one that is added to the value:
// it is not the same in any two registers.
func (l *layout) repeatsAddresses(place int) bool {
	addressOf := map[string]string{}
	for _, row := range l.body {
		offset, address := row.Cell(place), row.Cell(l.places[addressColumn])
		if !isAddress(address) {
			continue
		} else if other, seen := addressOf[offset]; !isAddress(offset) || seen && other != address && other[0] == address[0] {
			return false
		}
		addressOf[offset] = address
	}
	return len(addressOf) > 1
}

func isBlank(cell string) bool {
	return strings.Trim(cell, "-–—/[]()") == "" || strings.EqualFold(cell, "n/a") || strings.EqualFold(cell, "none")
}
