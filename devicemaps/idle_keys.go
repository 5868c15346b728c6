package devicemaps

import (
	"fmt"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// An idle key is one that cannot have any effect where it stands. It gets a
// warning and not an error, so that an upgrade does not stop a running plant.

// idleKeys is a group of keys, and why they do nothing on a point that passes the test.
type idleKeys struct {
	keys string
	on   func(*Point) bool
	why  string
}

var idleOnPoints = []idleKeys{
	{
		"order tier scale offset unit us_unit range step cases scale_by parts bcd chars_per_word device_class " +
			"state_class valid_with sentinels valid zero texts display counter problem show deadband setting running",
		func(p *Point) bool { return p.Command != nil }, "a command writes one raw value, and is never read",
	},
	{"zero texts problem", func(p *Point) bool { return p.Kind == KindText }, "the point is a text"},
	{"us_unit step display deadband", func(p *Point) bool { return p.Kind > KindInteger }, "the point is no number"},
	{"order", func(p *Point) bool { return p.Table.IsBits() }, "a coil or discrete input has no bytes"},
	{"order", func(p *Point) bool {
		return p.Type.is(characters, calendar) && p.LowWordFirst && !p.SwapBytes
	}, "the words of a text always come in order; a date or time takes `parts`"},
	{"order", func(p *Point) bool {
		return p.Addresses != nil && !p.SwapBytes
	}, "`addresses` gives the order of the words"},
	{"chars_per_word", func(p *Point) bool { return p.Type != String }, "it is for the type string"},
	{"parts bcd", func(p *Point) bool { return !p.Type.is(calendar) }, "it is for the types date, time and datetime"},
	{"device_class", func(p *Point) bool {
		return p.DeviceClass == ""
	}, "it is for numbers and bits, not for codes and texts"},
	{"state_class", func(p *Point) bool { return p.StateClass == "" }, "it is for numbers, not for codes, bits and texts"},
	{"step write_address write_function eeprom eeprom_unless local_only running", func(p *Point) bool {
		return !p.Writable
	}, "it is for writes, and the point lacks `access: rw`"},
	{
		// On a code, a range also says that values without a text are expected.
		"range", func(p *Point) bool {
			return !p.Writable && len(p.Texts) == 0 && p.Name != ErrorCode && p.Name != DiagnosticCode
		},
		"it is for writes, and the point lacks `access: rw`; `valid` limits what is read",
	},
	{"decimals", func(p *Point) bool {
		return p.Computed == nil || p.Kind != KindFloat
	}, "it is for an `expression` that gives a number"},
	{"resets", func(p *Point) bool { return !p.Counter }, "the point lacks `counter: true`"},
	{"eeprom_unless", func(p *Point) bool { return !p.EEPROM }, "the point lacks `eeprom: true`"},
	{"running", func(p *Point) bool {
		return p.Type == Date || !p.Type.is(calendar, unixTime)
	}, "it is for a type that holds a time of day"},
}

var idleOnFields = idleKeys{
	"table tier show deadband counter problem setting role explained_when access command step device_class " +
		"state_class write_address write_function eeprom eeprom_unless local_only running",
	func(*Point) bool { return true }, "a history's field only fills events",
}

func warnOfIdleKeys(file *mapFile, m *Map) {
	for i, node := range file.Points {
		warnOfIdlePointKeys(m, node, m.Points[i], idleOnPoints)
	}
	for i, h := range file.Histories {
		for j, node := range h.Fields {
			warnOfIdlePointKeys(m, node, m.Histories[i].Fields[j], slices.Concat([]idleKeys{idleOnFields}, idleOnPoints))
		}
	}
	lockout, remote := file.Node.Get("lockout"), file.Node.Get("remote")
	if m.AddressBase == modicon {
		warnIfWritten(m, file.Node, "table", "with `address_base: 40001`, each address names its table")
	}
	if m.Point(ErrorCode) == nil {
		warnIfWritten(m, lockout, "no_error", "there is no point named "+ErrorCode)
	}
	if len(m.WithRole(RoleInput)) == 0 {
		warnIfWritten(m, lockout, "input_refresh", "no point has `role: input`")
	}
	if m.Remote != nil && m.Remote.Operation == nil {
		warnIfWritten(m, remote, "neutral", "there is no `operation`")
	}
}

// warnOfIdlePointKeys looks only at the point's own keys. Those of a named type may serve other points.
func warnOfIdlePointKeys(m *Map, node *yamlfile.Node, p *Point, rules []idleKeys) {
	told := map[string]bool{}
	for _, rule := range rules {
		for key := range strings.FieldsSeq(rule.keys) {
			if !told[key] && rule.on(p) {
				told[key] = true
				warnIfWritten(m, node, key, rule.why)
			}
		}
	}
	for code := range p.Texts {
		if !told["texts"] && !canRead(p, code) {
			told["texts"] = true
			warnIfWritten(m, node, "texts", fmt.Sprintf("one is for a value that a %s never has", p.Type))
		}
	}
}

func canRead(p *Point, raw int64) bool {
	if p.Type == Bool {
		return raw == 0 || raw == 1
	}
	return p.width() == 64 || p.RawRange().Contains(raw)
}

func warnIfWritten(m *Map, section *yamlfile.Node, key, why string) {
	const mostWarnings = 100
	value := section.Get(key)
	if !section.Has(key) || isBuiltin(value.Place) || len(m.Warnings) == mostWarnings {
		return
	}
	if asksForNothing := slices.Contains([]string{"false", "no", "off", "r", "decimal"},
		strings.ToLower(value.Text())); !asksForNothing {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%s: `%s` has no effect here: %s", value.Place, key, why))
	}
}
