package registerlist

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/csvfile"
	"modbus-collector/internal/base/hass"
)

// field is a key of a point, with its value as YAML.
type field struct{ key, value string }

var (
	plainScalar = pattern{source: `^[\pL°][\pL\pN °/._()+-]*$`}
	yamlKeyword = pattern{source: `(?i)^(y|n|yes|no|on|off|true|false|null)$`}
)

func scalar(text string) string {
	if plainScalar.matches(text) && !yamlKeyword.matches(text) {
		return text
	}
	return strconv.Quote(text) // Go's escapes are also YAML's
}

// mapWriter prints points as a map, and has the map loader judge them.
type mapWriter struct {
	*settings
	*report
}

// defaults are the keys that the map states once for all its points.
type defaults struct{ base, table, order string }

func (w mapWriter) defaultsOf(points []*point) defaults {
	d := defaults{base: w.Base}
	tables, orders := map[string]int{}, map[string]int{}
	for _, p := range points {
		tables[p.table]++
		if tables[p.table] > tables[d.table] && d.base != "40001" {
			d.table = p.table
		}
		// The other orders would also swap the bytes of single words.
		if p.order == "abcd" || p.order == "cdab" {
			orders[p.order]++
			if orders[p.order] > orders[d.order] {
				d.order = p.order
			}
		}
	}
	return d
}

func (p *point) yaml(d defaults) string {
	var fields []string
	add := func(key, value string, wanted bool) {
		if wanted {
			fields = append(fields, key+": "+value)
		}
	}
	address := strconv.Itoa(p.address)
	if p.hex || isMarkedHex(p.cells[addressColumn]) {
		address = fmt.Sprintf("0x%04X", p.address)
	}
	add("address", address, true)
	add("table", p.table, p.table != d.table && d.base != "40001")
	add("name", scalar(p.name), true)
	add("title", scalar(p.shownTitle()), p.title() != "")
	add("type", p.written.String(), !p.inBitTable())
	add("words", strconv.Itoa(p.words), p.written.isString())
	add(p.bits.key, p.bits.value, p.bits.key != "")
	add("order", p.order, p.order != "" && p.order != d.order)
	add("scale", decimal(p.scale), p.scale != 1)
	if p.power != nil {
		add("scale_by", "{power_of_ten: "+scalar(p.power.name)+"}", true)
	}
	add("offset", decimal(p.offset), p.offset != 0)
	add("unit", scalar(p.unit),
		p.unit != "" && !p.written.isString() && !p.written.isBool() && p.bits.key != "bit" && !p.written.IsUnixTime())
	for _, extra := range p.extras {
		add(extra.key, extra.value, true)
	}
	add("unconfirmed", scalar(strings.Join(p.doubts, " ")), len(p.doubts) > 0)
	add("note", scalar(strings.Join(p.notes, "; ")), len(p.notes) > 0)
	const longestLine = 160
	if line := "  - {" + strings.Join(fields, ", ") + "}\n"; len(line) <= longestLine {
		return line
	}
	return "  - " + strings.Join(fields, "\n    ") + "\n"
}

const counterAdvice = `# Check each energy and volume, such as %s. If it only rises or is reset, add "counter: true".
# For Home Assistant's energy dashboard, a volume needs that and "device_class: gas" or "water".
# Do not make a counter of a value that can fall, since a fall is held back.
`

// mayBeCounter is for energies and volumes. Their unit does not tell a meter from the level of a battery or a tank.
func (p *point) mayBeCounter() bool {
	return (hass.IsEnergy(p.unit) || hass.ClassOf(p.unit) == "volume") &&
		!slices.ContainsFunc(p.extras, func(extra field) bool { return extra.key == "counter" || extra.key == "state_class" })
}

// print returns the map, and the line on which each point starts.
func (w mapWriter) print(points []*point) (text []byte, starts []int) {
	d := w.defaultsOf(points)
	source := strings.Trim(strconv.QuoteToGraphic(csvfile.Clean(w.fileName)), `"`)
	name := strings.ReplaceAll(cmp.Or(nameOf(strings.TrimSuffix(w.fileName, filepath.Ext(w.fileName))), "imported"), "_",
		"-")
	if name == "event" || name == "quality" || name == "burner" { // as a measurement, these have a meaning
		name = "imported-" + name
	}
	text = fmt.Appendf(nil,
		"# Imported from %s. Compare a few values with the device's display,\n# and delete the points that you do not "+
			"need. No point is writable.\n", source)
	if i := slices.IndexFunc(points, (*point).mayBeCounter); i >= 0 {
		text = fmt.Appendf(text, counterAdvice, points[i].name)
	}
	text = fmt.Appendf(text, "name: %s\naddress_base: %s\n", scalar(strings.TrimPrefix(name, "point-")), d.base)
	if d.table != "" {
		text = fmt.Appendf(text, "table: %s\n", d.table)
	}
	if d.order != "" {
		text = fmt.Appendf(text, "order: %s\n", d.order)
	}
	text = append(text, "\npoints:\n"...)
	line, group := 1+strings.Count(string(text), "\n"), ""
	for _, p := range points {
		if next := p.cells[groupColumn]; next != group && next != "" {
			text, line, group = fmt.Appendf(text, "  # %s\n", scalar(next)), line+1, next
		}
		written := p.yaml(d)
		text, starts, line = append(text, written...), append(starts, line), line+strings.Count(written, "\n")
	}
	return text, starts
}

func load(text []byte) yamlfile.Problems {
	_, err := devicemaps.Parse("map", text)
	problems, _ := errors.AsType[yamlfile.Problems](err) // Parse has no other errors
	return problems
}

// loadAlone lets the map loader judge a point, and then each of its extras, so that its rules are not written twice.
func (w mapWriter) loadAlone(p *point) error {
	try := func() yamlfile.Problems {
		text, _ := w.print([]*point{p})
		return load(text)
	}
	if len(try()) == 0 {
		return nil
	}
	extras := p.extras
	p.extras = nil
	if problems := try(); len(problems) > 0 {
		return errors.New(problems[0].Text)
	}
	for _, extra := range extras {
		p.extras = append(p.extras, extra)
		if problems := try(); len(problems) > 0 {
			p.extras = p.extras[:len(p.extras)-1]
			if extra.key == "sentinels" {
				p.doubt("Its special values were left out: %s", problems[0].Text)
			} else {
				w.warnf(p.line, "left out `%s`: %s", extra.key, problems[0].Text)
			}
		}
	}
	return nil
}

// write prints the map, and loads it. What fails now is a matter of several points.
func (w mapWriter) write(points []*point) ([]byte, error) {
	if len(points) == 0 {
		return nil, errors.New("no row could be imported")
	}
	text, starts := w.print(points)
	if problems := load(text); len(problems) > 0 {
		if after, _ := slices.BinarySearch(starts, problems[0].Line+1); after > 0 {
			return nil, fmt.Errorf("line %d: %s", points[after-1].line, problems[0].Text)
		}
		return nil, fmt.Errorf("the map would not load: %s", problems[0].Text)
	}
	return text, nil
}
