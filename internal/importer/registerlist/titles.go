package registerlist

import (
	"cmp"
	"maps"
	"slices"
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
	// footnotes holds hints by their mark, such as "*)".
	footnotes map[string]hints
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
	if mark := footnoteMark.find(text); mark != "" {
		t.footnotes[mark] = t.footnotes[mark].or(hintsIn(text))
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

// addHintsTo gives each entry the hints from above the first header and below the last register, and those of its
// footnotes.
func (t *titles) addHintsTo(entries []entry) {
	if t.afterTitle {
		t.listHints = t.listHints.or(t.titleHints)
	}
	for _, mark := range slices.Sorted(maps.Keys(t.footnotes)) {
		isUsed := false
		for i, e := range entries {
			if slices.ContainsFunc(e.cells[:], func(cell string) bool { return strings.Contains(cell, mark) }) {
				entries[i].hints, isUsed = e.hints.or(t.footnotes[mark]), true
			}
		}
		if !isUsed { // a numbered remark
			t.listHints = t.listHints.or(t.footnotes[mark])
		}
	}
	for i := range entries {
		entries[i].hints = entries[i].hints.or(t.listHints)
	}
}

func textOf(row csvfile.Row) string {
	text := strings.Join(strings.Fields(strings.Join(row.Cells, " ")), " ")
	return text[:min(len(text), maxCellSize)]
}
