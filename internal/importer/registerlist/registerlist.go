// Package registerlist turns a vendor's register list, or a Home Assistant config, into a device map.
//
// A sourceReader cuts the file into entries, whose cells are still text. readPoints works out what they mean,
// and a mapWriter prints and loads the map. What could give a wrong value is never guessed: the report asks
// for a flag or skips the row, or the point gets a doubt, which the map shows as `unconfirmed`.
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
	// Columns says, for each header, which column was taken for what. It may also come with an error.
	Columns []string
	// Remarks are in the order of the file. They may also come with an error.
	Remarks []Remark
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
		return Result{Columns: r.columns},
			errors.New("the list does not say all that a map needs, and a guess could give wrong values. " +
				"Look in the device's manual:\n  " + strings.Join(r.questions, "\n  "))
	}
	slices.SortStableFunc(r.remarks, func(a, b Remark) int { return a.Line - b.Line })
	return Result{Map: text, Points: points, Skipped: r.skipped, Columns: r.columns, Remarks: r.remarks}, err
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
	points := readPoints(entries, s, r)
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
