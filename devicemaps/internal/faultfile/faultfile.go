// Package faultfile reads a user's fault texts: a CSV file of code, diagnostic,
// text and check, as a spreadsheet saves it.
package faultfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/csvfile"
)

const maxTextLength = 1000

// Numbering says how a burner's display shows a code, and so how the file writes it.
type Numbering struct {
	Hex bool
	Max int64
}

// Format is what the reader must know of the file and of the burner.
type Format struct {
	// Encoding is the code page of a file that is not Unicode. It may be empty.
	Encoding string
	Code     Numbering
	// Diagnostic is nil for a burner without diagnostic codes.
	Diagnostic *Numbering
}

// Scope says which diagnostic codes a row is about.
type Scope uint8

// The scopes, from the most general to the most exact.
const (
	WholeCode Scope = iota // the error code itself
	Bit                    // the bit From of the diagnostic code
	Values                 // the diagnostic codes From to To
)

// Key is what a row is about.
type Key struct {
	Code     int64
	Scope    Scope
	From, To int64
}

// Row is one text of the file. Text or Check may be empty.
type Row struct {
	Key
	Text, Check string
}

// Read returns the rows of a file, and a warning or "". Mistakes come as yamlfile.Problems.
func Read(path string, format Format) (rows []Row, warning string, err error) {
	r := reader{path: path, Format: format}
	data, err := readFile(path)
	var text string
	var guessed bool
	if err == nil {
		text, guessed, err = csvfile.Decode(data, format.Encoding)
	}
	if err != nil {
		r.addf(0, "%v", err)
		return nil, "", r.problems.Err()
	}
	if before, _, broken := strings.Cut(text, "\uFFFD"); broken {
		r.addf(1+strings.Count(before, "\n"), `a letter cannot be read; save the file as "CSV UTF-8"`)
		return nil, "", r.problems.Err()
	}
	rows = r.rows(r.findColumns(split(text)))
	if len(rows) == 0 && len(r.problems) == 0 {
		r.addf(0, "there is no row with a code and a text; the columns are code, diagnostic, text and check")
	}
	if guessed {
		example := regexp.MustCompile(`[\pL]*[^\x00-\x7F]+[\pL]*`).FindString(text)
		warning = fmt.Sprintf(
			`%s is not UTF-8, and was read as windows-1252. If %.40q looks wrong, save the file as "CSV UTF-8", or give its encoding`, path, example)
	}
	return rows, warning, r.problems.Err()
}

// The columns, in the order that they have unless a header says otherwise.
const (
	codeColumn = iota
	diagnosticColumn
	textColumn
	checkColumn
)

var columnNames = []string{"code", "diagnostic", "text", "check"}

var headings = map[string]int{
	"code": codeColumn, "errorcode": codeColumn, "faultcode": codeColumn,
	"diagnostic": diagnosticColumn, "diagnosticcode": diagnosticColumn, "diag": diagnosticColumn,
	"text": textColumn, "meaning": textColumn, "description": textColumn,
	"check": checkColumn, "remedy": checkColumn,
}

type reader struct {
	Format
	path     string
	problems yamlfile.Problems
	// columns holds where each column is, or -1. Cells from width on belong to none.
	columns [4]int
	width   int
	header  []string
}

func (r *reader) addf(line int, format string, args ...any) {
	r.problems.Addf(yamlfile.Place{File: r.path, Line: line}, format, args...)
}

var notInHeading = lazyRegexp(`\(.*|[^a-z]`)

func namedColumns(l line) (columns [4]int) {
	columns = [4]int{-1, -1, -1, -1}
	for i, cell := range l.Cells {
		if column, ok := headings[notInHeading().ReplaceAllString(strings.ToLower(cell), "")]; ok && columns[column] < 0 {
			columns[column] = i
		}
	}
	return columns
}

func startsWithDigit(cell string) bool { return cell != "" && unicode.IsDigit(rune(cell[0])) }

// findColumns reads the header, which may be in any language or missing, and returns the lines below it.
func (r *reader) findColumns(lines []line) []line {
	// A table need not start in the sheet's first column.
	margin := maxFileSize
	for _, l := range lines {
		if l.Filled(0) > 1 {
			margin = min(margin, slices.IndexFunc(l.Cells, func(cell string) bool { return cell != "" }))
		}
	}
	r.columns, r.width = [4]int{margin, margin + 1, margin + 2, margin + 3}, margin+4
	first := slices.IndexFunc(lines, func(l line) bool {
		_, err := r.Code.parse(l.Cell(margin))
		return l.Filled(0) > 1 && (err == nil || startsWithDigit(l.Cell(margin)))
	})
	header := slices.IndexFunc(lines, func(l line) bool {
		named := namedColumns(l)
		return named[codeColumn] >= 0 && max(named[textColumn], named[checkColumn]) >= 0
	})
	switch {
	case header >= 0:
		r.useHeader(lines[header])
		return lines[header+1:]
	case first < 0:
		return nil
	case first > 0:
		r.header, r.width = lines[first-1].Cells, max(r.width, len(lines[first-1].Cells))
	}
	if !slices.ContainsFunc(lines, func(l line) bool { return len(l.Cells) > margin+2 }) {
		r.columns = [4]int{margin, -1, margin + 1, -1}
	}
	return lines[first:]
}

// useHeader takes the columns that are named. One with another name, as in another language, counts by its place.
func (r *reader) useHeader(header line) {
	usual := r.columns
	r.columns, r.header, r.width = namedColumns(header), header.Cells, len(header.Cells)
	for column, place := range usual {
		if r.columns[column] < 0 && header.Cell(place) != "" && !slices.Contains(r.columns[:], place) {
			r.columns[column] = place
		}
	}
	missing := slices.Index(r.columns[:], -1)
	for place, name := range header.Cells {
		if name != "" && missing >= 0 && !slices.Contains(r.columns[:], place) {
			r.addf(header.Line, "the column %.40q is not known; name the columns %s", name, strings.Join(columnNames, ", "))
		}
	}
}

func (r *reader) rows(lines []line) (rows []Row) {
	type seenRow struct {
		Row
		line int
	}
	seen := map[Key]seenRow{}
	code := ""
	for _, l := range lines {
		written, diagnostic := l.Cell(r.columns[codeColumn]), l.Cell(r.columns[diagnosticColumn])
		if hidden := strings.Trim(written, "# "); strings.HasPrefix(l.Cells[0], "#") && r.isOtherCode(hidden, code) {
			code = "" // the rows below it do not belong to the code above it
		}
		isHeading := l.Filled(0) == 1 && written != "" && !startsWithDigit(written) || strings.HasPrefix(l.Cells[0], "#") ||
			slices.Equal(l.Cells, r.header)
		if isHeading || r.problems.Full() {
			continue
		}
		// Tables give a code once, in a merged cell, for all its diagnostic codes.
		if written != "" || diagnostic == "" {
			code = written
		}
		row, err := r.row(l, code, diagnostic)
		switch first, repeated := seen[row.Key]; {
		case err != nil:
			r.addf(l.Line, "%v", err)
		case row.Text == "" && row.Check == "":
		case !repeated:
			seen[row.Key], rows = seenRow{row, l.Line}, append(rows, row)
		case first.Row != row:
			r.addf(l.Line, "line %d has another text for the same code and diagnostic; keep one", first.line)
		}
	}
	return rows
}

func (r *reader) isOtherCode(cell, code string) bool {
	number, err := r.Code.parse(cell)
	current, _ := r.Code.parse(code)
	return err == nil && number != current
}

func (r *reader) row(l line, code, diagnostic string) (row Row, err error) {
	row.Text, row.Check = l.Cell(r.columns[textColumn]), l.Cell(r.columns[checkColumn])
	switch {
	case holdsRows(l):
		return row, errors.New("a quote is opened here and not closed")
	case l.Filled(r.width) > 0:
		return row, errors.New("the row has more cells than there are columns; put a text that holds the separator in quotes")
	case utf8.RuneCountInString(row.Text) > maxTextLength || utf8.RuneCountInString(row.Check) > maxTextLength:
		return row, fmt.Errorf("a text is longer than the limit of %d characters", maxTextLength)
	case code == "":
		return row, errors.New("the row has no code; write one, or put # before the row if its code is commented out")
	}
	row.Code, err = r.Code.parse(code)
	if err != nil {
		return row, fmt.Errorf("code %.40q: %w", code, err)
	}
	err = r.scope(&row.Key, diagnostic)
	if err != nil {
		return row, fmt.Errorf("diagnostic %.40q: %w", diagnostic, err)
	}
	return row, nil
}

var (
	anyDiagnostic = lazyRegexp(`(?i)^([-–—#*]*|any|all)$`)
	bitNumber     = lazyRegexp(`(?i)^bit ?(\d|1[0-5])$`)
	rangeMark     = lazyRegexp(` ?(\.\.\.?|[-–…]) ?`)
)

func (r *reader) scope(key *Key, cell string) (err error) {
	switch bit := bitNumber().FindStringSubmatch(cell); {
	case anyDiagnostic().MatchString(cell):
		return nil
	case r.Diagnostic == nil:
		return errors.New("this burner has no diagnostic codes; leave the cell empty")
	case bit != nil:
		key.Scope = Bit
		key.From, err = strconv.ParseInt(bit[1], 10, 64)
		return err
	}
	ends := rangeMark().Split(cell, 2)
	key.Scope = Values
	key.From, err = r.Diagnostic.parse(ends[0])
	if err == nil {
		key.To, err = r.Diagnostic.parse(ends[len(ends)-1])
	}
	if err != nil {
		return fmt.Errorf(`%w; or a range such as 1..5, "bit 3", or nothing`, err)
	} else if key.To < key.From {
		return errors.New("write the lower end of a range first")
	}
	return nil
}

// parse reads a number as the display shows it. 0x21 and 21h are hexadecimal on any burner.
func (n Numbering) parse(cell string) (int64, error) {
	digits, prefixed := strings.CutPrefix(strings.ToLower(cell), "0x")
	digits, suffixed := strings.CutSuffix(digits, "h")
	base, expected := 10, fmt.Sprintf("a decimal number from 0 to %d", n.Max)
	if n.Hex {
		expected = fmt.Sprintf("a hexadecimal number from 0 to %X", n.Max)
	}
	if n.Hex || prefixed || suffixed {
		base = 16
	}
	number, err := strconv.ParseUint(digits, base, 63)
	if err != nil || int64(number) > n.Max {
		return 0, fmt.Errorf("write it as the burner's display shows it: %s", expected)
	}
	return int64(number), nil
}
