package registerlist

import (
	"errors"
	"fmt"
	"slices"

	"modbus-collector/internal/base/csvfile"
)

// grid is the rows of a file or a sheet, with its headers found.
type grid struct {
	rows []csvfile.Row
	// headers are indexes of rows. The header may come again, with other columns too.
	headers []int
	// score counts the known headings of the best header that has an address below it.
	score, addressRows int
}

func newGrid(rows []csvfile.Row, assigned assignments) grid {
	g := grid{rows: rows}
	byHeading := slices.DeleteFunc(slices.Clone(assigned), func(a assignment) bool { return isDigits(a.heading) })
	weights, best := make([]int, len(rows)), 0
	for i, row := range rows {
		row.Cells = row.Cells[:min(len(row.Cells), maxColumns)]
		rows[i] = row
		if row.Filled(0) > 1 && slices.ContainsFunc(row.Cells, isAddressInDigits) {
			g.score, g.addressRows = best, g.addressRows+1
			continue
		}
		weights[i] = headerWeight(row, byHeading)
		if weights[i] > 0 {
			best = max(best, weights[i])
		} else if slices.ContainsFunc(row.Cells, isAddress) {
			g.score = best
		}
	}
	for i, weight := range weights {
		// A title or a remark may hold two of the words by chance, but then it holds others too.
		if g.score > 0 && weight > 0 && weight >= min(g.score, 3, rows[i].Filled(0)) {
			g.headers = append(g.headers, i)
		}
	}
	return g
}

// isAddressInDigits leaves out hexadecimal numbers that start with a letter: FC3 is a heading.
func isAddressInDigits(cell string) bool { return cell != "" && cell[0] <= '9' && isAddress(cell) }

// headerWeight is 0 for a row that is no header, and otherwise the number of its known headings.
func headerWeight(row csvfile.Row, assigned assignments) int {
	if row.Filled(0) < 2 {
		return 0
	}
	places, known := candidates(row, assigned)
	others := slices.Concat(places[nameColumn], places[descriptionColumn], places[typeColumn])
	if len(places[addressColumn]) == 0 || !slices.ContainsFunc(others, func(place int) bool {
		return place != places[addressColumn][0]
	}) {
		return 0
	}
	return max(known, 1)
}

// rowAboveAddresses returns the index of the last row of several cells above the first address, or -1.
func (g grid) rowAboveAddresses() int {
	above := -1
	for i, row := range g.rows {
		if row.Filled(0) > 1 && slices.ContainsFunc(row.Cells, isAddressInDigits) {
			return above
		} else if row.Filled(0) > 1 {
			above = i
		}
	}
	return -1
}

// withHeader gives a header to a grid that has none, if --column names the address by its place.
func (g grid) withHeader(assigned assignments) (grid, error) {
	if g.score > 0 {
		return g, nil
	}
	above := g.rowAboveAddresses()
	switch byPlace := slices.ContainsFunc(assigned, func(a assignment) bool {
		return a.column == addressColumn && isDigits(a.heading)
	}); {
	case g.addressRows == 0:
		return g, errors.New(
			`found no header above a row with an address; a list has columns such as "Address, Name, Type, Unit, Scale"`)
	case above < 0 && !byPlace:
		return g, errors.New("found no header; add one, or name the columns by their place, " +
			"as in --column 1=address --column 2=name")
	case above < 0:
		width := 0
		for _, row := range g.rows {
			width = max(width, len(row.Cells))
		}
		g.rows, above = slices.Insert(g.rows, 0, csvfile.Row{Cells: make([]string, width)}), 0
	case !byPlace:
		header, missing := g.rows[above], "name"
		if places, _ := candidates(header, assigned); len(places[addressColumn]) == 0 {
			missing = "address"
		}
		return g, fmt.Errorf(
			`found no header: line %d has no known heading for the %s; if it is one of %s, give --column "HEADING=%[2]s"`,
			header.Line, missing, quoted(header.Cells))
	}
	g.headers = []int{above}
	return g, nil
}
