package registerlist

import (
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// A column that is left out must not be one that changes the values. This file judges that by its cells.

var (
	// harmlessHeading is for columns of small numbers that say nothing about how to read a value.
	harmlessHeading = pattern{source: `^(no|nr|num|number|nummer|pos|lfdnr|id|index|subindex|page|seite|level|ebene|poll|wp|cw|role|room|channel|kanal|phase|direction|richtung)$|` +
		`default|factory|werks|standard|initial|example|beispiel|version|firmware|revision|since|(param\w*|par)(no|nr|number|nummer|id)$|path$|^end|^last|` +
		`vorgabe|auslieferung|interval|deadband|totband|priorit|limit|grenz|min$|max$|` + notAScale}
	namesAddress   = pattern{source: `(?i)add?r`}
	namesRawValues = pattern{source: `(?i)^(raw|roh)`}
	showsDecimals  = pattern{source: `\d` + standsFor + `[-+]?\d+[.,]\d`}
	namesReversal  = pattern{source: `(?i)revers`}
	namesAStep     = pattern{source: `(?i)step|increment|schritt|accuracy|precision|genauigkeit`}
	powerOfTen     = pattern{source: `^(10*|0[.,]0*1)$`}
	belowOne       = pattern{source: `^0[.,]\d+$`}
	surelyAScale   = pattern{source: `(?i)^(0[.,]0*1|fix\d)$`}
	scaleLike      = pattern{source: `(?i)^(-?\d|-?10+|0[.,]0*[125]|1e-?\d|([x×*/÷]|1 ?[/:]|10 ?\^) ?-?[\d.,]+|fix\d|\w+_sf)$|^0[.,]0*1 ?[\pL°%]`}
)

func isHarmless(col listColumn) bool { return harmlessHeading.matches(col.key()) }

// columnChecker judges the columns that a layout leaves out.
type columnChecker struct{ *layout }

// askAboutUnused lists the columns that are left out, and stops the import at one that could change a value.
func (l columnChecker) askAboutUnused(scaleWasGiven bool, r *report) {
	var names []string
	for _, place := range l.unused {
		col := l.at(place)
		name, cells := col.name(), col.sample()
		if col.heading != "" || len(cells) > 0 {
			names = append(names, name)
		}
		if l.has(scaleColumn) && l.isCandidate(col, scaleColumn) && len(cells) > 0 && !l.repeatsScales(col) {
			r.ask("column "+name,
				`Line %d has two columns for the scale, %.40q and %.40q. Leave out one, as in --column "%.80[3]s=ignore".`,
				l.header.Line, l.heading(scaleColumn), name)
		} else if l.roles[addressColumn] == "" && l.holdsOtherAddresses(col) {
			r.ask("column "+name,
				`Line %d has different addresses under %.60q and %.60q. Choose one, as in --column "%.80[3]s=address".`,
				l.header.Line, l.heading(addressColumn), name)
		} else if roles := l.possibleRoles(col, cells, scaleWasGiven); roles != "" {
			shown := slices.Compact(slices.Clone(cells))
			r.ask("column "+name,
				`What is the column %.80q? It holds %s, which may change the values. Give --column "%.80[1]s=ROLE", where the role is %[3]s or ignore.`,
				name, quoted(shown[:min(3, len(shown))]), roles)
		}
	}
	if len(names) > 0 {
		r.warnf(l.header.Line, "these columns are not used: %s", quoted(names))
	}
}

// possibleRoles returns the roles that the cells of an unused column suggest, if no other column has them.
func (l columnChecker) possibleRoles(col listColumn, cells cellSample, scaleWasGiven bool) string {
	isAddressAgain := func() bool {
		return len(cells) > 2 && cells.mostly(isAddress) && differInBase(l.of(addressColumn), col)
	}
	isYesOrNo := func(cell string) bool { return saysYes.matches(cell) || saysNo.matches(cell) }
	needsScale := !l.has(scaleColumn) && !l.has(decimalsColumn) && !l.has(formulaColumn) && !l.holdsOnlyFloats()
	switch {
	case len(cells) == 0 || isHarmless(col) && (!col.saysScale() || !cells.some(belowOne.matches)):
		// 0.1 is no usual "Scale min"
		return ""
	case !l.has(offsetColumn) && l.isCandidate(col, offsetColumn) && cells.some(func(cell string) bool {
		return cell != "0"
	}):
		if following, steps := stepsWithAddresses(col, l.of(addressColumn)); 2*following <= steps {
			return "offset (it is added to the value)"
		}
		return ""
	case l.isCandidate(col, addressColumn) && identifiesRegisters(col, l.of(addressColumn)),
		rankOf(addressColumn, []string{keyOf(cells[0])}) >= 0 && !tableAlone.matches(cells[0]):
		return "" // the address once more, as under "Register", or under "Dec" in a header's second row
	case !l.has(tableColumn) && cells.mostly(func(cell string) bool {
		return tableAlone.matches(cell) || functionAlone.matches(cell)
	}):
		return "table"
	case !l.has(signColumn) && cells.mostly(func(cell string) bool {
		return strings.HasSuffix(joinedWords(cell), "signed") && len(cell) <= len("un-signed")
	}):
		return "sign"
	case !l.has(orderColumn) && cells.mostly(func(cell string) bool {
		return orderNamed(cell) != "" || joinedWords(cell) == "littleendian"
	}):
		return "order"
	case (orderInProse.matches(col.heading) || namesReversal.matches(col.heading)) && cells.mostly(isYesOrNo):
		return "order" // as yes and no under "Low word first"
	case l.mayHoldWidths(col) && !cells.some(isWidth):
		return "bit, length"
	case !l.has(typeColumn) && cells.mostly(isType):
		return "type"
	case countsRows(cells) || cells.all(func(cell string) bool { return cell == "0" }):
		return ""
	case needsScale && (cells.mostly(scaleLike.matches) || cells.some(surelyAScale.matches) ||
		col.saysScale() && cells.some(belowOne.matches)),
		// a second scale
		!l.holdsOnlyFloats() && arePowersOfTen(cells) && !l.repeatsScales(col) && !namesAStep.matches(col.heading),
		needsScale && scaleWasGiven && cells.mostly(plainNumber.matches) && !isAddressAgain():
		return "multiply, divide, power, decimals, format, type, table"
	case !l.has(typeColumn) && cells.mostly(func(cell string) bool {
		return len(cell) <= 2 && isDigits(cell)
	}) && !isAddressAgain():
		return "type, length"
	}
	return ""
}

// holdsOtherAddresses reports whether a second column of addresses is more than the first in another base, as for
// another model.
func (l columnChecker) holdsOtherAddresses(col listColumn) bool {
	return l.isCandidate(col, addressColumn) && namesAddress.matches(col.heading) && !isHarmless(col) &&
		!differInBase(l.of(addressColumn), col)
}

func (l columnChecker) repeatsScales(col listColumn) bool {
	return l.has(scaleColumn) && col.hasCellsOf(l.of(scaleColumn))
}

// unusedHints returns what a cell of a column that is left out says of its row's value.
func unusedHints(col listColumn, row csvfile.Row) hints {
	heading, cell := col.heading, col.cellIn(row)
	switch {
	case isBlank(cell) || len(cell) > maxCellSize:
		return hints{}
	case namesRawValues.matches(heading), showsDecimals.matches(cell):
		return hints{scale: heading + ": " + cell}
	case isHarmless(col):
		return hints{}
	}
	return hintsIn(cell)
}

func (l columnChecker) holdsOnlyFloats() bool {
	return l.of(typeColumn).sample().all(func(cell string) bool {
		t := parseType(cell, false)
		return t.known && t.IsFloat()
	})
}

func arePowersOfTen(cells cellSample) bool {
	return cells.some(func(cell string) bool { return cell != "1" }) && cells.all(powerOfTen.matches)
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
