package registerlist

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/csvfile"
)

var (
	dittoMark   = pattern{source: `(?i)^(["”“„〃]|''|-"-|dto\.?|ditto|dito)$`}
	namesSwap   = pattern{source: `(?i)swap|tausch`}
	nameAndUnit = pattern{source: `(?i)(variable|name|parameter).*(unit|einheit)`}
)

// cellsOf sorts a row's cells into the columns, and fills in those that refer to the row above.
func (l *layout) cellsOf(row csvfile.Row, above [columnCount]string) (cells [columnCount]string, fault string) {
	for c, place := range l.places {
		switch cell := row.Cell(place); {
		case isBlank(cell):
		case len(cell) < len("ditto.") && dittoMark.matches(cell):
			cells[c] = above[c]
		case cell[0] == '=' && column(c) == scaleColumn && scaleForm.matches(cell[1:]):
			cells[c] = cell[1:]
		case (cell[0] == '=' || cell[0] == '#' && strings.ContainsAny(cell, "!?")) &&
			slices.Contains(changesValue, column(c)):
			fault = fmt.Sprintf("the formula %.40q has no value; open the file in a spreadsheet, and save it again", cell)
			fallthrough
		default:
			cells[c] = cell
		}
	}
	// A limit of 35.0 hints at a scale, unless even the address is written so.
	for _, c := range []column{minimumColumn, maximumColumn, defaultColumn} {
		if isDigits(strings.TrimPrefix(cells[c], "-")) && slices.Contains(row.WithZeroDecimals, l.places[c]) &&
			!slices.Contains(row.WithZeroDecimals, l.places[addressColumn]) {
			cells[c] += ".0"
		}
	}
	for _, place := range l.unused { // as an x under "FC04"
		if cell := row.Cell(place); !l.has(tableColumn) && cell != "" && saysYes.matches(cell) && !isAddress(cell) {
			cells[tableColumn] = cmp.Or(cells[tableColumn], tableInTitle(l.header.Cell(place)))
		}
	}
	cells[tableColumn] = cmp.Or(cells[tableColumn], l.tableAt(row))
	if heading := l.heading(orderColumn); namesSwap.matches(heading) && orderNamed(cells[orderColumn]) == "" {
		switch {
		case saysNo.matches(row.Cell(l.places[orderColumn])):
			cells[orderColumn] = "abcd"
		case saysYes.matches(cells[orderColumn]) && orderNamed(heading) != "": // as under "Word swap"
			cells[orderColumn] = heading
		case cells[orderColumn] != "":
			cells[orderColumn] = heading + ": " + cells[orderColumn]
		}
	}
	if cells[addressColumn] == "" && cells[bitColumn] != "" {
		cells[addressColumn], cells[tableColumn] = above[addressColumn], cmp.Or(cells[tableColumn], above[tableColumn])
	}
	// as "kWh (+) TOT"
	if l.has(nameColumn) != l.has(unitColumn) && nameAndUnit.matches(l.heading(nameColumn)+l.heading(unitColumn)) {
		cells[nameColumn], cells[unitColumn] = cells[nameColumn]+cells[unitColumn], ""
		if first, _, _ := strings.Cut(cells[nameColumn], " "); isUnit(first) {
			cells[unitColumn] = first
		}
	}
	return cells, fault
}

var changesValue = []column{
	addressColumn, tableColumn, typeColumn, offsetColumn, lengthColumn, unitColumn, formatColumn, signColumn, bitColumn,
	scaleColumn, decimalsColumn, orderColumn,
}

// isRow reports whether a further line of a cell looks like a register of its own.
func (l *layout) isRow(cells []string) bool {
	return 2*len(cells) > len(l.header.Cells) &&
		isAddress(strings.Trim(csvfile.Row{Cells: cells}.Cell(l.places[addressColumn]), "\" \n"))
}

// tableAt returns the table that a row's second address tells, or "". Below 10001, that could as well count from 1.
func (l *layout) tableAt(row csvfile.Row) string {
	address, _ := strconv.Atoi(row.Cell(l.tablesAt)) // 0 for none
	if table, _, isModicon := devicemaps.FromModicon(address); isModicon && address > 9999 {
		return table.String()
	}
	return ""
}

// isTitle reports whether a row between the registers is only text.
func (l *layout) isTitle(row csvfile.Row) bool {
	address := row.Cell(l.places[addressColumn])
	return !isAddress(address) && tableInTitle(address) != "" ||
		row.Filled(0) <= 2 && !slices.ContainsFunc(row.Cells, isAddress) &&
			(row.Filled(0) == 1 || !isType(row.Cell(l.places[typeColumn])) && row.Cell(l.places[bitColumn]) == "" &&
				!isUnit(row.Cell(l.places[unitColumn])))
}
