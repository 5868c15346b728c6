package registerlist

import (
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// listColumn is a column as it stands in the list, whatever it is taken for. At the place -1, all its cells are empty.
type listColumn struct {
	place   int
	heading string
	body    []csvfile.Row
}

func (c listColumn) key() string                   { return keyOf(c.heading) }
func (c listColumn) cellIn(row csvfile.Row) string { return row.Cell(c.place) }

// name returns what --column calls the column.
func (c listColumn) name() string {
	if c.heading != "" {
		return c.heading
	}
	return strconv.Itoa(c.place + 1)
}

// wholeHeading allows for a header of two rows.
func (c listColumn) wholeHeading() string {
	if c.body[0].Filled(0) > 1 {
		return c.heading + " " + c.cellIn(c.body[0])
	}
	return c.heading
}

func (c listColumn) saysHex() bool { return strings.Contains(strings.ToLower(c.wholeHeading()), "hex") }

// saysScale leaves out a resolution, which may be no more than the step of a value.
func (c listColumn) saysScale() bool { return scaleWord.matches(c.key()) }

// sample returns cells that are not blank. The first few hundred show what a column holds.
func (c listColumn) sample() (cells cellSample) {
	const most = 500
	for _, row := range c.body {
		if cell := c.cellIn(row); !isBlank(cell) && len(cell) < maxCellSize && row.Filled(0) > 1 {
			cells = append(cells, cell)
			if len(cells) == most {
				break
			}
		}
	}
	return cells
}

func (c listColumn) hasCellsOf(other listColumn) bool {
	return !slices.ContainsFunc(c.body, func(row csvfile.Row) bool { return c.cellIn(row) != other.cellIn(row) })
}

type cellSample []string

func (s cellSample) count(fits func(cell string) bool) (n int) {
	for _, cell := range s {
		if fits(cell) {
			n++
		}
	}
	return n
}

func (s cellSample) mostly(fits func(cell string) bool) bool {
	return len(s) > 0 && 2*s.count(fits) >= len(s)
}
func (s cellSample) all(fits func(cell string) bool) bool {
	return len(s) > 0 && s.count(fits) == len(s)
}
func (s cellSample) some(fits func(cell string) bool) bool { return slices.ContainsFunc(s, fits) }

func (s cellSample) hasRepeats() bool {
	return len(slices.Compact(slices.Sorted(slices.Values(s)))) < len(s)
}

// firstFew returns the first cells that differ.
func (s cellSample) firstFew() (few []string) {
	const most = 3
	for _, cell := range s {
		if len(few) < most && !slices.Contains(few, cell) {
			few = append(few, cell)
		}
	}
	return few
}

func isBlank(cell string) bool {
	return strings.Trim(cell, "-–—/[]()") == "" || strings.EqualFold(cell, "n/a") || strings.EqualFold(cell, "none")
}

var (
	saysYes = pattern{source: `(?i)^(y|yes|j|ja|true|1|[x✓✔●•])$`}
	saysNo  = pattern{source: `(?i)^(n|no|nein|false|0|none|keine?r?)$`}
)
