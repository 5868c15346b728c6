package registerlist

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"modbus-collector/internal/base/csvfile"
	"modbus-collector/internal/importer/xlsx"
)

// sourceReader finds the format of a file, and has it cut into entries.
type sourceReader struct {
	*settings
	*report
}

func (s sourceReader) read(data []byte) ([]entry, error) {
	switch {
	case csvfile.IsZip(data):
		return s.fromWorkbook(data)
	case csvfile.IsOLE(data):
		return nil, errors.New("this is an old xls file, or has a password; save it as xlsx or CSV, without a password")
	case bytes.HasPrefix(data, []byte("%PDF")):
		return nil, errors.New("this is a PDF; copy its table into a spreadsheet, and save that as xlsx or CSV")
	case s.Sheet != "":
		return nil, errors.New("--sheet is for xlsx files, and this is none")
	case len(data) > maxTextSize:
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB for text", maxTextSize>>20)
	}
	text, guessed, err := csvfile.Decode(data, s.Encoding)
	if err != nil {
		return nil, err
	} else if strings.Count(text, "\n") > maxLines {
		return nil, fmt.Errorf("the file has more than the limit of %d lines", maxLines)
	}
	if guessed {
		s.warnf(0, "the file is not UTF-8, and was read as windows-1252; if titles or units look wrong, give --encoding")
	} else if before, _, broken := strings.Cut(text, "\uFFFD"); broken {
		s.warnf(1+strings.Count(before, "\n"), "a letter cannot be read; check the titles and units")
	}
	if extension := strings.ToLower(filepath.Ext(s.fileName)); extension == ".yaml" || extension == ".yml" ||
		strings.Contains(text, "address:") && yamlAddress.matches(text) {
		return fromHomeAssistant(text, s.settings, s.report)
	}
	return s.fromCSV(text)
}

// fromCSV takes the separator that gives the best header, or else the most addresses.
func (s sourceReader) fromCSV(text string) ([]entry, error) {
	var best grid
	for _, separator := range csvfile.Separators {
		if !strings.ContainsRune(text, separator) {
			continue
		}
		rows := csvfile.Split(text, separator)
		if isModpoll(rows) {
			return fromModpoll(rows), nil
		} else if g := newGrid(rows, s.assignments); g.score > best.score ||
			g.score == best.score && g.addressRows > best.addressRows {
			best = g
		}
	}
	return (&rowReader{settings: s.settings, report: s.report, isText: true}).read(best)
}

func (s sourceReader) fromWorkbook(data []byte) ([]entry, error) {
	sheets, err := xlsx.Read(data)
	if err != nil {
		return nil, err
	}
	var all, lists []string
	var chosen grid
	for _, sheet := range sheets {
		all = append(all, sheet.Name)
		if s.Sheet != "" && !strings.EqualFold(sheet.Name, csvfile.Clean(s.Sheet)) {
			continue
		} else if len(sheet.Rows) > maxLines {
			return nil, fmt.Errorf("the sheet %.60q has more than the limit of %d rows", sheet.Name, maxLines)
		} else if g := newGrid(sheet.Rows, s.assignments); g.score > 0 || s.Sheet != "" || len(sheets) == 1 {
			lists, chosen = append(lists, sheet.Name), g
		}
	}
	switch {
	case len(lists) > 1:
		return nil, fmt.Errorf("several sheets hold registers; choose one with --sheet: %s", quoted(lists))
	case len(lists) == 0 && s.Sheet != "":
		return nil, fmt.Errorf("there is no sheet %.60q; the sheets are %s", s.Sheet, quoted(all))
	case len(lists) == 0:
		return nil, fmt.Errorf("found no header in any sheet; to see what one lacks, choose it with --sheet: %s", quoted(all))
	case len(all) > 1 && s.Sheet == "":
		s.warnf(0, "read the sheet %q; no other has the header of a register list", lists[0])
	}
	s.Sheet = lists[0]
	return (&rowReader{settings: s.settings, report: s.report, titles: titles{table: tableInTitle(s.Sheet)}}).read(chosen)
}
