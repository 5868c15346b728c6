package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// rowReader turns the rows of a grid into entries. It follows the titles that stand between them.
type rowReader struct {
	*settings
	*report
	isText    bool
	entries   []entry
	registers int
	titles
	hasScales bool
}

var (
	dividesBy       = pattern{source: `(?i)divi[sd]|teiler`}
	countsWords     = pattern{source: `(?i)word|w(o|ö|oe)rt|registers|int16|(count|anzahl).*regist|regist.*(count|anzahl)`}
	namesResolution = pattern{source: `^res$|resolution|aufloesung`}
	holdsPowers     = pattern{source: `(?i)exponent|conversion index`}
)

func (r *rowReader) read(g grid) ([]entry, error) {
	g, err := g.withHeader(r.assignments)
	if err != nil {
		return nil, err
	} else if err := r.checkAssignments(g); err != nil {
		return nil, err
	}
	for _, row := range g.rows[:g.headers[0]] {
		if row.Filled(0) > 2 && slices.ContainsFunc(row.Cells, isAddress) {
			r.skip(entry{line: row.Line}, errors.New("it stands above the header"))
		} else {
			r.titles.read(row)
		}
	}
	r.listHints, r.titleHints = r.listHints.or(r.titleHints), hints{}
	var last csvfile.Row
	ends := append(slices.Clone(g.headers[1:]), len(g.rows))
	for n, start := range g.headers {
		header, body := g.rows[start], g.rows[start+1:ends[n]]
		if len(body) == 0 { // the upper row of a header that has two
			continue
		}
		l := newLayout(header, body, r.settings)
		l.fitAddressesTo(r.Base, r.report)
		if !l.has(addressColumn) && len(g.headers) == 1 {
			return nil, fmt.Errorf(
				`line %d: no column seems to hold the addresses; if it is one of %s, give --column "HEADING=address"`,
				header.Line, quoted(header.Cells))
		} else if l.has(addressColumn) && !slices.Equal(header.Cells, last.Cells) {
			r.headers = append(r.headers, l.describe())
			l.askAboutUnused(r.Scale != "", r.report)
		}
		last = header
		if err := r.readSection(l); err != nil {
			return nil, err
		}
	}
	if r.Scale != "" && !r.hasScales {
		r.warnf(0, `--scale has no effect, since no column of scales was found; if there is one, give --column `+
			`"HEADING=scale"`)
	}
	r.addHintsTo(r.entries)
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

// sectionOf reads what the headings say of all rows below them.
func (r *rowReader) sectionOf(l *layout) *section {
	s := &section{addressHeading: l.heading(addressColumn), hasTypes: l.has(typeColumn), hasTables: l.has(tableColumn)}
	s.ioBroker = s.addressHeading == "_address"
	s.hex = holdsHex(l.of(addressColumn), l.roles[addressColumn], r.saysHex, r.report)
	if heading := l.heading(lengthColumn); strings.Contains(strings.ToLower(heading), "byte") {
		s.lengthPerWord = 2
	} else if keyOf(heading) == "bits" {
		s.lengthPerWord = 16
	} else if countsWords.matches(heading) {
		s.lengthPerWord = 1
	}
	switch heading, role := l.heading(scaleColumn), l.roles[scaleColumn]; {
	case role != "" && role != "scale":
		s.scaleMeans = role
	case dividesBy.matches(heading) && !strings.Contains(strings.ToLower(heading), "multi"):
		s.scaleMeans = "divide"
	case holdsPowers.matches(heading):
		s.scaleMeans = "power"
	case s.ioBroker && r.Scale == "":
		s.scaleMeans = "multiply"
	}
	if heading := l.heading(scaleColumn); s.scaleMeans != "" && s.scaleMeans != l.roles[scaleColumn] && r.Scale != "" &&
		r.Scale != s.scaleMeans {
		r.warnf(l.header.Line,
			`the heading %.40q means %s, whatever --scale says; if it does not, give --column "%.80[1]s=%[3]s"`, heading,
			s.scaleMeans, r.Scale)
	}
	s.scaleIsResolution = l.roles[scaleColumn] == "" && namesResolution.matches(l.of(scaleColumn).key()) &&
		!l.of(scaleColumn).saysScale()
	r.hasScales = r.hasScales || l.has(scaleColumn)
	return s
}

func (r *rowReader) readSection(l *layout) error {
	s, addressPlace := r.sectionOf(l), l.places[addressColumn]
	r.table = cmp.Or(tableInTitle(s.addressHeading), r.table)
	var headingHints hints
	isRemark := make([]bool, len(l.header.Cells))
	for place, heading := range l.header.Cells {
		isRemark[place] = !isHarmless(l.at(place)) && !l.at(place).sample().mostly(isAddress)
		if place != l.places[scaleColumn] && place != l.places[decimalsColumn] {
			headingHints = headingHints.or(hints{scaleTopic: hintsIn(heading)[scaleTopic]})
		}
	}
	first := len(r.entries)
	var above entry
	for _, row := range l.body {
		e := entry{section: s, line: row.Line}
		address := row.Cell(addressPlace)
		if l.isTitle(row) {
			if text := textOf(row); r.titles.read(row) {
				r.warnf(row.Line, "the rows below %.60q are taken to be in the %s table", text, r.table)
			} else {
				r.skip(e, fmt.Errorf("%.60q is no register", text))
			}
			above = entry{}
			continue
		} else if slices.ContainsFunc(row.Inner, l.isRow) {
			return fmt.Errorf(`line %d: a quote (") is not closed, so that a cell takes in the rows below it`, row.Line)
		}
		e.cells, e.fault = l.cellsOf(row, above.cells)
		if r.isText && row.Filled(len(l.header.Cells)) > 0 {
			e.fault = "it has more cells than the header; put quotes around a cell that holds the separator"
		}
		e.tableAbove, e.titleAbove, e.hints = r.table, r.title, r.titleHints.or(headingHints)
		for _, place := range l.unused {
			if cell := row.Cell(place); isRemark[place] && !isBlank(cell) && len(cell) <= maxCellSize {
				e.remarks = append(e.remarks, cell)
			}
		}
		// Stop early, unless the rows of one device are yet to be chosen.
		if !l.has(deviceColumn) && !l.has(groupColumn) && e.fault == "" && isAddress(address) {
			r.registers++
			if r.registers > maxPoints {
				return tooManyRegisters()
			}
		}
		r.entries, r.afterTitle, above = append(r.entries, e), false, e
	}
	splitBitAddresses(r.entries[first:])
	splitByteAddresses(r.entries[first:])
	return nil
}
