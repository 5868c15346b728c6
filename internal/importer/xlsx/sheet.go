package xlsx

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// position returns the column from 0 and the line from 1 of a place such as AB12.
func position(place string) (column, line int) {
	digits := strings.TrimLeft(place, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	for _, letter := range place[:len(place)-len(digits)] {
		column = min(column*26+int(letter-'A')+1, maxColumns+1)
	}
	line, _ = strconv.Atoi(digits) // 0 for none
	return column - 1, line
}

func (w *workbook) readRows(part string) (rows []csvfile.Row, err error) {
	line, column := 0, -1
	var merged []string
	err = w.each(part, func(d *xml.Decoder, start *xml.StartElement) error {
		switch start.Name.Local {
		case "row":
			_, stated := position(attribute(start, "r"))
			line, column = cmp.Or(stated, line+1), -1
		case "mergeCell":
			merged = append(merged, attribute(start, "ref"))
		case "c":
			var c cell
			if err := d.DecodeElement(&c, start); err != nil {
				return err
			}
			column++
			if c.Place != "" {
				column, _ = position(c.Place)
			}
			value, err := w.value(c)
			if err != nil || value == "" || column < 0 || column >= maxColumns {
				return err
			}
			if len(rows) == 0 || rows[len(rows)-1].Line != line {
				rows = append(rows, csvfile.Row{Line: line})
			}
			row := &rows[len(rows)-1]
			if w.formatOf(c).hasDecimals && !strings.Contains(value, ".") {
				row.WithZeroDecimals = append(row.WithZeroDecimals, column)
			}
			return w.set(row, column, value)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return rows, w.fillDown(rows, merged)
}

func (w *workbook) set(row *csvfile.Row, column int, value string) error {
	more := max(0, column+1-len(row.Cells))
	w.text, w.cells = w.text+len(value), w.cells+max(1, more)
	if w.text > maxText || w.cells > maxCells {
		return fmt.Errorf("it has more than the limit of %d cells or %d MiB of text", maxCells, maxText>>20)
	}
	row.Cells = append(row.Cells, make([]string, more)...)
	row.Cells[column] = value
	return nil
}

// fillDown gives the value of a merged cell to each row that it spans: a scale may be written once for three phases.
func (w *workbook) fillDown(rows []csvfile.Row, merged []string) error {
	rowAt := map[int]int{}
	for i, row := range rows {
		rowAt[row.Line] = i
	}
	for _, span := range merged {
		from, to, _ := strings.Cut(span, ":")
		column, top := position(from)
		_, bottom := position(to)
		first, ok := rowAt[top]
		if !ok || rows[first].Cell(column) == "" {
			continue
		}
		for i := first + 1; i < len(rows) && rows[i].Line <= bottom; i++ {
			if err := w.set(&rows[i], column, rows[first].Cells[column]); err != nil {
				return err
			}
		}
	}
	return nil
}
