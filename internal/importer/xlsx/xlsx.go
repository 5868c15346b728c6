// Package xlsx reads the values of a workbook's cells. It stands in for excelize,
// whose package initialisation would cost the running service 3 MiB of memory.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

const (
	maxUnpacked = 32 << 20  // of all the parts that are read
	maxText     = 16 << 20  // of all cells; many may share one long string
	maxCells    = 2_000_000 // with the empty ones to the left of a value
	maxValues   = 500_000   // 100 for each register of the largest map
	maxColumns  = 256
)

// Sheet is one visible sheet. A formula gives the value that was saved with it, a number has a decimal point,
// and a date reads as 2026-01-10.
type Sheet struct {
	Name string
	Rows []csvfile.Row
}

type workbook struct {
	parts  map[string]*zip.File
	shared []string
	// formats holds the number format of each style.
	formats                       []numberFormat
	from1904                      bool
	unpacked, text, cells, values int
}

// Read returns the sheets of an xlsx file.
func Read(data []byte) ([]Sheet, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the xlsx file is damaged or cut short: %w", err)
	}
	w := workbook{parts: map[string]*zip.File{}}
	for _, file := range archive.File {
		w.parts[partName(file.Name)] = file
	}
	if w.parts["xl/workbook.xml"] == nil {
		return nil, errors.New("this is no xlsx workbook; save it as xlsx or CSV")
	}
	var index struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	err = w.each("xl/workbook.xml", func(d *xml.Decoder, start *xml.StartElement) error {
		return d.DecodeElement(&index, start)
	})
	if err != nil {
		return nil, err
	}
	w.from1904 = index.Properties.From1904
	targets, err := w.readLinks()
	if err != nil {
		return nil, err
	}
	var sheets []Sheet
	for _, sheet := range index.Sheets {
		if sheet.State != "" && sheet.State != "visible" {
			continue
		}
		rows, err := w.readRows(targets[sheet.ID])
		if err != nil {
			return nil, fmt.Errorf("sheet %.60q: %w", sheet.Name, err)
		}
		sheets = append(sheets, Sheet{csvfile.Clean(sheet.Name), rows})
	}
	return sheets, nil
}

func partName(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

// unpack returns a part. It refuses one that is too large before any of it is parsed.
func (w *workbook) unpack(part string) ([]byte, error) {
	file := w.parts[partName(part)]
	if file == nil {
		return nil, fmt.Errorf("the xlsx file lacks its part %.60q", part)
	}
	// archive/zip fails on a part that is longer than it says.
	w.unpacked += int(min(file.UncompressedSize64, maxUnpacked+1))
	if w.unpacked > maxUnpacked {
		return nil, fmt.Errorf("unpacked, the workbook is larger than the limit of %d MiB; save the one sheet as CSV",
			maxUnpacked>>20)
	}
	content := bytes.NewBuffer(make([]byte, 0, file.UncompressedSize64+bytes.MinRead))
	packed, err := file.Open()
	if err == nil {
		defer packed.Close()
		_, err = content.ReadFrom(packed)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the xlsx file: %w", err)
	}
	w.values += bytes.Count(content.Bytes(), []byte("v>"))/2 + bytes.Count(content.Bytes(), []byte("is>"))/2
	if w.values > maxValues {
		return nil, fmt.Errorf("the workbook has more than the limit of %d values; save the one sheet as CSV", maxValues)
	}
	return content.Bytes(), nil
}

// each calls visit at the start of every element of a part, except within those that visit decodes.
func (w *workbook) each(part string, visit func(*xml.Decoder, *xml.StartElement) error) error {
	content, err := w.unpack(part)
	if err != nil {
		return err
	}
	for decoder := xml.NewDecoder(bytes.NewReader(content)); err == nil; {
		var token xml.Token
		token, err = decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if start, ok := token.(xml.StartElement); ok {
			err = visit(decoder, &start)
		}
	}
	return fmt.Errorf("cannot read the xlsx file: %w", err)
}

// readLinks reads the shared strings and the styles, and returns the part that each id stands for.
func (w *workbook) readLinks() (map[string]string, error) {
	byID, byType := map[string]string{}, map[string]string{}
	err := w.each("xl/_rels/workbook.xml.rels", func(_ *xml.Decoder, link *xml.StartElement) error {
		target := attribute(link, "Target")
		if !path.IsAbs(target) {
			target = path.Join("xl", target)
		}
		byID[attribute(link, "Id")], byType[path.Base(attribute(link, "Type"))] = target, target
		return nil
	})
	if part := byType["styles"]; err == nil && part != "" {
		err = w.readFormats(part)
	}
	if part := byType["sharedStrings"]; err == nil && part != "" {
		err = w.readSharedStrings(part)
	}
	return byID, err
}

func (w *workbook) readSharedStrings(part string) error {
	return w.each(part, func(d *xml.Decoder, start *xml.StartElement) error {
		if start.Name.Local != "si" {
			return nil
		}
		var text richText
		err := d.DecodeElement(&text, start)
		w.shared = append(w.shared, text.String())
		return err
	})
}

func attribute(element *xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
