package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"modbus-collector/internal/csvfile"
)

// rowReader turns the rows of a grid into entries. It follows the titles that stand between them.
type rowReader struct {
	*settings
	*report
	isText    bool
	entries   []entry
	registers int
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
	hasScales  bool
}

var (
	footnoteMark = pattern{source: `^(\*{1,3}\)?|\d\))`}
	hexInTitle   = pattern{source: `(?i)(addr|adress|register).*\bhex|\bhex.*(addr|adress|register)`}
	dividesBy    = pattern{source: `(?i)divi[sd]|teiler`}
	countsWords  = pattern{source: `(?i)word|w(o|ö|oe)rt|registers|int16|(count|anzahl).*regist|regist.*(count|anzahl)`}
	dittoMark    = pattern{source: `(?i)^(["”“„〃]|''|-"-|dto\.?|ditto|dito)$`}
	nameAndUnit  = pattern{source: `(?i)(variable|name|parameter).*(unit|einheit)`}
)

func (r *rowReader) read(g grid) ([]entry, error) {
	g, err := g.withHeader(r.assignments)
	if err != nil {
		return nil, err
	} else if err := r.checkAssignments(g); err != nil {
		return nil, err
	}
	r.footnotes = map[string]hints{}
	for _, row := range g.rows[:g.headers[0]] {
		if row.Filled(0) > 2 && slices.ContainsFunc(row.Cells, isAddress) {
			r.skip(entry{line: row.Line}, errors.New("it stands above the header"))
		} else {
			r.readTitle(row)
		}
	}
	r.listHints, r.titleHints = r.titleHints, hints{}
	var last csvfile.Row
	ends := append(slices.Clone(g.headers[1:]), len(g.rows))
	for n, start := range g.headers {
		header, body := g.rows[start], g.rows[start+1:ends[n]]
		if len(body) == 0 { // the upper row of a header that has two
			continue
		}
		l := newLayout(header, body, r.assignments)
		if !l.has(addressColumn) && len(g.headers) == 1 {
			return nil, fmt.Errorf(`line %d: no column seems to hold the addresses; if it is one of %s, give --column "HEADING=address"`, header.Line, quoted(header.Cells))
		} else if l.has(addressColumn) && !slices.Equal(header.Cells, last.Cells) {
			l.askAboutUnused(r.Scale != "", r.report)
		}
		last = header
		if err := r.readSection(l); err != nil {
			return nil, err
		}
	}
	if r.Scale != "" && !r.hasScales {
		r.warnf(0, `--scale has no effect, since no column of scales was found; if there is one, give --column "HEADING=scale"`)
	}
	r.addListHints()
	return r.entries, nil
}

func (r *rowReader) checkAssignments(g grid) error {
	for _, a := range r.assignments {
		found := false
		for _, i := range g.headers {
			for place := range g.rows[i].Cells {
				found = found || a.isFor(g.rows[i], place)
			}
		}
		if header := g.rows[g.headers[0]]; !found {
			return fmt.Errorf("--column: there is no column %.60q; line %d has %s", a.heading, header.Line, quoted(header.Cells))
		}
	}
	return nil
}

// readTitle takes what a row of text says. It reports whether the row names a table.
func (r *rowReader) readTitle(row csvfile.Row) (namesTable bool) {
	text := strings.TrimSpace(strings.Join(row.Cells, " "))
	text = text[:min(len(text), maxCellSize)]
	if mark := footnoteMark.find(text); mark != "" {
		r.footnotes[mark] = r.footnotes[mark].or(hintsIn(text))
		return false
	} else if !r.afterTitle {
		r.titleHints, r.afterTitle = hints{}, true
	}
	if r.titleHints = r.titleHints.or(hintsIn(text)); hexInTitle.matches(text) {
		r.saysHex = text
	}
	table := tableInTitle(text)
	r.title, r.table = text, cmp.Or(table, r.table)
	return table != ""
}

// addListHints gives each entry the hints from above the first header and below the last register, and those of its footnotes.
func (r *rowReader) addListHints() {
	if r.afterTitle {
		r.listHints = r.listHints.or(r.titleHints)
	}
	for _, mark := range slices.Sorted(maps.Keys(r.footnotes)) {
		isUsed := false
		for i, e := range r.entries {
			if slices.ContainsFunc(e.cells[:], func(cell string) bool { return strings.Contains(cell, mark) }) {
				r.entries[i].hints, isUsed = e.hints.or(r.footnotes[mark]), true
			}
		}
		if !isUsed { // a numbered remark
			r.listHints = r.listHints.or(r.footnotes[mark])
		}
	}
	for i := range r.entries {
		r.entries[i].hints = r.entries[i].hints.or(r.listHints)
	}
}

// sectionOf reads what the headings say of all rows below them.
func (r *rowReader) sectionOf(l *layout) *section {
	s := &section{addressHeading: l.heading(addressColumn), hasTypes: l.has(typeColumn), hasTables: l.has(tableColumn)}
	s.ioBroker, s.hex = s.addressHeading == "_address", l.hasHexAddresses(r.saysHex, r.report)
	if heading := l.heading(lengthColumn); strings.Contains(strings.ToLower(heading), "byte") {
		s.lengthPerWord = 2
	} else if countsWords.matches(heading) {
		s.lengthPerWord = 1
	}
	switch heading, role := l.heading(scaleColumn), l.roles[scaleColumn]; {
	case role != "" && role != "scale":
		s.scaleMeans = role
	case dividesBy.matches(heading) && !strings.Contains(strings.ToLower(heading), "multi"):
		if s.scaleMeans = "divide"; r.Scale != "" && r.Scale != "divide" {
			r.warnf(l.header.Line, `the column %.40q divides, whatever --scale says; if it does not, give --column "%.80[1]s=%s"`, heading, r.Scale)
		}
	case s.ioBroker && r.Scale == "":
		s.scaleMeans = "multiply"
	}
	r.hasScales = r.hasScales || l.has(scaleColumn)
	return s
}

func (r *rowReader) readSection(l *layout) error {
	s, addressPlace := r.sectionOf(l), l.places[addressColumn]
	r.table = cmp.Or(tableInTitle(s.addressHeading), r.table)
	var headingHints hints
	for place, heading := range l.header.Cells {
		if place != l.places[scaleColumn] && place != l.places[decimalsColumn] {
			headingHints = headingHints.or(hints{scale: hintsIn(heading).scale})
		}
	}
	first, others := len(r.entries), slices.DeleteFunc(slices.Clone(l.unused), l.isHarmless)
	var above entry
	for _, row := range l.body {
		e := entry{section: s, line: row.Line}
		address := row.Cell(addressPlace)
		if row.Filled(0) == 1 && !slices.ContainsFunc(row.Cells, isAddress) || !isAddress(address) && tableInTitle(address) != "" {
			if text := strings.Join(row.Cells, ""); r.readTitle(row) {
				r.warnf(row.Line, "the rows below %.60q are taken to be in the %s table", text, r.table)
			} else {
				r.skip(e, fmt.Errorf("%.60q is no register", text))
			}
			above = entry{}
			continue
		} else if slices.ContainsFunc(row.Inner, l.isRow) {
			return fmt.Errorf(`line %d: a quote (") is not closed, so that a cell takes in the rows below it`, row.Line)
		}
		if e.cells, e.fault = l.cellsOf(row, above.cells); r.isText && row.Filled(len(l.header.Cells)) > 0 {
			e.fault = "it has more cells than the header; put quotes around a cell that holds the separator"
		}
		e.tableAbove, e.titleAbove, e.hints = r.table, r.title, r.titleHints.or(headingHints)
		for _, place := range others {
			e.hints = e.hints.or(hintsIn(row.Cell(place)))
		}
		// Stop early, unless the rows of one device are yet to be chosen.
		if !l.has(deviceColumn) && !l.has(groupColumn) && e.fault == "" && isAddress(address) {
			if r.registers++; r.registers > maxPoints {
				return tooManyRegisters()
			}
		}
		r.entries, r.afterTitle, above = append(r.entries, e), false, e
	}
	splitBitAddresses(r.entries[first:])
	return nil
}

// cellsOf sorts a row's cells into the columns, and fills in those that refer to the row above.
func (l *layout) cellsOf(row csvfile.Row, above [columnCount]string) (cells [columnCount]string, fault string) {
	for c, place := range l.places {
		switch cell := row.Cell(place); {
		case isBlank(cell):
		case len(cell) < len("ditto.") && dittoMark.matches(cell):
			cells[c] = above[c]
		case cell[0] == '=' && column(c) == scaleColumn && scaleForm.matches(cell[1:]):
			cells[c] = cell[1:]
		case (cell[0] == '=' || cell[0] == '#' && strings.ContainsAny(cell, "!?")) && changesValue(column(c)):
			fault = fmt.Sprintf("the formula %.40q has no value; open the file in a spreadsheet, and save it again", cell)
			fallthrough
		default:
			cells[c] = cell
		}
	}
	if cells[addressColumn] == "" && cells[bitColumn] != "" {
		cells[addressColumn], cells[tableColumn] = above[addressColumn], cmp.Or(cells[tableColumn], above[tableColumn])
	}
	if l.has(nameColumn) != l.has(unitColumn) && nameAndUnit.matches(l.heading(nameColumn)+l.heading(unitColumn)) { // as "kWh (+) TOT"
		cells[nameColumn], cells[unitColumn] = cells[nameColumn]+cells[unitColumn], ""
		if first, _, _ := strings.Cut(cells[nameColumn], " "); isUnit(first) {
			cells[unitColumn] = first
		}
	}
	return cells, fault
}

func changesValue(c column) bool {
	return slices.Contains([]column{addressColumn, tableColumn, typeColumn, offsetColumn, lengthColumn, unitColumn, formatColumn, signColumn, bitColumn, scaleColumn, decimalsColumn, orderColumn}, c)
}

// isRow reports whether a further line of a cell looks like a register of its own.
func (l *layout) isRow(cells []string) bool {
	return 2*len(cells) > len(l.header.Cells) && isAddress(strings.Trim(csvfile.Row{Cells: cells}.Cell(l.places[addressColumn]), "\" \n"))
}
