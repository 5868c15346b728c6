// Package csvfile reads CSV and TSV files as spreadsheets and editors save them.
package csvfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Separators are the characters that may stand between cells.
const Separators = "\t;,|"

// Row is a row that is not empty. Its cells are trimmed, and each is one line of text.
type Row struct {
	Line  int
	Cells []string
	// Inner holds the further lines of its cells, cut at the separator. After a quote that was not closed, they are rows.
	Inner [][]string
	// WithZeroDecimals holds the columns whose whole number was written as in 35.0.
	WithZeroDecimals []int
}

// Cell returns "" for a column that the row does not have.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// Filled counts the cells that are not empty, from a column on.
func (r Row) Filled(from int) (cells int) {
	for _, cell := range r.Cells[min(from, len(r.Cells)):] {
		if cell != "" {
			cells++
		}
	}
	return cells
}

// ReadFile returns a plain file of up to maxSize bytes. Its errors do not repeat the path.
func ReadFile(path string, maxSize int64) ([]byte, error) {
	info, err := os.Stat(path)
	var data []byte
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		return nil, errors.New("this is not a plain file")
	case info.Size() > maxSize:
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxSize>>20)
	default:
		data, err = os.ReadFile(path)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot read the file: %w", pathErr.Err)
	}
	return data, err
}

// IsZip reports whether data starts as xlsx and ods files do.
func IsZip(data []byte) bool { return bytes.HasPrefix(data, []byte("PK\x03\x04")) }

// IsOLE reports whether data starts as xls files do, and xlsx files with a password.
func IsOLE(data []byte) bool { return bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")) }

// Split cuts a text into rows at one of the Separators.
func Split(text string, separator rune) (rows []Row) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = separator != '\t'
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) { // with lazy quotes and any number of cells, there is no other error
			return rows
		}
		row := Row{Cells: cells}
		row.Line, _ = reader.FieldPos(0)
		for i, cell := range cells {
			_, further, _ := strings.Cut(cell, "\n")
			for line := range strings.Lines(further) {
				row.Inner = append(row.Inner, strings.Split(line, string(separator)))
			}
			cells[i] = Clean(cell)
			if strings.ContainsAny(cell, ".,") && !strings.ContainsAny(cells[i], ".,") {
				row.WithZeroDecimals = append(row.WithZeroDecimals, i)
			}
		}
		if row.Filled(0) > 0 && !namesSeparator(cells[0]) {
			rows = append(rows, row)
		}
	}
}

// namesSeparator recognises Excel's first line, as in "sep=;".
func namesSeparator(cell string) bool {
	const mark = "sep="
	cell = strings.TrimPrefix(cell, `"`)
	return len(cell) > len(mark) && strings.EqualFold(cell[:len(mark)], mark)
}

// Clean returns a cell as one trimmed line, and a whole number as its digits alone.
// Spreadsheets keep a cell as text with ="21" or '21, and may give a whole number one or two decimals.
func Clean(cell string) string {
	const digits = "0123456789"
	const wordCharacters = digits + "_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	if cell == "" {
		return ""
	}
	cell = oneLine(cell)
	for _, wrapping := range [...]struct{ before, characters, after string }{
		{`="`, wordCharacters, `"`}, {"'", wordCharacters, ""},
		{"", digits, ".0"}, {"", digits, ",0"}, {"", digits, ".00"}, {"", digits, ",00"},
	} {
		inner, starts := strings.CutPrefix(cell, wrapping.before)
		inner, ends := strings.CutSuffix(inner, wrapping.after)
		if starts && ends && inner != "" && strings.Trim(inner, wrapping.characters) == "" {
			return inner
		}
	}
	return cell
}

// oneLine also drops what could command a terminal or reorder a line.
func oneLine(cell string) string {
	visible := strings.Map(func(r rune) rune {
		if !unicode.IsSpace(r) && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == '\u200B') {
			return -1
		}
		return r
	}, cell)
	return norm.NFC.String(strings.Join(strings.Fields(visible), " "))
}
