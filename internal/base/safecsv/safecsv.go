// Package safecsv writes CSV that a spreadsheet opens as it was meant: as UTF-8, and with no text taken for a formula.
package safecsv

import (
	"encoding/csv"
	"io"
	"regexp"
)

var (
	plainNumber = regexp.MustCompile(`^-?[0-9]+(\.[0-9]+)?$`)
	// formulaStart also looks after a semicolon, a tab and a line break, where a spreadsheet set up for another separator
	// begins a cell.
	formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s\p{Z}"]*[-=+@＝＋－＠])`)
)

// defuse keeps a spreadsheet from taking text for a formula. A number stays one.
func defuse(cell string) string {
	if cell == "" || plainNumber.MatchString(cell) {
		return cell
	}
	return formulaStart.ReplaceAllString(cell, "$1'$2")
}

// Writer must be flushed at the end.
type Writer struct{ *csv.Writer }

// NewWriter starts a file.
func NewWriter(w io.Writer) Writer {
	// Without the mark, Excel does not read °C as UTF-8.
	io.WriteString(w, "\uFEFF") //nolint:errcheck // the rows notice a reader that has gone
	out := csv.NewWriter(w)
	out.UseCRLF = true
	return Writer{out}
}

// Row writes defused cells, and reports whether the reader is still there.
func (w Writer) Row(cells ...string) bool {
	for i, cell := range cells {
		cells[i] = defuse(cell)
	}
	return w.Write(cells) == nil
}
