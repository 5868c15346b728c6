package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
)

type table struct {
	header []string
	rows   [][]string
}

// tablesOf writes a map's tables; with a base, only the points that differ from it.
func tablesOf(name, baseName string) (string, error) {
	m, err := devicemaps.Load(name, "")
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	var text strings.Builder
	points, options := m.Points, m.Options
	if baseName != "" {
		base, err := devicemaps.Load(baseName, "")
		if err != nil {
			return "", fmt.Errorf("%s: %w", baseName, err)
		}
		if gone := slices.DeleteFunc(base.PointNames(), func(name string) bool {
			return m.Point(name) != nil
		}); len(gone) > 0 {
			fmt.Fprintf(&text, "\nIt has no `%s`.\n", strings.Join(gone, "` or `"))
		}
		points = slices.DeleteFunc(slices.Clone(points), func(p *devicemaps.Point) bool {
			same := base.Point(p.Name)
			return same != nil &&
				reflect.DeepEqual(describe([]*devicemaps.Point{p}, nil), describe([]*devicemaps.Point{same}, nil))
		})
		options = options[len(base.Options):] // a variant's own come last
	}
	for _, t := range describe(points, options) {
		if len(t.rows) > 0 {
			text.WriteString("\n" + line(t.header) + strings.Repeat("|---", len(t.header)) + "|\n")
		}
		for _, row := range t.rows {
			text.WriteString(line(row))
		}
	}
	return text.String() + "\n", nil
}

func line(cells []string) string {
	var text strings.Builder
	for _, cell := range cells {
		text.WriteString("| " + strings.NewReplacer("|", `\|`, "*", `\*`).Replace(cell) + " ")
	}
	return text.String() + "|\n"
}

func describe(all []*devicemaps.Point, allOptions []devicemaps.Option) []table {
	points := table{header: []string{"point", "address", "type", "scale, unit and range", "tier", "write", "meaning"}}
	for _, p := range all {
		points.rows = append(points.rows, pointRow(p))
	}
	options := table{header: []string{"option", "values", "meaning"}}
	for _, o := range allOptions {
		options.rows = append(options.rows, []string{code(o.Name), strings.Join(o.Values, ", "), o.Note})
	}
	return []table{
		points, options,
		grouped(all, "codes", codesOf),
		grouped(all, "raw values without a value", sentinelsOf),
		grouped(all, "unconfirmed", func(p *devicemaps.Point) string { return p.Unconfirmed }),
	}
}

// grouped makes a row for each text, with all the points that it is true of.
func grouped(points []*devicemaps.Point, heading string, textOf func(*devicemaps.Point) string) table {
	t := table{header: []string{"points", heading}}
	for _, p := range points {
		text := textOf(p)
		if i := slices.IndexFunc(t.rows, func(row []string) bool { return row[1] == text }); i >= 0 {
			t.rows[i][0] += ", " + code(p.Name)
		} else if text != "" {
			t.rows = append(t.rows, []string{code(p.Name), text})
		}
	}
	return t
}

func code(name string) string { return "`" + name + "`" }

func pointRow(p *devicemaps.Point) []string {
	meaning := strings.TrimSpace(p.Title + ". " + p.Note)
	if p.Derived {
		return []string{code(p.Name), "derived", "", "", "", "", meaning}
	}
	address, typeName, tier := strconv.Itoa(p.Address), p.Type.String(), p.Tier.String()
	if p.Table != devicemaps.Holding {
		address = p.Table.String() + " " + address
	}
	if p.Bit >= 0 {
		address += ", bit " + strconv.Itoa(p.Bit)
	}
	if p.Command != nil {
		typeName, tier = fmt.Sprint("command ", *p.Command), ""
	}
	return []string{code(p.Name), address, typeName, codingsOf(p), tier, writingOf(p), meaning}
}

func codingsOf(p *devicemaps.Point) string {
	number := func(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
	var all []string
	for _, c := range p.Codings {
		var parts []string
		power := math.Pow10(c.Decimals)
		if c.Factor != power || c.Unit != "" {
			parts = append(parts, strings.TrimSpace(number(c.Factor/power)+" "+c.Unit))
		}
		if c.Offset != 0 {
			parts = append(parts, "offset "+number(c.Offset/power))
		}
		if c.Range != nil {
			parts = append(parts, number(c.Range[0])+" to "+number(c.Range[1]))
		}
		if c.Step != 0 {
			parts = append(parts, "steps of "+number(c.Step))
		}
		if text := strings.Join(parts, ", "); !slices.Contains(all, text) {
			all = append(all, text)
		}
	}
	return strings.Join(all, "; or ")
}

func writingOf(p *devicemaps.Point) string {
	if !p.Writable {
		return ""
	}
	text := fmt.Sprint("function ", p.WriteFunction)
	if p.EEPROM {
		text += ", EEPROM"
	}
	if p.LocalOnly {
		text += ", local only"
	}
	return text
}

func codesOf(p *devicemaps.Point) string {
	var all []string
	for _, raw := range slices.Sorted(maps.Keys(p.Texts)) {
		all = append(all, "`"+p.Display(raw)+"` "+p.Texts[raw])
	}
	return strings.Join(all, "; ")
}

func sentinelsOf(p *devicemaps.Point) string {
	var all []string
	for _, s := range slices.SortedFunc(slices.Values(p.Sentinels), func(a, b devicemaps.Sentinel) int {
		return cmp.Compare(a.From, b.From)
	}) {
		all = append(all, fmt.Sprintf("%s: %s", s.Span, s.Quality))
	}
	if len(p.Valid) > 0 {
		all = append(all, fmt.Sprintf("others outside %s: invalid", strings.Trim(fmt.Sprint(p.Valid), "[]")))
	}
	return strings.Join(all, "; ")
}
