package registerlist

import (
	"cmp"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// titles holds what the rows of text around the registers have said so far.
type titles struct {
	// title is the last one, and table the last that a title named.
	title, table string
	// saysHex is the title that calls the addresses hexadecimal.
	saysHex string
	// listHints are from above the first header. titleHints are from the titles above the present rows.
	listHints, titleHints hints
	// afterTitle says that no register has come since the last title.
	afterTitle bool
}

var (
	footnoteMark = pattern{source: `^(\*{1,3}\)?|\d\))`}
	hexInTitle   = pattern{source: `(?i)(add?r|register).*\bhex|\bhex.*(add?r|register)`}
)

// read takes what a row of text says. It reports whether the row names a table.
func (t *titles) read(row csvfile.Row) (namesTable bool) {
	text := textOf(row)
	if footnoteMark.matches(text) { // it may speak of any row
		t.listHints = t.listHints.or(hintsIn(text))
		return false
	} else if !t.afterTitle {
		t.titleHints, t.afterTitle = hints{}, true
	}
	t.titleHints = t.titleHints.or(hintsIn(text))
	if hexInTitle.matches(text) {
		t.saysHex = text
	}
	table := tableInTitle(text)
	t.title, t.table = text, cmp.Or(table, t.table)
	return table != ""
}

// addHintsTo gives each entry the hints from above the first header and below the last register.
func (t *titles) addHintsTo(entries []entry) {
	if t.afterTitle {
		t.listHints = t.listHints.or(t.titleHints)
	}
	for i := range entries {
		entries[i].hints = entries[i].hints.or(t.listHints)
	}
}

func textOf(row csvfile.Row) string {
	text := strings.Join(strings.Fields(strings.Join(row.Cells, " ")), " ")
	return text[:min(len(text), maxCellSize)]
}
