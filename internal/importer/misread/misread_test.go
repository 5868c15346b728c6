package misread_test

import (
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/importer/misread"
)

// device has some registers from address 0 on, in one table, and refuses all others.
type device struct {
	table devicemaps.Table
	words []uint16
	reads int
}

func (d *device) read(settings *collector.Device) collector.Snapshot {
	d.reads++
	snapshot := collector.Snapshot{Device: settings}
	for _, p := range settings.Points() {
		s := decode.Missing(p, devicemaps.Unsupported)
		if p.Table == d.table && p.Address+p.Words <= len(d.words) {
			s = decode.New(nil, nil).DecodeWords(p, d.words[p.Address:][:p.Words])
		}
		snapshot.Values = append(snapshot.Values, collector.Value{Sample: s})
	}
	return snapshot
}

func TestAdvice(t *testing.T) {
	// 230.5 and 5.25, the high word first
	floats := []uint16{0x4366, 0x8000, 0x40A8, 0}
	at := func(first, second string) string {
		return "points: [{name: v, type: f32, address: " + first + "}, {name: i, type: f32, address: " + second + "}]"
	}
	for _, c := range []struct {
		keys string
		device
		want string
	}{
		{at("0", "2"), device{words: floats}, ""},
		{at("0", "2"), device{words: []uint16{0, 0, 0, 0}}, ""},
		{at("1", "3"), device{words: floats}, "- `address_base: 1` gives v 230.5, i 5.25"},
		{at("40001", "40003"), device{words: floats}, "- `address_base: 40001` gives v 230.5, i 5.25"},
		{at("30001", "30003"), device{table: devicemaps.Input, words: floats}, "- `address_base: 40001` gives v 230.5"},
		{at("0", "2"), device{table: devicemaps.Input, words: floats}, "- `table: input` gives v 230.5"},
		{at("1", "3"), device{table: devicemaps.Input, words: floats}, "- `address_base: 1` and `table: input` gives v 230.5"},
		{"address_base: 1\n" + at("1", "3"), device{words: append([]uint16{0}, floats...)}, "- `address_base: 0` gives v 230.5"},
		{at("0", "2"), device{words: []uint16{0x8000, 0x4366, 0, 0x40A8}}, "- `order: cdab` gives v 230.5, i 5.25"},
		{at("1", "3"), device{words: []uint16{0x0080, 0x6643, 0, 0xA840}}, "`address_base: 1` with `order: dcba` gives v 230.5, i 5.25"},
		{"points: [{name: v, address: 40001, scale: 0.1}]", device{words: []uint16{2301}}, "refuses or ignores 1 of 1 points"},
		{at("100", "102"), device{words: floats}, "no other address base"},
		{at("0", "2"), device{words: []uint16{0xFFFF, 0xFFFF, 0x40A8, 0}}, ""},
		{"points: [{name: e, address: 0, type: f32, unit: Wh}]", device{words: []uint16{0x5037, 0x48C7}}, ""}, // 12.3 GWh
		{"points: [{name: t, address: 0, type: f16, sentinels: {0x7BFF: invalid}}]", device{words: []uint16{0x7BFF}}, ""},
		{"points: [{name: t, address: 0, type: f16, sentinels: {-999: invalid}}]", device{words: []uint16{0xE3CE}}, ""},
		{"identify: [{n: 1}]\npoints: [{name: n, address: 40001}]", device{words: floats}, ""},
	} {
		m, err := devicemaps.Parse("m.yaml", []byte("name: m\n"+c.keys))
		if err != nil {
			t.Fatal(err)
		}
		advice := misread.Advice(c.read(&collector.Device{Map: m}), c.read)
		if !strings.Contains(advice, c.want) || c.want == "" && advice != "" || len(m.Identify) > 0 && c.reads > 1 {
			t.Errorf("%s on %04X gives %q after %d reads, want %q", c.keys, c.words, advice, c.reads, c.want)
		}
	}
}

func TestInspect(t *testing.T) {
	const temperature = "{name: t, address: 0, scale: 0.1, unit: °C"
	for _, c := range []struct {
		points      string
		words       []uint16
		doubt, cure string
	}{
		{temperature + "}", []uint16{655}, "", ""},
		{temperature + "}", []uint16{0xFFCE}, "implausible; `type: s16` gives -5 °C", ""},
		{temperature + ", type: s16}", []uint16{0x8000, 200}, "may stand for no value; see `sentinels`", ""},
		{"{name: t, address: 0, unit: °C}", []uint16{655}, "implausible; check its scale", ""},
		{"{name: m, address: 0, texts: {0: a, 1: b}}", []uint16{7}, "implausible", ""},
		{"{name: n, address: 0, type: u32}", []uint16{12, 0}, "implausible; `order: cdab` gives 12", ""},
		{"{name: e, address: 0, type: u32, unit: kWh}", []uint16{0x3039, 1}, "implausible; `order: cdab` gives 77881 kWh", "`order: cdab`"},
		{"{name: t, address: 1, scale: 0.1, unit: °C}", []uint16{655}, "the device does not give it", "`address_base: 1`"},
		{"{name: v, address: 0, unit: V, scale_by: {power_of_ten: sf}}, {name: sf, address: 1, type: s16}", []uint16{2301, 0xFFFF}, "", ""},
	} {
		m, err := devicemaps.Parse("m.yaml", []byte("name: m\npoints: ["+c.points+"]"))
		if err != nil {
			t.Fatal(err)
		}
		readings, cures, err := misread.Inspect(&collector.Device{Map: m}, (&device{words: c.words}).read)
		if err != nil {
			t.Fatal(err)
		}
		cure := append(cures, misread.Cure{})[0].Change
		if r := readings[0]; r.Doubt != c.doubt || cure != c.cure || c.doubt == "" && !r.Good() {
			t.Errorf("%s on %04X reads %s with %q and %q, want %q and %q", c.points, c.words, r.Sample, r.Doubt, cure, c.doubt, c.cure)
		}
	}
}
