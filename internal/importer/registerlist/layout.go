package registerlist

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// layout is a header with the rows below it, and says which column is where.
// A columnChooser makes it, a columnChecker asks about what it leaves out, and a cellSorter applies it to the rows.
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

func (l *layout) at(place int) listColumn { return listColumn{place, l.header.Cell(place), l.body} }
func (l *layout) of(c column) listColumn  { return l.at(l.places[c]) }
func (l *layout) has(c column) bool       { return l.places[c] >= 0 }
func (l *layout) heading(c column) string { return l.of(c).heading }

// isCandidate reports whether the heading of a column of the list may mean c.
func (l *layout) isCandidate(col listColumn, c column) bool {
	return slices.Contains(l.candidates[c], col.place)
}

// describe says which column is taken for what, as --column would.
func (l *layout) describe() string {
	var taken []string
	for place := range l.header.Cells {
		if c := slices.Index(l.places[:], place); c >= 0 {
			taken = append(taken, fmt.Sprintf("%.40s=%s", l.at(place).name(), cmp.Or(l.roles[c], columnNames[c].role)))
		}
	}
	return "the columns are read as " + strings.Join(taken, ", ")
}

// mayHoldWidths reports whether a column "Bits" could count them: each row has an address of its own, and a number that
// its type could have.
func (l *layout) mayHoldWidths(col listColumn) bool {
	if col.key() != "bits" {
		return false
	}
	seen := map[string]bool{}
	for _, row := range l.body {
		address, cell := l.of(addressColumn).cellIn(row), col.cellIn(row)
		if !isAddress(address) || isBlank(cell) {
			continue
		}
		width, _ := strconv.Atoi(cell) // 0 for none
		if isBool := parseType(l.of(typeColumn).cellIn(row), false).isBool(); seen[address] || isBool && width != 1 ||
			!isBool && width < 8 {
			return false
		}
		seen[address] = true
	}
	return true
}

// isWidth is sure of that, since no word has a bit 16.
func isWidth(bits string) bool { return bits == "16" || bits == "32" || bits == "64" }
