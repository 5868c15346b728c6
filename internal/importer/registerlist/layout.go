package registerlist

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"modbus-collector/internal/base/csvfile"
)

// layout is a header with the rows below it, and says which column is where.
type layout struct {
	header csvfile.Row
	body   []csvfile.Row
	// places holds the place of each column, or -1.
	places [columnCount]int
	// roles holds what --column says of a column.
	roles      [columnCount + 1]string
	candidates [columnCount + 1][]int
	unused     []int
	// tablesAt is the place of a second column of addresses, counted from 40001, or -1.
	tablesAt int
}

func (l *layout) at(place int) listColumn { return listColumn{place, l.header.Cell(place), l.body} }
func (l *layout) of(c column) listColumn  { return l.at(l.places[c]) }
func (l *layout) has(c column) bool       { return l.places[c] >= 0 }
func (l *layout) heading(c column) string { return l.of(c).heading }

// isCandidate reports whether the heading of a column of the list may mean c.
func (l *layout) isCandidate(col listColumn, c column) bool {
	return slices.Contains(l.candidates[c], col.place)
}

// newLayout gives each role to the column that --column names, or else to the best heading whose cells fit the role.
func newLayout(header csvfile.Row, body []csvfile.Row, s *settings) *layout {
	l := &layout{header: header, body: body, tablesAt: -1}
	l.candidates, _ = candidates(header, s.assignments)
	for c := range l.places {
		l.places[c] = -1
	}
	for place := range header.Cells {
		a, found := s.assignments.at(header, place)
		if !found {
			l.unused = append(l.unused, place)
		} else if a.column != ignoredColumn {
			l.roles[a.column] = a.role
			l.places[a.column] = place
		}
	}
	for c := range columnCount {
		l.choose(c, l.candidates[c], func(col listColumn) bool { return l.fits(c, col, s) })
		l.choose(c, l.unused, func(col listColumn) bool { return l.speaksForItself(c, col) })
	}
	if !l.has(descriptionColumn) { // a wrong name is plain to see, and changes no value
		l.choose(nameColumn, l.unused, func(col listColumn) bool { return col.sample().mostly(severalLetters.matches) })
	}
	return l
}

func (l *layout) choose(c column, among []int, fits func(listColumn) bool) {
	for _, place := range among {
		if i := slices.Index(l.unused, place); i >= 0 && !l.has(c) && fits(l.at(place)) {
			l.places[c] = place
			l.unused = slices.Delete(l.unused, i, i+1)
			return
		}
	}
}

var (
	namesFunction  = pattern{source: `(?i)fun[ck]|\bfc\b`}
	severalLetters = pattern{source: `\pL{3}`}
	usualWidth     = pattern{source: `^(16|32|64)$`}
	anyWidth       = pattern{source: `^([189]|[1-6]\d)$`}
)

// fits reports whether the cells of a column bear out its heading.
func (l *layout) fits(c column, col listColumn, s *settings) bool {
	switch cells := col.sample(); c {
	case addressColumn: // small numbers under "ID" may only count the rows, and an "Offset" may be 0 in all
		isConstant := len(cells) > 2 && len(slices.Compact(slices.Clone(cells))) == 1
		return (!isConstant || col.place == l.candidates[c][0]) && cells.mostly(func(cell string) bool {
			return isAddress(cell) && (col.key() != "id" || len(cell) >= len("30001"))
		})
	case tableColumn: // a bare 3 may be the function 3, or the 3 of 30001, or a number of the vendor's
		isFunction := namesFunction.matches(col.heading)
		holdsTypes := l.isCandidate(col, typeColumn) && cells.some(s.namesType)
		return !holdsTypes &&
			cells.mostly(func(cell string) bool { return tableOf(cell) != "" && (isFunction || len(cell) > 1) })
	case typeColumn:
		return len(l.candidates[c]) == 1 || cells.mostly(isType)
	case nameColumn:
		return cells.mostly(func(cell string) bool { return strings.ContainsFunc(cell, unicode.IsLetter) })
	case offsetColumn: // one that differs in every row may be the register's place
		following, _ := stepsWithAddresses(col, l.of(addressColumn))
		return following == 0 && (len(cells) < 2 || !cells.all(isAddress) || cells.hasRepeats())
	case lengthColumn:
		return cells.mostly(lengthForm.matches) && (!l.isCandidate(col, addressColumn) || !l.repeatsAddresses(col))
	case bitColumn:
		return !l.mayHoldWidths(col)
	case scaleColumn: // a heading that only has the word in it needs cells that look like scales
		return indexOfWord(columnNames[c].headings, col.key()) >= 0 || cells.mostly(scaleLike.matches)
	case descriptionColumn, noteColumn, codesColumn:
		return !arePowersOfTen(cells)
	case stepColumn:
		return l.has(scaleColumn) || !arePowersOfTen(cells)
	}
	return true
}

// speaksForItself is for cells such as "s16", "Coil" or "°C", which say what they are under any heading.
func (l *layout) speaksForItself(c column, col listColumn) bool {
	switch c {
	case tableColumn: // "Input" or "DI" alone may name a terminal
		return col.sample().all(tableAlone.matches) &&
			col.sample().some(func(cell string) bool { return tableInTitle(cell) != "" })
	case typeColumn:
		return col.sample().mostly(func(cell string) bool { return parseType(cell, false).known })
	case lengthColumn:
		return l.mayHoldWidths(col) && col.sample().all(anyWidth.matches) && col.sample().some(usualWidth.matches)
	case unitColumn:
		return col.sample().mostly(func(cell string) bool { return isUnit(cell) && !unitWithStep.matches(cell) }) &&
			col.sample().some(func(cell string) bool { return len(cell) > 1 })
	case invalidColumn:
		return faultInProse.matches(col.heading) && col.sample().mostly(isEdgeCell)
	}
	return false
}

// mayHoldWidths reports whether a column "Bits" could count them: it has plain numbers, and no address comes twice.
func (l *layout) mayHoldWidths(col listColumn) bool {
	return col.key() == "bits" && col.sample().all(isDigits) && !l.of(addressColumn).sample().hasRepeats()
}

// describe says what each column is taken for.
func (l *layout) describe() Header {
	h := Header{Line: l.header.Line}
	for place := range l.header.Cells {
		col, role := l.at(place), ""
		if c := slices.Index(l.places[:], place); c >= 0 {
			role = cmp.Or(l.roles[c], columnNames[c].role)
		}
		if cells := col.sample(); col.heading != "" || len(cells) > 0 {
			h.Columns = append(h.Columns, Column{col.name(), role, cells.firstFew()})
		}
	}
	return h
}
