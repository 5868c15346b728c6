package registerlist

import (
	"slices"

	"modbus-collector/internal/base/csvfile"
)

// columnChooser decides which column of the list is taken for what.
type columnChooser struct{ *layout }

// newLayout gives each column the best of its candidates whose cells fit it.
func newLayout(header csvfile.Row, body []csvfile.Row, s *settings, r *report) *layout {
	l := columnChooser{&layout{header: header, body: body, tablesAt: -1}}
	l.candidates, _ = candidates(header, s.assignments)
	for c := range l.places {
		l.places[c] = -1
	}
	for place := range header.Cells {
		a, found := s.assignments.at(header, place)
		if !found {
			l.unused = append(l.unused, place)
		} else if l.roles[a.column] = a.role; a.column != ignoredColumn {
			l.places[a.column] = place
		}
	}
	for c := range columnCount {
		l.choose(c, l.candidates[c], func(col listColumn) bool { return l.fits(c, col) })
		// Cells such as "s16" or "Coil" say what they are under any heading.
		switch c {
		case tableColumn:
			l.choose(c, l.unused, holdsTables)
		case lengthColumn:
			l.choose(c, l.candidates[bitColumn], func(col listColumn) bool {
				return l.mayHoldWidths(col) && col.sample().some(isWidth)
			})
		case invalidColumn:
			l.choose(c, l.unused, func(col listColumn) bool {
				return faultInProse.matches(col.heading) && col.sample().mostly(isEdgeCell)
			})
		case typeColumn:
			l.choose(c, l.unused, func(col listColumn) bool {
				return col.sample().mostly(func(cell string) bool { return parseType(cell, false).known })
			})
		}
	}
	l.fitAddressesTo(s.Base, r)
	return l.layout
}

func (l columnChooser) choose(c column, among []int, fits func(listColumn) bool) {
	if l.has(c) {
		return
	}
	if i := slices.IndexFunc(among, func(place int) bool {
		return slices.Contains(l.unused, place) && fits(l.at(place))
	}); i >= 0 {
		l.places[c] = among[i]
		l.unused = slices.DeleteFunc(l.unused, func(place int) bool { return place == l.places[c] })
	}
}

var namesFunction = pattern{source: `(?i)fun[ck]|\bfc\b`}

func (l columnChooser) fits(c column, col listColumn) bool {
	switch cells := col.sample(); c {
	case addressColumn:
		return l.holdsAddresses(col)
	case tableColumn: // a bare 3 may be the function 3, or the 3 of 30001, or a number of the vendor's
		isFunction := namesFunction.matches(col.heading)
		return cells.mostly(func(cell string) bool { return tableOf(cell) != "" && (isFunction || len(cell) > 1) })
	case typeColumn:
		return len(l.candidates[c]) == 1 || cells.mostly(isType)
	case nameColumn:
		return cells.mostly(func(cell string) bool { return !isDigits(cell) })
	case offsetColumn:
		following, _ := stepsWithAddresses(col, l.of(addressColumn)) // askAboutUnused asks if it is not clear
		return following == 0 && !identifiesRegisters(col, l.of(addressColumn))
	case lengthColumn: // "Register" may also be the address once more
		return cells.mostly(lengthForm.matches) &&
			(!l.isCandidate(col, addressColumn) || !differInBase(l.of(addressColumn), col))
	case bitColumn:
		return !l.mayHoldWidths(col)
	case scaleColumn: // a heading that only has the word in it must be borne out by its cells
		return rankOf(c, []string{col.key()}) >= 0 || cells.mostly(scaleLike.matches)
	case descriptionColumn, noteColumn, codesColumn: // askAboutUnused asks about scales under "Value" or "Info"
		return !arePowersOfTen(cells)
	}
	return true
}

func (l columnChooser) holdsAddresses(col listColumn) bool {
	cells := col.sample()
	// as an "Offset" of 0
	if len(cells) > 2 && cells.all(func(cell string) bool {
		return cell == cells[0]
	}) && col.place != l.candidates[addressColumn][0] {
		return false
	} else if col.key() == "id" { // small numbers may only count the rows
		return cells.mostly(func(cell string) bool { return len(cell) >= len("30001") && isDigits(cell) })
	}
	return cells.mostly(isAddress)
}

// holdsTables leaves out words such as "Input" or "DI", which may as well name a terminal.
func holdsTables(col listColumn) bool {
	cells := col.sample()
	return cells.some(func(cell string) bool { return tableInTitle(cell) != "" }) && cells.all(tableAlone.matches)
}

// fitAddressesTo chooses, of two columns of addresses, the one that a base speaks of. It asks if the base fits neither.
func (l columnChooser) fitAddressesTo(base string, r *report) {
	if !l.has(addressColumn) || l.roles[addressColumn] != "" || base == "" {
		return
	}
	for i, place := range l.unused {
		chosen, other := l.of(addressColumn), l.at(place)
		if !l.isCandidate(other, addressColumn) || !other.sample().mostly(isAddress) || !differInBase(chosen, other) {
			continue
		}
		// An offset may count from the start of a block, so it tells a base only by being one less.
		bases, isOffset := []string{"0", "1", "40001"}, other.key() == "offset"
		if isOffset && base != "40001" {
			bases = bases[:2]
		}
		switch {
		case agreeOnTheWire(chosen, base, other, bases...):
		case agreeOnTheWire(other, base, chosen, bases...):
			l.places[addressColumn], l.unused[i] = other.place, chosen.place
		case !isOffset && !isHarmless(other):
			r.ask("bases", `With --base %s, the addresses under %.60q and %.60q do not agree. Give another base, or choose a column, as in --column "%.80[2]s=address".`,
				base, chosen.heading, other.heading)
			return
		}
		if base != "40001" && !isOffset && !l.has(tableColumn) &&
			agreeOnTheWire(l.of(addressColumn), base, l.at(l.unused[i]), "40001") {
			l.tablesAt = l.unused[i]
		}
	}
}
