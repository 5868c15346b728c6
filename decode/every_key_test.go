package decode_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// probes give each key of a point values that should make a difference.
var probes = map[string][]string{
	"title": {"Other"}, "note": {"n"}, "unconfirmed": {"u"}, "show": {"diagnostic"}, "tier": {"fast"},
	"order": {"dcba"}, "scale": {"3"}, "offset": {"3"}, "unit": {"°C"}, "us_unit": {"°F"}, "range": {"[2, 3]"}, "step": {"2"},
	"cases": {"[{when: {other: 5}, scale: 3}]"}, "valid_with": {"broken"},
	"sentinels": {"{1: interrupted}"}, "valid": {"0"}, "zero": {"1"},
	"texts": {"{1: one}", "{0xFFFF: all}"}, "display": {"hex"}, "counter": {"true"}, "problem": {"true"}, "deadband": {"2"},
	"role": {"flame", "input"}, "explained_when": {"{other: 5}"}, "setting": {"true"},
	"on_display": {"menu 3"}, "resets": {"true"}, "decimals": {"1"}, "expression": {"other"},
	"bits": {"4..11", "0..3"}, "scale_by": {"{power_of_ten: other}", "{factor: other}"}, "device_class": {"power_factor", "door"}, "state_class": {"total"},
	"chars_per_word": {"1"}, "parts": {"[day, month, year]", "[second, minute, hour]", "[day, month, year, hour, minute, second]"}, "bcd": {"true"}, "write_address": {"20"},
	"write_function": {"16"}, "eeprom": {"true"}, "eeprom_unless": {"{other: 5}"}, "local_only": {"true"}, "running": {"true"},
}

// shapes are what the other keys make of a point.
var (
	shapeKeys = []string{"name", "address", "addresses", "type", "table", "bit", "words", "access", "command"}
	shapes    = []string{
		"type: u16", "type: s16", "type: u32", "type: s32", "type: u64", "type: s64", "type: f32", "type: f64", "type: bool",
		"bit: 0", "table: coil", "table: discrete", "type: string, words: 2", "type: date", "type: time",
		"type: u8", "type: s8", "type: u48", "type: s48", "type: f16", "type: bcd16", "type: bcd32", "type: mod10k32", "type: mod10k48", "type: mod10k64",
		"type: datetime", "type: time, words: 1", "type: unix32", "type: unix64", "type: u32, bit: 0", "type: s32, bits: 0..19", "type: u32, addresses: [2, 0]",
	}
)

// behaviour is all that can be seen of a point: what it reads and writes, and the flags where their readers heed them.
func behaviour(m *devicemaps.Map) string {
	p, d := m.Point("p"), decode.New(m.Points, nil)
	d.Decode(nil, []*devicemaps.Point{m.Point("other"), m.Point("broken")}, 10, []uint16{2, 0})
	seen := fmt.Sprintln(p.Title, p.Note, p.Unconfirmed, p.OnDisplay)
	if p.Polled() {
		number := p.Kind <= devicemaps.KindInteger
		seen += fmt.Sprintln(p.Tier, p.Show, p.Setting, p.Role, p.DeviceClass, p.StateClass, p.ExplainedWhen != nil, number && p.Counter, p.Counter && p.Resets, number && p.Deadband > 0, p.Kind != devicemaps.KindText && p.Problem)
		for _, words := range [][]uint16{
			{1, 1, 1, 1, 1, 1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}, {0x4142, 0x43}, {0x3F80}, {0x3FF0}, {0x3C00}, {0xFFFF}, {0, 0xFFFF}, {0, 0, 0xFFFF}, {0, 0, 0, 0xFFFF},
			{0x11, 2, 3, 4, 5, 6}, {0x0111}, {0x1234, 0x1234, 0x1234, 0x1234}, {1}, {6, 0x5535}, {6, 5535}, {0, 6, 5535}, {0, 0, 6, 5535},
		} {
			words = append(words, make([]uint16, 6)...)
			if !p.Table.IsBits() || words[0] <= 1 {
				s := d.DecodeWords(p, words[:p.Words])
				seen += fmt.Sprintln(s, s.In(decode.US))
			}
		}
	}
	if p.Writable {
		seen += fmt.Sprintln(p.WriteFunction, p.EEPROM, p.EEPROM && p.EEPROMUnless != nil, p.LocalOnly, p.Running && p.Kind == devicemaps.KindText && p.Type != devicemaps.Date && p.Type != devicemaps.String)
		seen += fmt.Sprintln(p.WrittenAt())
		for _, text := range []string{"1", "ab", "2026-01-02", "01:02:03"} {
			words, _, err := d.Encode(p, text, decode.Metric)
			seen += fmt.Sprintln(words, err)
		}
	}
	return seen
}

func TestNoKeyIsAcceptedAndThenIgnored(t *testing.T) {
	var schema struct {
		Properties struct {
			Points struct {
				Items struct{ Properties map[string]json.RawMessage }
			}
		}
	}
	data, _ := devicemaps.Schema()
	if err := json.Unmarshal(data, &schema); err != nil || len(schema.Properties.Points.Items.Properties) == 0 {
		t.Fatalf("no keys of a point in the schema: %v", err)
	}
	for key := range schema.Properties.Points.Items.Properties {
		if probes[key] == nil && !slices.Contains(shapeKeys, key) {
			t.Errorf("the key %s needs a probe", key)
		}
	}
	load := func(keys string) (*devicemaps.Map, error) {
		if !strings.Contains(keys, "addresses") {
			keys += ", address: 0"
		}
		return devicemaps.Parse("m.yaml", []byte(`{name: m, lockout: {when: {other: 9}}, points: [{name: p, `+keys+`},
  {name: other, address: 10, show: main}, {name: broken, address: 11, valid: 1}]}`))
	}
	for _, shape := range shapes {
		for _, access := range []string{"", ", access: rw", ", command: 1"} {
			plain, err := load(shape + access)
			if err != nil && access == "" {
				t.Errorf("{%s}: %v", shape, err)
			}
			if err != nil {
				continue // such as a discrete input that is written
			}
			before := behaviour(plain)
			for key, values := range probes {
				for _, value := range values {
					keys := fmt.Sprintf("%s%s, %s: %s", shape, access, key, value)
					m, err := load(keys)
					if err != nil {
						continue
					}
					warned := strings.Contains(strings.Join(m.Warnings, "\n"), "`"+key+"` has no effect")
					isDefault := key == "write_function" && plain.Point("p").WriteFunction == 16
					if !warned && !isDefault && behaviour(m) == before {
						t.Errorf("{%s} is accepted, and %s does nothing", keys, key)
					}
				}
			}
		}
	}
}

func TestZeroAndSentinelsNameAFloatsBits(t *testing.T) {
	for _, c := range []struct {
		keys  string
		words []uint16
		want  string
	}{
		{"type: f32, zero: 0x7F7FFFFF", []uint16{0x7F7F, 0xFFFF}, "0"},
		{"type: f32, zero: 0x7FC00000, valid: 1..100", []uint16{0x7FC0, 0}, "0"},
		{"type: f32, zero: 0xFFC00000..0xFFFFFFFF", []uint16{0xFFC0, 1}, "0"},
		{"type: f64, zero: 0xFFF8000000000000", []uint16{0xFFF8, 0, 0, 0}, "0"},
		{"type: f32, sentinels: {0x7F800000..0x7FFFFFFF: interrupted}", []uint16{0x7FC0, 0}, "interrupted"},
		{"type: f32, zero: 1000000000..2000000000", []uint16{0x42C8, 0}, "100"},
		{"type: f64, zero: -100..-1", []uint16{0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF}, "invalid"},
		{"type: u16, zero: 0xFFFF, valid: 0..100", []uint16{0xFFFF}, "0"},
	} {
		m, err := devicemaps.Parse("m.yaml", []byte("{name: m, points: [{name: p, address: 0, "+c.keys+"}]}"))
		if err != nil {
			t.Fatal(err)
		}
		if got := decode.New(m.Points, nil).Decode(nil, m.Points, 0, c.words)[0].String(); got != c.want {
			t.Errorf("%s reads %04X as %s, want %s", c.keys, c.words, got, c.want)
		}
	}
}
