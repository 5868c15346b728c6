package xlsx

import (
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// numberFormat holds what makes a cell show another number than the one that is stored.
type numberFormat struct {
	// isDate is also set for times. Excel turns an entry such as 1/10 or 1:10 into a count of days.
	isDate bool
	// The format "4"0000 shows 1 as 40001: its prefix is 4, and its width is 4.
	// "0x"0000 and 0000"H" show 10 as a hexadecimal number.
	prefix, suffix string
	width          int
	// hasDecimals is set for a format that shows 5 as 5.0.
	hasDecimals bool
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
			f.hasDecimals = id == 2 || id == 4
		}
		w.formats = append(w.formats, f)
	}
	return err
}

// paddedFormat matches zeros with literal text before or after them.
var paddedFormat = sync.OnceValue(func() *regexp.Regexp {
	const literal = `(?:"[^"]*"|\\.|[1-9])*`
	return regexp.MustCompile(`^(` + literal + `)(0+)(` + literal + `)$`)
})

func parseFormat(code string) numberFormat {
	var symbols strings.Builder // without literal text, colours and locales
	for rest := strings.ReplaceAll(strings.ToLower(code), "general", ""); rest != ""; {
		first := rest[0]
		rest = rest[1:]
		switch first {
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
	f.hasDecimals = strings.HasSuffix(strings.TrimRight(symbols.String(), "0 "), "0.")
	const longest = 24
	match := paddedFormat().FindStringSubmatch(code)
	if match == nil || len(code) > longest {
		return f
	}
	literal := strings.NewReplacer(`"`, "", `\`, "")
	prefix, suffix := strings.ToLower(literal.Replace(match[1])), literal.Replace(match[3])
	isHexSuffix := strings.TrimSpace(suffix) == "H" || suffix == "h" && len(match[2]) > 2 // 0"h" shows hours
	switch {
	case suffix == "" && (prefix == "0x" || strings.Trim(prefix, "0123456789") == ""):
		f.prefix, f.width = prefix, len(match[2])
	case prefix == "" && isHexSuffix:
		f.suffix, f.width = "H", len(match[2])
	}
	return f
}

// formatOf returns the plain format for a cell that holds no number.
func (w *workbook) formatOf(c cell) numberFormat {
	if (c.Type == "" || c.Type == "n") && c.Style >= 0 && c.Style < len(w.formats) {
		return w.formats[c.Style]
	}
	return numberFormat{}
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
	case f.prefix != "" || f.suffix != "":
		return f.prefix + strings.Repeat("0", max(0, f.width-len(stored))) + stored + f.suffix
	}
	return stored
}
