package xlsx

import (
	"encoding/xml"
	"strconv"
	"strings"
	"time"
)

// numberFormat holds what makes a cell show another number than the one that is stored.
type numberFormat struct {
	// isDate is also set for times. Excel turns an entry such as 1/10 or 1:10 into a count of days.
	isDate bool
	// The format "4"0000 shows 1 as 40001: its prefix is 4, and its width is 4.
	prefix string
	width  int
}

func (w *workbook) readFormats(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Used   []format `xml:"cellXfs>xf"`
	}
	err := w.each(part, func(d *xml.Decoder, start *xml.StartElement) error { return d.DecodeElement(&styles, start) })
	custom := map[int]numberFormat{}
	for _, f := range styles.Custom {
		custom[f.ID] = parseFormat(f.Code)
	}
	for _, style := range styles.Used {
		f, isCustom := custom[style.ID]
		if id := style.ID; !isCustom { // the built-in formats of ECMA-376, part 1, 18.8.30
			f.isDate = id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58
		}
		w.formats = append(w.formats, f)
	}
	return err
}

func parseFormat(code string) numberFormat {
	var symbols strings.Builder // without literal text, colours and locales
	for rest := strings.ReplaceAll(strings.ToLower(code), "general", ""); rest != ""; {
		first := rest[0]
		switch rest = rest[1:]; first {
		case '"':
			_, rest, _ = strings.Cut(rest, `"`)
		case '[':
			_, rest, _ = strings.Cut(rest, "]")
		case '\\', '_', '*':
			rest = rest[min(1, len(rest)):]
		default:
			symbols.WriteByte(first)
		}
	}
	f := numberFormat{isDate: strings.ContainsAny(symbols.String(), "dmyhs")}
	const longest = 8
	zeros := len(code) - len(strings.TrimRight(code, "0"))
	prefix := strings.NewReplacer(`"`, "", `\`, "").Replace(code[:len(code)-zeros])
	if len(code) <= 2*longest && zeros > 0 && prefix != "" && strings.Trim(prefix, "0123456789") == "" {
		f.prefix, f.width = prefix, zeros
	}
	return f
}

func (f numberFormat) show(stored string, from1904 bool) string {
	const lastDay = 2958465 // 9999-12-31
	number, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil || !(number >= 0 && number <= lastDay):
		return stored
	case f.isDate:
		first := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
		if from1904 {
			first = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		}
		moment := time.Unix(first.Unix()+int64(number*86400+0.5), 0).UTC()
		return strings.TrimSuffix(moment.Format(time.DateTime), " 00:00:00")
	case f.prefix != "":
		return f.prefix + strings.Repeat("0", max(0, f.width-len(stored))) + stored
	}
	return stored
}
