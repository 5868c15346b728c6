package registerlist

import (
	"strconv"
	"strings"
)

// A column that is left out must not be one that changes the values.

var (
	harmlessHeading = pattern{source: `^(no|nr|num|number|nummer|pos|lfdnr|id|index|subindex|page|seite|level|ebene|` +
		`poll|wp|cw|role|room|channel|kanal|phase|direction|richtung)$|default|factory|werks|standard|version|firmware|` +
		`revision|since|(param\w*|par)(no|nr|number|nummer|id)$|path$|^end|^last|interval|deadband|totband|priorit|` +
		`limit|grenz|min$|max$|` + notAScale}
	namesAddress = pattern{source: `(?i)add?r`}
	namesAStep   = pattern{source: `(?i)accuracy|precision|genauigkeit`}
	powerOfTen   = pattern{source: `^(10*|0[.,]0*1)$`}
	surelyAScale = pattern{source: `(?i)^(0[.,]0*1|fix\d)$`}
	scaleLike    = pattern{source: `(?i)^(-?\d|-?10+|0[.,]\d+|1e-?\d|([x×*/÷]|1 ?[/:]|10 ?\^) ?-?[\d.,]+|fix\d|` +
		`\w+_sf)$|^0[.,]0*1 ?[\pL°%]`}
	signLike = pattern{source: `(?i)^(un-?)?signed$`}
)

func isHarmless(col listColumn) bool { return harmlessHeading.matches(col.key()) }

// askAboutUnused stops the import at a column that is left out, and could change a value.
func (l *layout) askAboutUnused(scaleWasGiven bool, r *report) {
	for _, place := range l.unused {
		col := l.at(place)
		if roles := l.possibleRoles(col, scaleWasGiven); roles != "" {
			r.ask("column "+col.name(), `What is the column %.80q? It holds %s, which may change the values. `+
				`Give --column "%.80[1]s=ROLE", where the role is %[3]s or ignore.`,
				col.name(), quoted(col.sample().firstFew()), roles)
		}
	}
}

func (l *layout) possibleRoles(col listColumn, scaleWasGiven bool) string {
	const scaleRoles = "multiply, divide, power, decimals, format, step, type, table"
	cells := col.sample()
	onlyFloats := l.of(typeColumn).sample().all(func(cell string) bool { return parseType(cell, false).IsFloat() })
	needsScale := !l.has(scaleColumn) && !l.has(decimalsColumn) && !l.has(formulaColumn) && !onlyFloats
	switch {
	case len(cells) == 0, col.hasCellsOf(l.of(scaleColumn)), cells.all(func(cell string) bool { return cell == "0" }):
	case l.has(scaleColumn) && l.isCandidate(col, scaleColumn):
		return scaleRoles
	case isHarmless(col):
	case !l.has(offsetColumn) && l.isCandidate(col, offsetColumn):
		if following, steps := stepsWithAddresses(col, l.of(addressColumn)); 2*following <= steps {
			return "offset (it is added to the value)"
		}
	case !l.has(tableColumn) && (cells.mostly(tableAlone.matches) || cells.mostly(functionAlone.matches)):
		return "table"
	case l.isCandidate(col, addressColumn):
		if l.roles[addressColumn] == "" && namesAddress.matches(col.heading) && cells.mostly(isAddress) &&
			!l.repeatsAddresses(col) { // as for another model
			return "address"
		}
	case !l.has(signColumn) && cells.mostly(signLike.matches):
		return "sign"
	case !l.has(orderColumn) && cells.mostly(orderInProse.matches) && !cells.some(isSentence),
		orderInProse.matches(col.heading) && cells.count(saysYes.matches)+cells.count(saysNo.matches) == len(cells):
		return "order"
	case l.mayHoldWidths(col):
		return "bit, length"
	case !l.has(typeColumn) && cells.mostly(isType):
		return "type"
	case countsRows(cells), len(cells) > 1 && !arePowersOfTen(cells) && !cells.mostly(scaleLike.matches) &&
		l.repeatsAddresses(col):
	case needsScale && (cells.mostly(scaleLike.matches) || cells.some(surelyAScale.matches)),
		needsScale && scaleWasGiven && cells.mostly(plainNumber.matches),
		!onlyFloats && arePowersOfTen(cells) && !namesAStep.matches(col.heading):
		return scaleRoles
	case !l.has(typeColumn) && cells.mostly(func(cell string) bool { return len(cell) <= 2 && isDigits(cell) }):
		return "type, length"
	}
	return ""
}

func isSentence(cell string) bool { return strings.Count(cell, " ") > 2 }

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
