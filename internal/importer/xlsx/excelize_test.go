package xlsx

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// writer fills a workbook of excelize with random cells.
type writer struct {
	*testing.T
	*rand.Rand
	file *excelize.File
}

func (w writer) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w writer) style(style excelize.Style) int {
	id, err := w.file.NewStyle(&style)
	w.must(err)
	return id
}

func (w writer) text() string {
	words := []string{"Rücklauf", "<a&b>", `"quoted"`, "°C", "温度", "0=Off;1=On", "0x1A", "007"}
	return words[w.IntN(len(words))] + " " + words[w.IntN(len(words))]
}

// cell returns a cell, and what a reader must find in it.
func (w writer) cell() (cell excelize.Cell, want string) {
	custom := func(code string) int { return w.style(excelize.Style{CustomNumFmt: &code}) }
	whole, fraction := w.IntN(9999), float64(1+2*w.IntN(5000))/math.Pow10(1+w.IntN(6))
	day := time.Date(1990+w.IntN(60), 1, 1+w.IntN(365), 0, 0, 0, 0, time.UTC)
	first, second := w.text(), w.text()
	switch w.IntN(11) {
	case 0:
		return excelize.Cell{Value: " " + first + "\n" + second}, first + " " + second
	case 1:
		return excelize.Cell{Value: []excelize.RichTextRun{{Text: first, Font: &excelize.Font{Bold: true}}, {Text: " " + second}}}, first + " " + second
	case 2:
		return excelize.Cell{Value: -whole}, strconv.Itoa(-whole)
	case 3: // plain, rounded, with thousands marks, in percent, with an exponent
		return excelize.Cell{Value: fraction, StyleID: w.style(excelize.Style{NumFmt: []int{0, 1, 3, 9, 10, 11}[w.IntN(6)]})}, strconv.FormatFloat(fraction, 'f', -1, 64)
	case 4:
		return excelize.Cell{Value: whole, StyleID: custom([]string{`0 "days"`, `[Red]0\h`, "General", "0.00E+00"}[w.IntN(4)])}, strconv.Itoa(whole)
	case 5:
		return excelize.Cell{Value: whole, StyleID: custom([]string{`"4"0000`, `\40000`}[w.IntN(2)])}, strconv.Itoa(40000 + whole)
	case 6:
		return excelize.Cell{Value: day, StyleID: w.style(excelize.Style{NumFmt: 14 + w.IntN(4)})}, day.Format(time.DateOnly)
	case 7:
		moment := day.Add(time.Duration(1+w.IntN(86399)) * time.Second)
		return excelize.Cell{Value: moment, StyleID: custom(`[$-407]dd\.mm\.yyyy hh:mm`)}, moment.Format(time.DateTime)
	case 8:
		return excelize.Cell{Value: whole%2 == 0}, strconv.FormatBool(whole%2 == 0)
	case 9:
		return excelize.Cell{Value: whole, Formula: "ROW()"}, strconv.Itoa(whole)
	}
	return excelize.Cell{Formula: "1/10"}, "=1/10"
}

func placeOf(column, line int) string { return fmt.Sprintf("%c%d", 'A'+column, line) }

// sheet writes rows with gaps, and returns the cells by their place. The stream writer keeps its strings inline.
func (w writer) sheet(name string, streamed bool) map[string]string {
	want := map[string]string{}
	var stream *excelize.StreamWriter
	_, err := w.file.NewSheet(name)
	w.must(err)
	if streamed {
		stream, err = w.file.NewStreamWriter(name)
		w.must(err)
	}
	const merged = 25 // the column Z
	var lines []int
	for line := 1 + w.IntN(3); line < 30; line += 1 + w.IntN(3) {
		row := make([]any, merged+1)
		for column := w.IntN(3); column < merged; column += 1 + w.IntN(6) {
			row[column], want[placeOf(column, line)] = w.cell()
		}
		lines = append(lines, line)
		if len(lines) == 1 {
			row[merged] = excelize.Cell{Value: "merged"}
		}
		if streamed {
			w.must(stream.SetRow(placeOf(0, line), row))
			continue
		}
		for column, value := range row {
			if cell, filled := value.(excelize.Cell); filled {
				w.set(name, placeOf(column, line), cell)
			}
		}
	}
	lines = lines[:2+w.IntN(3)]
	for _, line := range lines {
		want[placeOf(merged, line)] = "merged"
	}
	if top, bottom := placeOf(merged, lines[0]), placeOf(merged, lines[len(lines)-1]); streamed {
		w.must(stream.MergeCell(top, bottom))
		w.must(stream.Flush())
	} else {
		w.must(w.file.MergeCell(name, top, bottom))
	}
	return want
}

func (w writer) set(sheet, place string, cell excelize.Cell) {
	if runs, isRich := cell.Value.([]excelize.RichTextRun); isRich {
		w.must(w.file.SetCellRichText(sheet, place, runs))
	} else {
		w.must(w.file.SetCellValue(sheet, place, cell.Value))
	}
	if cell.Formula != "" {
		w.must(w.file.SetCellFormula(sheet, place, cell.Formula))
	}
	w.must(w.file.SetCellStyle(sheet, place, place, cell.StyleID))
}

func TestReadsWhatExcelizeWrites(t *testing.T) {
	for seed := range uint64(20) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := writer{t, rand.New(rand.NewPCG(seed, 0)), excelize.NewFile()}
			defer w.file.Close()
			from1904 := seed%2 == 1
			w.must(w.file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
			w.sheet("Hidden", false)
			w.must(w.file.SetSheetVisible("Hidden", false, seed%4 < 2))
			want := map[string]map[string]string{"Sheet1": w.sheet("Sheet1", false), "Süd & Ost": w.sheet("Süd & Ost", true)}
			data, err := w.file.WriteToBuffer()
			w.must(err)
			sheets, err := Read(data.Bytes())
			w.must(err)
			if len(sheets) != len(want) {
				t.Fatalf("got %d sheets, want %d", len(sheets), len(want))
			}
			for _, sheet := range sheets {
				got := map[string]string{}
				for _, row := range sheet.Rows {
					for column, cell := range row.Cells {
						if cell != "" {
							got[placeOf(column, row.Line)] = cell
						}
					}
				}
				if !maps.Equal(got, want[sheet.Name]) {
					t.Errorf("sheet %q: %s", sheet.Name, differences(got, want[sheet.Name]))
				}
			}
		})
	}
}

func differences(got, want map[string]string) string {
	var text strings.Builder
	for place := range want {
		if got[place] != want[place] {
			fmt.Fprintf(&text, "%s is %q, want %q; ", place, got[place], want[place])
		}
	}
	return fmt.Sprintf("%s%d cells, want %d", &text, len(got), len(want))
}
