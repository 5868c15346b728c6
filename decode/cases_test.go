package decode_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// TestCases runs the files in testdata, whose README explains their lines.
func TestCases(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.case")
	if err != nil {
		t.Fatal(err)
	}
	tested := map[string]bool{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		var d device
		for i, line := range strings.Split(string(data), "\n") {
			line = strings.TrimSpace(line)
			if line == "" || line[0] == '#' {
				continue
			}
			if got, want := d.run(t, line); got != want {
				t.Errorf("%s:%d: %s\n\tgot %s", path, i+1, line, got)
			}
			tested[d.m.Name] = true
		}
	}
	for _, name := range devicemaps.Names() {
		if !tested[name] {
			t.Errorf("the map %s has no case in testdata", name)
		}
	}
}

type device struct {
	m       *devicemaps.Map
	options map[string]string
	decoder *decode.Decoder
	latest  map[*devicemaps.Point]decode.Sample
	reply   []decode.Sample
	record  string
}

// run carries out one line, and returns what it got and what the line wants.
func (d *device) run(t *testing.T, line string) (got, want string) {
	verb, rest, _ := strings.Cut(line, " ")
	switch verb {
	case "map":
		d.start(t, strings.Fields(rest))
	case "read":
		where, words, _ := strings.Cut(rest, ":")
		d.read(t, strings.Fields(where), wordsOf(t, words))
	case "record":
		name, words, _ := strings.Cut(rest, ":")
		d.readRecord(d.m.Histories[slices.IndexFunc(d.m.Histories, func(h *devicemaps.History) bool { return h.Name == name })], wordsOf(t, words))
	case "stale":
		d.decoder.Set(decode.Missing(d.m.Point(rest), devicemaps.Stale))
	case "is":
		return d.record, rest
	case "true:":
		return sorted(d.setBits()), sorted(strings.Fields(rest))
	case "holds:":
		return sorted(d.holding()), sorted(strings.Fields(rest))
	case "write":
		return d.write(t, rest)
	default:
		return d.sample(verb, strings.Contains(rest, " / ")), strings.TrimPrefix(rest, "= ")
	}
	return "", ""
}

func sorted(names []string) string { return strings.Join(slices.Sorted(slices.Values(names)), " ") }

func (d *device) start(t *testing.T, fields []string) {
	m, options := load(t, fields[0]), map[string]string{}
	for _, option := range fields[1:] {
		name, value, _ := strings.Cut(option, "=")
		options[name] = value
	}
	*d = device{m: m, options: options, decoder: decode.New(m.Points, options), latest: map[*devicemaps.Point]decode.Sample{}}
}

func load(t testing.TB, name string) *devicemaps.Map {
	t.Helper()
	m, err := devicemaps.Load(name, "testdata")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func wordsOf(t *testing.T, text string) []uint16 {
	var words []uint16
	for field := range strings.FieldsSeq(text) {
		if field[0] == '"' {
			var padded [16]byte
			copy(padded[:], strings.Trim(field, `"`))
			for pair := range slices.Chunk(padded[:], 2) {
				words = append(words, uint16(pair[0])<<8|uint16(pair[1]))
			}
			continue
		}
		n, err := strconv.ParseInt(field, 0, 17)
		if err != nil {
			t.Fatal(err)
		}
		words = append(words, uint16(n))
	}
	return words
}

func (d *device) read(t *testing.T, where []string, words []uint16) {
	table, start := "holding", int(wordsOf(t, where[len(where)-1])[0])
	if len(where) > 1 {
		table = where[0]
	}
	points := slices.DeleteFunc(slices.Clone(d.m.Points), func(p *devicemaps.Point) bool {
		return !p.Polled() || p.Table.String() != table || p.Address < start || p.Address+p.ReadWords() > start+len(words)
	})
	d.reply = d.decoder.Decode(nil, points, start, words)
	for _, s := range d.reply {
		d.latest[s.Point] = s
	}
}

func (d *device) readRecord(h *devicemaps.History, words []uint16) {
	d.reply, d.record = decode.Record(h, d.options, words), "empty"
	if d.reply == nil {
		return
	}
	d.record = "fault"
	if lockout, _ := d.decoder.Holds(h.LockoutWhen, func(p *devicemaps.Point) decode.Sample { return d.reply[p.Index] }); lockout {
		d.record = "lockout"
	}
}

func (d *device) sample(name string, withUS bool) string {
	i := slices.IndexFunc(d.reply, func(s decode.Sample) bool { return s.Point.Name == name })
	if i < 0 {
		return "no such point in the reply"
	}
	text := d.reply[i].In(decode.Metric).String()
	if withUS {
		text += " / " + d.reply[i].In(decode.US).String()
	}
	return text
}

func (d *device) setBits() (names []string) {
	for _, s := range d.reply {
		if s.Point.Kind == devicemaps.KindBool && (!s.Good() || s.Int != 0) {
			names = append(names, s.Point.Name)
		}
	}
	return names
}

func (d *device) holding() (names []string) {
	holds := func(c devicemaps.Condition) bool {
		holds, _ := d.decoder.Holds(c, func(p *devicemaps.Point) decode.Sample { return d.latest[p] })
		return holds
	}
	if slices.ContainsFunc(d.m.Identify, holds) {
		names = append(names, "identify")
	}
	if d.m.Lockout != nil && holds(d.m.Lockout.When) {
		names = append(names, "lockout")
	}
	for _, event := range d.m.Events {
		if holds(event.When) {
			names = append(names, event.Name)
		}
	}
	return names
}

func (d *device) write(t *testing.T, line string) (got, want string) {
	units := decode.Metric
	if rest, us := strings.CutPrefix(line, "us "); us {
		line, units = rest, decode.US
	}
	name, line, _ := strings.Cut(line, " ")
	value, want, refused := strings.Cut(line, " ! ")
	if !refused {
		value, want, _ = strings.Cut(line, " = ")
		want = fmt.Sprint(wordsOf(t, want))
	}
	words, _, err := d.decoder.Encode(d.m.Point(name), value, units)
	switch {
	case err == nil:
		return fmt.Sprint(words), want
	case refused && strings.Contains(err.Error(), want):
		return want, want
	}
	return err.Error(), want
}
