package xlsx

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"strings"
	"testing"
)

func pack(sheet, shared string) []byte { return packWithFormat(sheet, shared, "0.0") }

// packWithFormat gives the number format to the style 1.
func packWithFormat(sheet, shared, format string) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, content := range map[string]string{
		"xl/workbook.xml": `<workbook xmlns:r="r"><sheets><sheet name="Old" state="hidden" r:id="gone"/><sheet name="List" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="/xl/worksheets/sheet7.xml"/>` +
			`<Relationship Id="b" Type="x/sharedStrings" Target="sharedStrings.xml"/><Relationship Id="c" Type="x/styles" Target="styles.xml"/></Relationships>`,
		"xl/styles.xml":            `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="` + html.EscapeString(format) + `"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		"xl/worksheets/sheet7.xml": "<worksheet>" + sheet + "</worksheet>",
		"xl/sharedStrings.xml":     "<sst>" + shared + "</sst>",
	} {
		part, _ := archive.Create(name)
		_, _ = part.Write([]byte(content))
	}
	_ = archive.Close()
	return file.Bytes()
}

const (
	sampleSheet = `<sheetData><row r="2"><c r="A2" t="s"><v>0</v></c><c r="C2" s="1"><v>0.1</v></c><c r="D2" t="s"><v>1</v></c></row>
		<row><c t="inlineStr"><is><t> two
		lines </t></is></c><c><f>A1+1</f><v>41</v></c></row>
		<row r="9"><c r="B9"><f>1/10</f></c><c r="XFD9"><v>1</v></c></row></sheetData><mergeCells><mergeCell ref="C2:C3"/></mergeCells>`
	sampleStrings = `<si><t>Süd</t><rPh><t>sound</t></rPh></si><si><r><t>10</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>2</t></r></si>`
)

func TestANumberIsReadAsItsFormatShowsIt(t *testing.T) {
	for format, want := range map[string]string{
		`"0x"0000`: "0x0010", `\0\x0000`: "0x0010", `"0X"00`: "0x10", `0000"H"`: "0010H", `0000\H`: "0010H",
		`0000"h"`: "0010H", `0000" H"`: "0010H", `"4"0000`: "40010", `40000`: "40010", `0"h"`: "10", `0000`: "10",
		`0.0`: "10 with decimals", `#,##0.00 "°C"`: "10 with decimals", `0.00E+00`: "10",
	} {
		sheets, err := Read(packWithFormat(`<row><c s="1"><v>10</v></c></row>`, "", format))
		if err != nil {
			t.Fatal(err)
		}
		got := sheets[0].Rows[0].Cell(0)
		if len(sheets[0].Rows[0].WithZeroDecimals) > 0 {
			got += " with decimals"
		}
		if got != want {
			t.Errorf("%s shows %q, want %q", format, got, want)
		}
	}
}

func TestReadsEachKindOfCell(t *testing.T) {
	sheets, err := Read(pack(sampleSheet, sampleStrings))
	if err != nil || len(sheets) != 1 {
		t.Fatal(sheets, err)
	}
	got := sheets[0].Name
	for _, row := range sheets[0].Rows {
		got += fmt.Sprintf(" %d:%s", row.Line, strings.Join(row.Cells, "|"))
	}
	if want := "List 2:Süd||0.1|10^2 3:two lines|41|0.1 9:|=1/10"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRefusals(t *testing.T) {
	whole := pack(sampleSheet, sampleStrings)
	for want, data := range map[string][]byte{
		"limit of 32 MiB":  pack(strings.Repeat(" ", maxUnpacked), ""),
		"16 MiB of text":   pack(strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 2000), "<si><t>"+strings.Repeat("a", 10_000)+"</t></si>"),
		"2000000 cells":    pack(strings.Repeat(`<row><c r="IV1"><v>0</v></c></row>`, 8000), ""),
		"500000 values":    pack(strings.Repeat("<c><v>1</v></c>", maxValues+1), ""),
		"cut short":        whole[:len(whole)/2],
		"the file lacks":   pack(sampleSheet, ""),
		"XML syntax error": pack("<row><c>", ""),
	} {
		if _, err := Read(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sampleSheet, sampleStrings, `[$-407]d\.mmm;@`)
	f.Add(`<row><c s="1"><v>7</v></c></row>`, "", `"4"0000`)
	f.Fuzz(func(t *testing.T, sheet, shared, format string) {
		sheets, _ := Read(packWithFormat(sheet, shared, format))
		for _, s := range sheets {
			for _, row := range s.Rows {
				if len(row.Cells) > maxColumns || strings.ContainsAny(strings.Join(row.Cells, ""), "\n\x1b") {
					t.Errorf("row %q", row.Cells)
				}
			}
		}
	})
}
