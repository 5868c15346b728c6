package devicemaps_test

import (
	"fmt"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
)

func mustParse(t *testing.T, text string) *devicemaps.Map {
	t.Helper()
	m, err := devicemaps.Parse("m.yaml", []byte("name: m\n"+text))
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	return m
}

func TestMistakesInTheShapeOfAValue(t *testing.T) {
	for keys, want := range map[string]string{
		"address: 1, bit: 4..5":                                                 "use `bits`",
		"address: 1, scale: ratio":                                              "use `scale_by",
		"address: [80, 78], type: u32":                                          "use `addresses`",
		"address: 1, access: w":                                                 "`write_address`",
		"address: 1, type: s8, access: rw":                                      "what the high byte is",
		"address: 1, bits: 8-15":                                                "two dots, as in 8..15",
		"address: 1, bits: [8, 15]":                                             "as in 8..15",
		"address: 1, valid: -40 to 120":                                         "two dots",
		"address: 1, type: f32, valid: 0.5-1.5":                                 "two dots",
		"address: 1, bits: 2":                                                   "as in 8..15",
		"address: 1, bits: 8..16":                                               "wider `type`",
		"address: 1, bits: 0..8, type: u8":                                      "at most 8 bits",
		"address: 1, bits: 0..4, type: bcd16":                                   "4 bits",
		"address: 1, bits: 0..4, type: f32":                                     "takes no `bits`",
		"address: 1, bits: 0..4, bit: 1":                                        "keep one",
		"address: 1, bits: 0..3, valid: 0..16":                                  "does not fit in 4 bits",
		"address: 1, bits: 0..3, command: 1":                                    "must fill one register",
		"address: 1, addresses: [1, 3], type: u32":                              "keep one",
		"addresses: [1, 3]":                                                     "such as u32",
		"addresses: [1, 3, 5], type: u32":                                       "must list 2",
		"addresses: [1, 1], type: u32":                                          "twice",
		"addresses: [1, 3], type: u32, access: rw":                              "half a value",
		"address: 1, valid: 0.5..1.5":                                           "raw values, before the scale",
		"address: 1, type: f32, valid: 1.5..0.5":                                "lower end",
		"address: 1, type: date, parts: [day, month]":                           "each part of a date once",
		"address: 1, type: time, words: 2":                                      "do not fill 2 words",
		"address: 1, type: time, parts: [hour, minute, skip], access: rw":       "would be overwritten",
		"address: 1, scale_by: {}":                                              "takes .power_of_ten",
		"address: 1, scale_by: {factor: b}":                                     `no point "b"`,
		"address: 1, scale_by: {factor: a}":                                     "only one step",
		"address: 1, command: 1, write_address: 2":                              "leave out `write_address`",
		"address: 1, type: u32, access: rw, write_address: 65535":               "runs past",
		"address: 400001":                                                       "set `address_base: 40001`",
		"address: 1, unit: V, device_class: battery":                            `only with a unit of .*%`,
		"address: 1, device_class: batery":                                      `did you mean "battery"`,
		"address: 1, unit: kWh, device_class: energy, state_class: measurement": "total or total_increasing",
		"address: 1, unit: W, device_class: power, counter: true":               "for a counter",
	} {
		checkMistakes(t, "name: m\npoints:\n  - {name: a, "+keys+"}\n", "3: .*"+want)
	}
	for text, want := range map[string]string{
		"address_base: 2\npoints: [{name: a, address: 5}]":                                                "2: .*0, 1 or 40001",
		"address_base: 1\npoints: [{name: a, address: 0}]":                                                "3: .*from 1 to 65536",
		"address_base: 40001\npoints: [{name: a, address: 40000}]":                                        "3: .*count from 40001",
		"address_base: 40001\npoints: [{name: a, address: 30001, table: holding}]":                        "3: .*in the input table",
		"address_base: 40001\npoints: [{name: a, addresses: [30001, 40003], type: u32}]":                  "3: .*in the holding table",
		"extends: tr440\naddress_base: 1":                                                                 "3: .*would move the points",
		"extends: tr440\ntable: input":                                                                    "3: .*would move the points",
		"points: [{name: a, address: 0, scale_by: {factor: b}}, {name: b, addresses: [5, 9], type: u32}]": "2: .*do not fit in one read",
		"points: [{name: a, address: 0, scale_by: {power_of_ten: b}}, {name: b, address: 1, scale: 0.1}]": "2: .*whole number",
		"points: [{name: a, address: 0, bits: 0..1, access: rw}]\nremote: {mode: a, local: 0, remote: 1}": "3: .*u16 code",
	} {
		checkMistakes(t, "name: m\n"+text, want)
	}
}

func TestAddressesCountFromTheMapsBase(t *testing.T) {
	for _, c := range [][3]string{
		{"address_base: 0", "address: 40001", "holding 40001"},
		{"address_base: 1", "address: 65536", "holding 65535"},
		{"address_base: 1\ntable: input", "address: 1", "input 0"},
		{"table: input", "address: 1, table: coil", "coil 1"},
		{"address_base: 40001", "address: 40001", "holding 0"},
		{"address_base: 40001", "address: 30010", "input 9"},
		{"address_base: 40001", "address: 10002", "discrete 1"},
		{"address_base: 40001", "address: 1, table: coil", "coil 0"},
		{"address_base: 40001", "address: 465536", "holding 65535"},
		{"address_base: 40001", "address: 310001", "input 10000"},
	} {
		p := mustParse(t, c[0]+"\npoints: [{name: a, "+c[1]+"}]").Points[0]
		if got := fmt.Sprint(p.Table, p.Address); got != c[2] {
			t.Errorf("%s, %s is %s, want %s", c[0], c[1], got, c[2])
		}
	}
	m := mustParse(t, `address_base: 1
table: input
limits: {readable: {input: 3..4}, optional: {input: 1..2}}
points: [{name: phase, address: 1}]
lockout: {when: {phase: 0}}
histories: [{name: h, address: 101, records: 2, words: 2, fields: [{name: error_code, address: 0}]}]`)
	h := m.Histories[0]
	if got := fmt.Sprint(m.Readable(devicemaps.Input, 2), m.Readable(devicemaps.Input, 4), m.Limits.Optional[devicemaps.Input], h.Table, h.Address, h.Fields[0].Address); got != "true false [0..1] input 100 0" {
		t.Errorf("the limits and the history are at %s", got)
	}
}

func TestTheWarningOf40001(t *testing.T) {
	const volts = "points: [{name: v, address: 40001}"
	for text, want := range map[string]bool{
		volts + "]": true,
		volts + ", {name: a, address: 1, table: coil}, {name: b, address: 2, table: coil}]": true,
		volts + ", {name: a, address: 30002, table: input}, {name: b, address: 2}]":         true,
		volts + ", {name: a, address: 1}, {name: b, address: 2}]":                           false,
		"address_base: 0\n" + volts + "]":                                                   false,
		"address_base: 40001\n" + volts + "]":                                               false,
		"extends: tr440\n" + volts + "]":                                                    true,
	} {
		if warnings := mustParse(t, text).Warnings; strings.Contains(fmt.Sprint(warnings), "address_base: 40001") != want {
			t.Errorf("%s\nwarns of %q", text, warnings)
		}
	}
}

func TestAMapsOwnTypeGoesBeforeANewOneOrASpelling(t *testing.T) {
	for _, c := range []struct {
		types, name, want string
		warnings          int
	}{
		{"{}", "UINT32", "u32 ", 0},
		{"{}", "Float 32", "f32 ", 0},
		{"{u32: {unit: V}}", "dword", "u32 V", 0},
		{"{float: {type: s16, unit: V}}", "float", "s16 V", 0},
		{"{u48: {type: u48, unit: V}}", "u48", "u48 V", 0},
		{"{u8: {unit: V}}", "u8", "u16 V", 1},
	} {
		m := mustParse(t, "types: "+c.types+"\npoints: [{name: a, address: 0, type: "+c.name+"}]")
		if got := m.Points[0].Type.String() + " " + m.Points[0].Unit; got != c.want || len(m.Warnings) != c.warnings {
			t.Errorf("%s with the types %s is %s, and warns of %q", c.name, c.types, got, m.Warnings)
		}
	}
}
