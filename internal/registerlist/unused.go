package registerlist

import (
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/csvfile"
)

// A column that is left out must not be one that changes the values. This file judges that by its cells.

var (
	// harmlessHeading is for columns of small numbers that say nothing about how to read a value.
	harmlessHeading = pattern{source: `^(no|nr|num|number|nummer|pos|lfdnr|id|index|subindex|page|seite|level|ebene|poll|wp|cw|isscale|role|room|channel|kanal|phase|direction|richtung)$|` +
		`default|werks|standard|initial|factory|example|beispiel|version|firmware|revision|since|(param\w*|par)(no|nr|number|nummer|id)$|path$|^end|^last|` +
		`vorgabe|auslieferung|interval|deadband|totband|priorit|limit|grenz|min$|max$|^full|endwert|^(time|zeit|display|anzeige)(res|aufl)`}
	namesAddress   = pattern{source: `(?i)add?r`}
	namesRawValues = pattern{source: `(?i)^(raw|roh)`}
	showsDecimals  = pattern{source: `\d` + standsFor + `[-+]?\d+[.,]\d`}
	namesReversal  = pattern{source: `(?i)revers`}
	yesOrNo        = pattern{source: `(?i)^(y|yes|j|ja|x|true|1|n|no|nein|false|0)$`}
	namesAStep     = pattern{source: `(?i)step|increment|schritt|accuracy|precision|genauigkeit`}
	powerOfTen     = pattern{source: `^(10*|0[.,]0*1)$`}
	surelyAScale   = pattern{source: `(?i)^(0[.,]0*1|fix\d)$`}
	scaleLike      = pattern{source: `(?i)^(-?\d|-?10+|0[.,]0*[125]|1e-?\d|([x×*/÷]|1 ?[/:]|10 ?\^) ?-?[\d.,]+|fix\d|\w+_sf)$|^0[.,]0*1 ?[\pL°%]`}
)

func (l *layout) isHarmless(place int) bool {
	return harmlessHeading.matches(keyOf(l.header.Cell(place)))
}

// askAboutUnused lists the columns that are left out, and stops the import at one that could change a value.
func (l *layout) askAboutUnused(scaleWasGiven bool, r *report) {
	var names []string
	for _, place := range l.unused {
		name, cells := l.nameAt(place), l.sample(place)
		if l.header.Cell(place) != "" || len(cells) > 0 {
			names = append(names, name)
		}
		if l.has(scaleColumn) && slices.Contains(l.candidates[scaleColumn], place) && len(cells) > 0 && !l.repeatsScales(place) {
			r.ask("column "+name, `Line %d has two columns for the scale, %.40q and %.40q. Leave out one, as in --column "%.80[3]s=ignore".`, l.header.Line, l.heading(scaleColumn), name)
		} else if l.roles[addressColumn] == "" && l.holdsOtherAddresses(place) {
			r.ask("column "+name, `Line %d has different addresses under %.60q and %.60q. Choose one, as in --column "%.80[3]s=address".`, l.header.Line, l.heading(addressColumn), name)
		} else if roles := l.possibleRoles(place, cells, scaleWasGiven); roles != "" {
			shown := slices.Compact(slices.Clone(cells))
			r.ask("column "+name, `What is the column %.80q? It holds %s, which may change the values. Give --column "%.80[1]s=ROLE", where the role is %[3]s or ignore.`,
				name, quoted(shown[:min(3, len(shown))]), roles)
		}
	}
	if len(names) > 0 {
		r.warnf(l.header.Line, "these columns are not used: %s", quoted(names))
	}
}

// possibleRoles returns the roles that the cells of an unused column suggest, if no other column has them.
func (l *layout) possibleRoles(place int, cells []string, scaleWasGiven bool) string {
	mostly := func(fits func(string) bool) bool { return 2*count(cells, fits) >= len(cells) }
	isAddressAgain := func() bool { return len(cells) > 2 && mostly(isAddress) && l.shiftsAddresses(place) }
	heading := l.header.Cell(place)
	needsScale := !l.has(scaleColumn) && !l.has(decimalsColumn) && !l.has(formulaColumn) && !l.holdsOnlyFloats()
	switch {
	case len(cells) == 0 || l.isHarmless(place):
		return ""
	case slices.Contains(l.candidates[addressColumn], place) && l.repeatsAddresses(place), rankOf(addressColumn, []string{keyOf(cells[0])}) >= 0 && !tableAlone.matches(cells[0]):
		return "" // the address once more, as under "Offset", or under "Dec" in a header's second row
	case !l.has(tableColumn) && mostly(func(cell string) bool { return tableAlone.matches(cell) || functionAlone.matches(cell) }):
		return "table"
	case !l.has(signColumn) && mostly(func(cell string) bool {
		return strings.HasSuffix(joinedWords(cell), "signed") && len(cell) <= len("un-signed")
	}):
		return "sign"
	case !l.has(orderColumn) && mostly(func(cell string) bool { return orderNamed(cell) != "" || joinedWords(cell) == "littleendian" }):
		return "order"
	case (orderInProse.matches(heading) || namesReversal.matches(heading)) && mostly(yesOrNo.matches):
		return "order" // as yes and no under "Low word first"
	case l.mayHoldWidths(place) && !l.holdsWidths(place):
		return "bit, length"
	case !l.has(typeColumn) && mostly(isType):
		return "type"
	case countsRows(cells) || count(cells, func(cell string) bool { return cell == "0" }) == len(cells):
		return ""
	case needsScale && (mostly(scaleLike.matches) || slices.ContainsFunc(cells, surelyAScale.matches)),
		!l.holdsOnlyFloats() && arePowersOfTen(cells) && !l.repeatsScales(place) && !namesAStep.matches(heading), // a second scale
		needsScale && scaleWasGiven && mostly(plainNumber.matches) && !isAddressAgain():
		return "multiply, divide, power, decimals, format, type, table"
	case !l.has(typeColumn) && mostly(func(cell string) bool { return len(cell) <= 2 && isDigits(cell) }) && !isAddressAgain():
		return "type, length"
	}
	return ""
}

// holdsOtherAddresses reports whether a second column of addresses is more than the first in another base, as for another model.
func (l *layout) holdsOtherAddresses(place int) bool {
	return slices.Contains(l.candidates[addressColumn], place) && namesAddress.matches(l.header.Cell(place)) && !l.isHarmless(place) && !l.shiftsAddresses(place)
}

// shiftsAddresses reports whether a column is the address once more, in another base or in hexadecimal.
func (l *layout) shiftsAddresses(place int) bool {
	for _, hex := range [][2]bool{{false, false}, {false, true}, {true, false}} {
		shifts := map[int]bool{}
		for _, row := range l.body {
			first, _, err1 := parseAddress(row.Cell(l.places[addressColumn]), hex[0])
			second, _, err2 := parseAddress(row.Cell(place), hex[1])
			if err1 == nil && err2 == nil {
				const perTable = 10000
				shifts[((first-second)%perTable+perTable)%perTable] = true
			}
		}
		if len(shifts) <= 1 {
			return true
		}
	}
	return false
}

func (l *layout) repeatsScales(place int) bool {
	return l.has(scaleColumn) && !slices.ContainsFunc(l.body, func(row csvfile.Row) bool { return row.Cell(place) != row.Cell(l.places[scaleColumn]) })
}

// hintsAt returns what a cell of a column that is left out says of its row's value.
func (l *layout) hintsAt(place int, row csvfile.Row) hints {
	heading, cell := l.header.Cell(place), row.Cell(place)
	switch {
	case isBlank(cell) || len(cell) > maxCellSize:
		return hints{}
	case namesRawValues.matches(heading), showsDecimals.matches(cell):
		return hints{scale: heading + ": " + cell}
	case l.isHarmless(place):
		return hints{}
	}
	return hintsIn(cell)
}

func (l *layout) holdsOnlyFloats() bool {
	types := l.sample(l.places[typeColumn])
	return len(types) > 0 && count(types, func(cell string) bool { t := parseType(cell, false); return t.known && t.IsFloat() }) == len(types)
}

func arePowersOfTen(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool { return cell != "1" }) && !slices.ContainsFunc(cells, func(cell string) bool { return !powerOfTen.matches(cell) })
}

// countsRows reports whether there are three or more numbers, each one more than the last.
func countsRows(cells []string) bool {
	first, _ := strconv.Atoi(cells[0]) // a text differs from "0"
	for i, cell := range cells {
		if cell != strconv.Itoa(first+i) {
			return false
		}
	}
	return len(cells) > 2 && first >= 0
}
