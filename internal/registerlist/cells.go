package registerlist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"modbus-collector/internal/csvfile"
)

var (
	tickMark    = pattern{source: `(?i)^([x✓✔●•]|yes|ja)$`}
	dittoMark   = pattern{source: `(?i)^(["”“„〃]|''|-"-|dto\.?|ditto|dito)$`}
	namesSwap   = pattern{source: `(?i)swap|tausch`}
	saysNo      = pattern{source: `(?i)^(no|nein|none|keine?r?|false|0)$`}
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
		case (cell[0] == '=' || cell[0] == '#' && strings.ContainsAny(cell, "!?")) && changesValue(column(c)):
			fault = fmt.Sprintf("the formula %.40q has no value; open the file in a spreadsheet, and save it again", cell)
			fallthrough
		default:
			cells[c] = cell
		}
	}
	for _, place := range l.unused { // as an x under "FC04"
		if cell := row.Cell(place); !l.has(tableColumn) && cell != "" && tickMark.matches(cell) {
			cells[tableColumn] = cmp.Or(cells[tableColumn], tableInTitle(l.header.Cell(place)))
		}
	}
	cells[tableColumn] = cmp.Or(cells[tableColumn], l.tableAt(row))
	if heading := l.heading(orderColumn); namesSwap.matches(heading) {
		cells[orderColumn] = swapOf(heading, row.Cell(l.places[orderColumn]))
	}
	if cells[addressColumn] == "" && cells[bitColumn] != "" {
		cells[addressColumn], cells[tableColumn] = above[addressColumn], cmp.Or(cells[tableColumn], above[tableColumn])
	}
	if l.has(nameColumn) != l.has(unitColumn) && nameAndUnit.matches(l.heading(nameColumn)+l.heading(unitColumn)) { // as "kWh (+) TOT"
		cells[nameColumn], cells[unitColumn] = cells[nameColumn]+cells[unitColumn], ""
		if first, _, _ := strings.Cut(cells[nameColumn], " "); isUnit(first) {
			cells[unitColumn] = first
		}
	}
	return cells, fault
}

// swapOf returns the byte order that a cell means in a column such as "Word swap". Without the word, what is swapped is not known.
func swapOf(heading, cell string) string {
	switch says := strings.ToLower(heading + " " + cell); {
	case saysNo.matches(cell):
		return "abcd"
	case isBlank(cell):
		return ""
	case orderNamed(cell) != "":
		return cell
	case strings.Contains(says, "wor") && !strings.Contains(says, "byte"):
		return "cdab"
	}
	return heading + ": " + cell
}

func changesValue(c column) bool {
	return slices.Contains([]column{addressColumn, tableColumn, typeColumn, offsetColumn, lengthColumn, unitColumn, formatColumn, signColumn, bitColumn, scaleColumn, decimalsColumn, orderColumn}, c)
}

// isRow reports whether a further line of a cell looks like a register of its own.
func (l *layout) isRow(cells []string) bool {
	return 2*len(cells) > len(l.header.Cells) && isAddress(strings.Trim(csvfile.Row{Cells: cells}.Cell(l.places[addressColumn]), "\" \n"))
}
