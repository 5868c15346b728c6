// Package registerlist turns a vendor's register list, or a Home Assistant config, into a device map.
//
// A sourceReader cuts the file into entries, whose cells are still text. A pointReader works out what they mean,
// and a mapWriter prints and loads the map. Three rules keep wrong values out:
//   - The report shows what each column was taken for, and asks about one that is left out and could matter.
//   - A scale must fit its own row (evidence.go), and the other rows of its unit (peers.go).
//   - Free text that speaks of how to read a value is not interpreted (hints.go).
//
// What fails a rule becomes a question, a skipped row, or a doubt, which the map shows as `unconfirmed`.
package registerlist

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

const (
	maxFileSize = 8 << 20
	maxTextSize = 2 << 20 // as of a map
	maxLines    = 50_000
	maxColumns  = 256
	maxCellSize = 32 << 10
	maxPoints   = 5000 // as in a map
)

// Result is a map, and what its reader must know.
type Result struct {
	Map             []byte
	Points, Skipped int
	// Headers, Remarks and Open may also come with an error.
	Headers []Header
	// Remarks are in the order of the file.
	Remarks []Remark
	// Open names the topics of the error's questions, such as "base", "order" and "scale".
	Open []string
}

// Header says what the columns below one header were taken for.
type Header struct {
	Line    int
	Columns []Column
}

// Column is a column of the list, with its first cells. Its role is empty if it is not used.
type Column struct {
	Name, Role string
	Cells      []string
}

// Read imports the file at path. The map that it returns has been loaded.
func Read(path string, options Options) (Result, error) {
	data, err := csvfile.ReadFile(path, maxFileSize)
	if err != nil {
		return Result{}, err
	}
	return parse(filepath.Base(path), data, options)
}

func parse(fileName string, data []byte, options Options) (Result, error) {
	var r report
	text, points, err := convert(fileName, data, options, &r)
	if len(r.questions) > 0 && err == nil { // most remarks would be gone with the answers
		return Result{Headers: r.headers, Open: r.topics},
			errors.New("the list does not say all that a map needs, and a guess could give wrong values. " +
				"Look in the device's manual:\n  " + strings.Join(r.questions, "\n  "))
	}
	slices.SortStableFunc(r.remarks, func(a, b Remark) int { return a.Line - b.Line })
	return Result{Map: text, Points: points, Skipped: r.skipped, Headers: r.headers, Remarks: r.remarks}, err
}

// convert returns no map if the report has questions.
func convert(fileName string, data []byte, options Options, r *report) (text []byte, count int, err error) {
	s, err := newSettings(fileName, options)
	if err != nil {
		return nil, 0, err
	}
	entries, err := sourceReader{s, r}.read(data)
	if err == nil {
		entries, err = ofOneDevice(entries, s.Device, r)
	}
	if err != nil {
		return nil, 0, err
	}
	entries = withAddresses(entries, r)
	if err := checkSize(entries); err != nil {
		return nil, 0, err
	}
	points := pointReader{s, r}.read(entries)
	if len(r.questions) > 0 {
		return nil, 0, nil
	}
	writer := mapWriter{s, r}
	points = linkScaleRegisters(r.keep(points, writer.loadAlone), r)
	text, err = writer.write(points)
	if err != nil {
		return nil, 0, err
	}
	r.listDoubts(points)
	r.listOverlaps(points)
	return text, len(points), nil
}

// checkSize refuses a list that no map could hold, before the slow work on its texts.
func checkSize(entries []entry) error {
	const shortestPoint = len("  - {address: 0, name: a, title: , type: u16}\n")
	size := 0
	for _, e := range entries {
		size += shortestPoint + len(e.cells[nameColumn]) + len(e.cells[descriptionColumn]) + len(e.cells[noteColumn]) +
			len(e.cells[unitColumn]) + len(e.cells[scaleColumn])
	}
	if len(entries) > maxPoints {
		return tooManyRegisters()
	} else if size > maxTextSize {
		return fmt.Errorf("with its notes, the map would be larger than the limit of %d MiB; "+
			"delete the registers that you do not need", maxTextSize>>20)
	}
	return nil
}

func tooManyRegisters() error {
	return fmt.Errorf("the list has more registers than the limit of %d in a map; delete those that you do not need",
		maxPoints)
}
