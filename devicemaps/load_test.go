package devicemaps_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"modbus-collector/devicemaps"
)

func builtin(t testing.TB, name string) *devicemaps.Map {
	t.Helper()
	m, err := devicemaps.Load(name, "")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func parse(t *testing.T, text string) *devicemaps.Map {
	t.Helper()
	m, err := devicemaps.Parse("m.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func folder(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

const smallMap = `name: meter
points:
  - {name: inlet, address: 16, type: s16, scale: 0.1, unit: °C, tier: fast, table: input}
`

func TestSmallestMap(t *testing.T) {
	m := parse(t, "name: meter\npoints:\n  - {name: count, address: 0}")
	p := m.Point("count")
	if m.Measurement != "meter" || p.Type != devicemaps.U16 || p.Table != devicemaps.Holding || p.Tier != devicemaps.Medium || p.Writable || p.Title != "Count" {
		t.Errorf("measurement %q, point %+v", m.Measurement, p)
	}
}

func TestMapsAsPeopleWriteThem(t *testing.T) {
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, bom).NewEncoder().String(smallMap)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(smallMap) }
	want := parse(t, smallMap).Points[0]
	for name, text := range map[string]string{
		"BOM":               "\uFEFF" + smallMap,
		"CRLF":              with("\n", "\r\n"),
		"CR":                with("\n", "\r"),
		"UTF-16LE":          utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 unmarked":   utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"letter case":       with("name:", "Name:", "points", "POINTS", "s16", "S16", "fast", "Fast", "input", "INPUT"),
		"hex":               with("address: 16", "address: 0X10"),
		"quoted numbers":    with("address: 16", `address: "16"`, "0.1", "'0.1'"),
		"exponent":          with("0.1", "1e-1"),
		"plain unit":        with("°C", "degC"),
		"document markers":  "---\n" + smallMap + "...\n",
		"spaces in a quote": with("fast", `" fast "`),
		"named type":        with("type: s16, scale: 0.1", "type: temp") + "types: {TEMP: {type: S16, scale: 0.1}}",
	} {
		t.Run(name, func(t *testing.T) {
			if got := parse(t, text).Points[0]; !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v\nwant %+v", got, want)
			}
		})
	}
}

func TestExtending(t *testing.T) {
	m := parse(t, `name: mine
extends: LMV26
remove: [fuel0_selected, burner_id]
limits: {read_words: 16}
points:
  - {name: error_code, texts: {3: air pressure, 0x07: flame failure, 167: }}
  - {name: remote_output, access: }
  - {name: valve_proving_switch, address: 35, bit: 7}
  - {name: burner_id, address: 115}
remote: {targets: {remote_output: }}
`)
	for _, texts := range []map[int64]string{m.Point("error_code").Texts, m.Histories[0].Fields[0].Texts} {
		if texts[3] != "air pressure" || texts[7] != "flame failure" || texts[4] != "stray light" || texts[167] != "" {
			t.Errorf("texts %v", texts)
		}
	}
	if m.Name != "mine" || m.Measurement != "burner" || m.Limits.ReadWords != 16 || m.Limits.WriteWords != 6 {
		t.Errorf("%s, %s, %+v", m.Name, m.Measurement, m.Limits)
	}
	if m.Point("fuel0_selected") != nil || m.Point("remote_output").Writable {
		t.Error("a point or a key was not removed")
	}
	if m.Point("valve_proving_switch") == nil || m.Point("burner_id").Type != devicemaps.U16 {
		t.Error("a removed name could not be used anew")
	}
	if builtin(t, "lmv26").Point("error_code").Texts[7] != "flame lost" {
		t.Error("the built-in map changed")
	}
}

func TestFilesAndBuiltins(t *testing.T) {
	dir := folder(t, map[string]string{
		"lmv5.yaml":        "name: lmv5\nextends: lmv5\npoints: [{name: extra, address: 33}]",
		"maps/top.yaml":    "name: top\nextends: ..\\base.yaml",
		"base.yaml":        smallMap,
		"self.yaml":        "name: self\nextends: ./self.yaml",
		"a.yaml":           "name: a\nextends: b.yaml",
		"b.yaml":           "name: b\nextends: a.yaml",
		"broken.yaml":      "name: broken\nextends: broken-base.yaml\nvendr: x",
		"broken-base.yaml": "name: base\npoints:\n  - {name: a, address: 012}",
	})
	for name, point := range map[string]string{"lmv5.yaml": "extra", "./lmv5.yaml": "phase", "maps/top.yaml": "inlet"} {
		if m, err := devicemaps.Load(name, dir); err != nil || m.Point(point) == nil {
			t.Errorf("%s lacks %s: %v", name, point, err)
		}
	}
	if m, err := devicemaps.Load("lmv5", dir); err != nil || m.Point("extra") != nil {
		t.Errorf("a file took the place of the built-in map: %v", err)
	}
	for name, wants := range map[string][]string{
		"self.yaml":   {"self.yaml:2: ", "extends itself"},
		"a.yaml":      {"b.yaml:2: ", "extends itself"},
		"broken.yaml": {"broken-base.yaml:3: ", "broken.yaml:3: "},
		"lmv55":       {`did you mean "lmv5"`},
		"tr440.yaml":  {`the built-in map is plain "tr440"`},
		"base":        {`did you mean the file "base.yaml"`},
		"maps":        {"not a plain file"},
		"\x1b[2J.yml": {`\x1b[2J`},
	} {
		_, err := devicemaps.Load(name, dir)
		for _, want := range wants {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: %v, want %q", name, err, want)
			}
		}
	}
}

func TestARegisterListIsSentToTheImporter(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"list.csv": "Address,Name\n0,a\n", "list.TSV": "Address\tName: x: y\n", "list.xlsx": "PK\x03\x04\x00",
		"hass.yaml": "modbus:\n  - name: hub\n", "map.csv": smallMap,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := devicemaps.Load(name, dir)
		if isMap := text == smallMap; isMap != (err == nil) || !isMap && !strings.Contains(err.Error(), "`collector import`") {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestDigestFollowsContentOnly(t *testing.T) {
	digest := parse(t, smallMap).Digest
	if parse(t, "# a comment\n"+smallMap).Digest != digest || parse(t, strings.Replace(smallMap, "0.1", "0.2", 1)).Digest == digest {
		t.Error("the digest must change with a value, and not with a comment")
	}
	const circular = "name: m\npoints: [{name: a, address: 0, access: rw, eeprom: true, eeprom_unless: {a: 1}}]\nvendor: "
	if parse(t, circular+"x").Digest == parse(t, circular+"y").Digest {
		t.Error("a point that refers to itself hides changes")
	}
}

func TestACommandKeepsItsTypesGuards(t *testing.T) {
	p := parse(t, "name: m\ntypes: {DANGER: {local_only: true, eeprom: true}}\npoints: [{name: wipe, address: 9, command: 6, type: DANGER}]").Points[0]
	if !p.LocalOnly || !p.EEPROM || p.Polled() {
		t.Errorf("%+v", p)
	}
}

func TestKindOfAPoint(t *testing.T) {
	for keys, want := range map[string]devicemaps.Kind{
		"type: u16":                      devicemaps.KindInteger,
		"scale: 10":                      devicemaps.KindInteger,
		"unit: h, counter: true":         devicemaps.KindInteger,
		"unit: V":                        devicemaps.KindFloat,
		"scale: 0.1":                     devicemaps.KindFloat,
		"type: f32":                      devicemaps.KindFloat,
		"unit: m3, counter: true":        devicemaps.KindFloat,
		"bit: 3":                         devicemaps.KindBool,
		"table: coil":                    devicemaps.KindBool,
		"type: date":                     devicemaps.KindText,
		"type: string, words: 2, unit: ": devicemaps.KindText,
	} {
		if got := parse(t, "name: m\npoints: [{name: a, address: 0, "+keys+"}]").Points[0].Kind; got != want {
			t.Errorf("%s: kind %d, want %d", keys, got, want)
		}
	}
}

func TestTextsAreOneLine(t *testing.T) {
	m := parse(t, "name: m\npoints:\n  - name: a\n    address: 0\n    note: |\n      two\n      lines\n    title: \"a\\tb\\r\"")
	if p := m.Points[0]; p.Note != "two lines" || p.Title != "a b" {
		t.Errorf("note %q, title %q", p.Note, p.Title)
	}
}
