package xlsx

import (
	"fmt"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

type richText struct {
	Plain string `xml:"t"`
	Runs  []struct {
		Text  string `xml:"t"`
		Align struct {
			Value string `xml:"val,attr"`
		} `xml:"rPr>vertAlign"`
	} `xml:"r"`
}

func (t richText) String() string {
	var text strings.Builder
	text.WriteString(t.Plain)
	for _, run := range t.Runs {
		// Without the mark, 10² would read as 102, and a footnote as a digit of the address.
		if before := text.String(); run.Align.Value == "superscript" && strings.TrimRight(before, "0123456789") != before &&
			strings.IndexAny(run.Text, "-−0123456789") == 0 {
			text.WriteByte('^')
		}
		text.WriteString(run.Text)
	}
	return csvfile.Clean(strings.ReplaceAll(text.String(), "_x000D_", " "))
}

type cell struct {
	Place   string   `xml:"r,attr"`
	Type    string   `xml:"t,attr"`
	Style   int      `xml:"s,attr"`
	Value   *string  `xml:"v"`
	Formula *string  `xml:"f"`
	Inline  richText `xml:"is"`
}

func (w *workbook) value(c cell) (string, error) {
	stored := ""
	if c.Value != nil {
		stored = *c.Value
	}
	switch {
	case c.Type == "s" && stored != "":
		i, err := strconv.Atoi(strings.TrimSpace(stored))
		if err != nil || i < 0 || i >= len(w.shared) {
			return "", fmt.Errorf("the cell %.20s names a text that the file lacks", c.Place)
		}
		return w.shared[i], nil
	case c.Type == "inlineStr":
		return c.Inline.String(), nil
	case c.Formula != nil && stored == "" && (c.Type != "str" || c.Value == nil):
		return csvfile.Clean("=" + *c.Formula), nil // never calculated, which is not the same as empty
	case c.Type == "b" && stored != "":
		return strconv.FormatBool(stored == "1"), nil
	}
	return w.formatOf(c).show(csvfile.Clean(stored), w.from1904), nil
}
