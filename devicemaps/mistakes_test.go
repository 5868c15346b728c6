package devicemaps_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"modbus-collector/devicemaps"
)

// checkMistakes wants exactly these messages, each matched by a regular expression.
func checkMistakes(t *testing.T, text string, wants ...string) {
	t.Helper()
	_, err := devicemaps.Parse("m.yaml", []byte(text))
	if err == nil {
		t.Errorf("accepted:\n%.300s", text)
		return
	}
	lines := strings.Split(err.Error(), "\n")
	ok := len(lines) == len(wants)
	for i := 0; ok && i < len(lines); i++ {
		ok = regexp.MustCompile(`^m\.yaml:` + wants[i]).MatchString(lines[i])
	}
	if !ok {
		t.Errorf("%.300s\ngave\n%.1000s\nwant %q", text, err, wants)
	}
}

func TestOneMistakeInAPointGivesOneMessage(t *testing.T) {
	for keys, want := range map[string]string{
		"name: a, address: 012":                                 "leading zero",
		"name: a, address: 70000":                               "from 0 to 65535",
		"name: a, address: 1Ah":                                 "0x in front",
		"name: a, addr_ss: 1":                                   `did you mean "address"`,
		"nam: a, address: 1":                                    `did you mean "name"`,
		"address: 1":                                            "needs a `name`",
		"name: a":                                               "needs an `address`",
		"name: a/b, address: 1":                                 "letters, digits and underscores",
		"name: Zähler, address: 1":                              "goes in `title`",
		"name: Status, address: 1":                              "collector's own",
		"name: a, address: 1, type: uint23":                     `did you mean "uint`,
		"name: a, address: 1, type: long":                       "give its sign and width",
		"name: a, address: 1, type: strng, words: 8":            `did you mean "string"`,
		"name: a, address: 1, type: string":                     "needs `words`",
		"name: a, address: 1, type: string, word: 8":            `did you mean "words"`,
		"name: a, address: 65535, type: u32":                    "past the last address",
		"name: a, address: 1, tier: fats":                       `did you mean "fast"`,
		"name: a, address: 1, table: coils":                     `did you mean "coil"`,
		"name: a, address: 1, scale: 0,1":                       "a point in decimals",
		`name: a, address: 1, scale: "0,1"`:                     "decimal mark",
		"name: a, address: 1, scale: 0":                         "scale of 0",
		"name: a, address: 1, unit: %":                          "in quotes",
		"name: a, address: 1, range: [5, x]":                    "expected a number",
		"name: a, address: 1, range: [9, 1]":                    "minimum and the maximum",
		"name: a, address: 1, address: 2":                       "already on line 3",
		"name: a, address: 1, bit: 16":                          "has bits 0 to 15",
		"name: a, address: 1, bit: 1, type: f32":                "single bit",
		"name: a, address: 1, table: input, access: rw":         "cannot be written",
		"name: a, address: 1, command: 1, bit: 2":               "one register or one coil",
		"name: a, address: 1, sentinels: {0xFFFFFFFF: invalid}": "does not fit in a u16",
		"name: a, address: 1, sentinels: {1: invald}":           `did you mean "invalid"`,
		"name: a, address: 1, valid: 9..1":                      "lower end",
		"name: a, address: 1, valid: [1, ~]":                    "empty entry",
		"name: a, address: 1, texts: {33: x, 0x21: y}":          "already on line",
		"name: a, address: 1, unit: V, texts: {1: x}":           "no code",
		"name: a, address: 1, unit: V, us_unit: psi":            "no conversion",
		"name: a, address: 1, valid_with: a":                    "only one step",
		"name: a, address: 1, cases: [{when: {b: 1}}]":          `no point "b"`,
	} {
		checkMistakes(t, "name: m\npoints:\n  - {"+keys+"}\n", "3: .*"+want)
	}
}

func TestOneMistakeInAMapGivesOneMessage(t *testing.T) {
	const start = "name: m\npoints: [{name: phase, address: 0}, {name: v, address: 1, unit: V}]\n"
	const lockout = "\nlockout: {when: {phase: 0}}"
	for rest, want := range map[string]string{
		"poll: 5":                                               "its keys are fast, medium, slow",
		"poll: {fast: 5}":                                       "needs its unit",
		"limits: {functions: [3, x]}":                           "whole number",
		"measurement: event":                                    "collector's own",
		"remove: phase":                                         "no extended map",
		"extends: lmv55":                                        `did you mean "lmv5"`,
		"types: {UNUSED: {scael: 2}}":                           `did you mean "scale"`,
		"lockout: {when: {phse: 0}}":                            `did you mean "phase"`,
		"lockout: {wen: {phase: 0}}":                            `did you mean "when"`,
		"lockout: {when: {phase: []}}":                          "lists no value",
		"lockout: {when: {v: 0}}":                               "measured value",
		"events: [{name: e}]":                                   "needs a condition",
		"events: [{when: {phase: 1}}]":                          `needs the key "name"`,
		"events: [{name: lockout_cleared, when: {phase: 1}}]":   "none of lockout",
		"options: [{name: u, values: a}, {name: U, values: b}]": "already an option",
		"remote: {mode: phase, local: 0, remote: 1}":            "needs `access: rw`",
		"histories: [{name: h, address: 9, records: 2, fields: [{name: phase, address: 0}]}]" + lockout:           `needs the key "words"`,
		"histories: [{name: h, address: 9, records: 2, words: 1, fields: [{name: phase, address: 1}]}]" + lockout: "outside its record",
		"histories: [{name: h, address: 9, records: 2, words: 4, fields: [{name: v}]}]" + lockout:                 "needs an `address`",
	} {
		checkMistakes(t, start+rest, "3: .*"+want)
	}
	checkMistakes(t, "", "1: the file is empty")
	checkMistakes(t, "just words", "1: the map takes keys")
	checkMistakes(t, "name: m\npionts: []", `2: .*did you mean "points"`)
	checkMistakes(t, "name: m\npoints:\n  - voltage", "3: a point takes keys")
	checkMistakes(t, "name: m\nextends: lmv5\npoints:\n  - {nam: x, address: 33}", `4: .*did you mean "name"`)
	checkMistakes(t, "name: m\nextends: lmv5\nremove: [o3]", `3: .*did you mean "o2"`)
	checkMistakes(t, "name: m\ntypes: {A: {type: B}, B: {type: A}}\npoints: [{name: a, address: 0, type: A}]", "3: .*built on itself")
}

func TestAllMistakesAtOnce(t *testing.T) {
	checkMistakes(t, `name: my meter
vendr: Acme
poll: {fast: 5}
points:
  - {name: volts, address: 012}
  - {name: Volts, address: 1}
  - {name: amps, address: 2, type: s166}
  - {name: amps2, address: 3, tier: quick}
`, "1: name", `2: .*"vendor"`, "3: .*unit", "5: .*zero", "6: .*already at m.yaml:5", `7: .*"s16"`, "8: .*fast, medium")
}

func TestControlCharactersAreRefused(t *testing.T) {
	const template = `name: m
vendor: TEXT
model: TEXT
silence_hints: [TEXT]
options: [{name: TEXT, values: [TEXT], note: TEXT}]
events: [{name: e, when: {a: 1}, text: TEXT}]
points: [{name: a, address: 0, title: TEXT, note: TEXT, unconfirmed: TEXT, texts: {1: TEXT}}, {name: b, address: 1, unit: TEXT}]`
	parse(t, template)
	parts := strings.Split(template, "TEXT")
	for _, escape := range []string{`\e[2J`, `\0`, `\a`, `\x7f`, `\x9b`, `\u202e`} {
		for i := 1; i < len(parts); i++ {
			text := strings.Join(parts[:i], "TEXT") + `"x` + escape + `"` + strings.Join(parts[i:], "TEXT")
			checkMistakes(t, text, `\d: the text holds the control character`)
		}
	}
	_, err := devicemaps.Parse("\x1b.yaml", []byte(`{name: m, "\e": 1, points: [{name: "\e", type: string, address: 0}]}`))
	if err == nil || !printable(err.Error()) {
		t.Errorf("%q", err)
	}
}

func printable(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) })
}

// repeat formats each of the numbers from 1 to n.
func repeat(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i+1)
	}
	return text.String()
}

func TestLimitsOfAMap(t *testing.T) {
	const point = "- {name: p%[1]d, address: %[1]d, type: T}\n"
	if m := parse(t, "name: m\ntypes: {T: {unit: V}}\npoints:\n"+repeat(5000, point)); len(m.Points) != 5000 {
		t.Errorf("%d points", len(m.Points))
	}
	checkMistakes(t, "name: m\npoints:\n"+repeat(5001, point), "2: more than the limit of 5000 points")
	checkMistakes(t, "name: m\ntypes: {T: {texts: {"+repeat(2000, "0x%x: a,")+"}}}\npoints:\n"+repeat(5000, point), "3: more than the limit of 500000 values")
	checkMistakes(t, "name: m\nevents:\n"+repeat(1001, "- {name: e%d}\n"), "2: more than the limit of 1000 events")

	_, err := devicemaps.Parse("m.yaml", []byte("name: m\ntypes: {"+repeat(2000, "U%d: {},")+"}\npoints:\n"+repeat(5000, point)))
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != 101 || lines[100] != "and 4900 more" {
		t.Errorf("%d lines, the last %q", len(lines), lines[len(lines)-1])
	}

	files := map[string]string{"0.yaml": smallMap}
	for i := range 8 {
		files[fmt.Sprint(i+1, ".yaml")] = fmt.Sprintf("name: m\nextends: %d.yaml", i)
	}
	dir := folder(t, files)
	if _, err := devicemaps.Load("7.yaml", dir); err != nil {
		t.Error(err)
	}
	if _, err := devicemaps.Load("8.yaml", dir); err == nil || !strings.Contains(err.Error(), "limit of 8 files") {
		t.Errorf("nine files: %v", err)
	}
}
