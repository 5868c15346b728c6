package series

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/flate"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// row is a channel's value at a time.
type row struct {
	Time  int64
	Point string
	Value
}

func rowsOf(t testing.TB, data []byte) (rows []row) {
	t.Helper()
	f, err := new(Decoder).Decode(data)
	if err == nil {
		err = f.Play(nil, func(e Entry) {
			for _, n := range e.Channels {
				rows = append(rows, row{e.Time, f.Channels.List[n].Point, e.Values[n]})
			}
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func expect(t *testing.T, what string, got, want []row) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func fromHex(t testing.TB, text string) []byte {
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func sealed(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(bytes.Clone(data), crc32.ChecksumIEEE(data))
}

// The stored files are written out from the formats' descriptions. They must stay readable for ever.

func trendVersion1(t testing.TB) []byte {
	return fromHex(t, "01"+"0a00000000000000"+
		"026f32"+"0125"+"00"+"0500"+"0000c03f"+"000020c1"+ // o2, %, mean, minutes 0 and 2: 1.5, -10
		"057068617365"+"00"+"01"+"0002"+"0000000000004e40") // phase, no unit, last, minute 9: 60
}

const (
	storedChannels = `[{"point":"a","decimals":1},{"point":"b"}]`
	storedSamples  = "14" + "00020001" + "02" + "00001e" + "0101000000000000e03f" + // at 10: a is 1.5, b 0.5
		"04" + "00" + "01" + "0102057374616c65" // at 12: a as before, b stale
	storedSummaries = "14" + "00020001" + "02" + "00063cf6011702" + // at 10: a for 60 minutes is 1.23, from 1 to 1.25
		"010301" + "000000000000e03f" + "0000000000000000" + "000000000000f03f" // b for 1 minute is 0.5, from 0 to 1
)

func storedFile(t testing.TB, version byte, channels []byte, chunks ...string) []byte {
	data := appendText([]byte{version, 4, 6}, channels) // the origin is 2, and until is 3
	for _, c := range chunks {
		data = appendText(data, fromHex(t, c))
	}
	return data
}

func fileVersion2(t testing.TB) []byte {
	var channels bytes.Buffer
	if err := flate.StatelessDeflate(&channels, []byte(storedChannels), true, nil); err != nil {
		t.Fatal(err)
	}
	return storedFile(t, 2, channels.Bytes(), storedSamples, storedSummaries)
}

func TestEachStoredFormatIsRead(t *testing.T) {
	expect(t, "a trend of version 1", rowsOf(t, sealed(trendVersion1(t))), []row{
		{600_000, "o2", Value{1.5, 1.5, 1.5, 1, ""}},
		{720_000, "o2", Value{-10, -10, -10, 1, ""}},
		{1_140_000, "phase", Value{60, 60, 60, 1, ""}},
	})
	samples := []row{
		{8, "a", Value{Number: 1.5}}, {8, "b", Value{Number: 0.5}},
		{10, "a", Value{Number: 1.5}}, {10, "b", Value{Missing: "stale"}},
	}
	expect(t, "a recording of version 1", rowsOf(t, storedFile(t, 1, []byte(storedChannels), storedSamples)), samples)
	expect(t, "version 2", rowsOf(t, sealed(fileVersion2(t))),
		append(samples, row{8, "a", Value{1.23, 1, 1.25, 60, ""}}, row{8, "b", Value{0.5, 0, 1, 1, ""}}))
}

func TestDamageAndANewerVersionAreNoticed(t *testing.T) {
	for _, data := range [][]byte{sealed(trendVersion1(t)), sealed(fileVersion2(t))} {
		for i := range data {
			flipped := bytes.Clone(data)
			flipped[i] ^= 0x10
			for _, damaged := range [][]byte{flipped, data[:i]} {
				if _, err := new(Decoder).Decode(damaged); !errors.Is(err, ErrDamaged) {
					t.Errorf("%x: got %v, want it damaged", damaged, err)
				}
			}
		}
	}
	if _, err := new(Decoder).Decode(sealed([]byte{3, 0})); !errors.Is(err, ErrNewer) {
		t.Errorf("version 3: got %v, want it newer", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range [][]byte{trendVersion1(f), fileVersion2(f)} {
		for length := range len(data) + 1 {
			f.Add(data[:length])
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := new(Decoder).Decode(sealed(data))
		if err != nil || file.Play(nil, func(Entry) {}) != nil {
			return
		}
		if got, want := fmt.Sprint(rowsOf(t, file.Encode())), fmt.Sprint(rowsOf(t, sealed(data))); got != want {
			t.Errorf("encoded again, it has %s, want %s", got, want)
		}
	})
}

func testMap(t *testing.T) (*devicemaps.Map, *Channels) {
	m, err := devicemaps.Parse("m.yaml", []byte(`{name: m, points: [{name: flue, address: 0, scale: 0.1, unit: °C},
		{name: code, address: 1}, {name: power, address: 2, type: f32, unit: kW}]}`))
	if err != nil {
		t.Fatal(err)
	}
	return m, NewChannels(m, func(p *devicemaps.Point) (Channel, bool) { return Channel{Stepped: p.Name == "code"}, true })
}

func good(p *devicemaps.Point, value float64) decode.Sample {
	return decode.Sample{Point: p, Unit: p.Unit, Quality: devicemaps.Good, Float: value, Int: int64(value)}
}

func TestARollupKeepsExtremesHoldsValuesAndLeavesGaps(t *testing.T) {
	m, channels := testMap(t)
	flue, code := m.Point("flue"), m.Point("code")
	r := NewRollup(channels, time.Minute)
	add := func(second int64, samples ...decode.Sample) {
		r.MoveTo(second*1000, 10*time.Second) // so minutes begin at -10 s, 50 s and so on
		r.AddSamples(samples)
	}
	add(0, good(flue, 100), good(code, 12))
	add(20, good(flue, 400.1), good(code, 0))
	add(49, good(flue, 100), good(code, 7))
	r.Peek() // it must change nothing
	add(50, good(flue, 90))
	add(110, decode.Missing(code, devicemaps.Stale))
	add(170, good(flue, 80))
	want := []row{
		{-10_000, "flue", Value{200.03, 100, 400.1, 1, ""}}, {-10_000, "code", Value{7, 0, 12, 1, ""}},
		{50_000, "flue", Value{90, 90, 90, 1, ""}}, {50_000, "code", Value{7, 7, 7, 1, ""}},
		{170_000, "flue", Value{80, 80, 80, 1, ""}},
	}
	expect(t, "a look", rowsOf(t, r.Peek().File.Encode()), want)
	part := r.Take()
	expect(t, "what is taken", rowsOf(t, part.File.Encode()), want)
	if part.Start != -10_000 || part.End != 230_000 || r.Take().File != nil {
		t.Errorf("the part is from %d to %d, want -10000 to 230000 and nothing left", part.Start, part.End)
	}
	add(230, good(code, 1))
	expect(t, "the next part", rowsOf(t, r.Take().File.Encode()),
		[]row{{230_000, "flue", Value{80, 80, 80, 1, ""}}, {230_000, "code", Value{1, 1, 1, 1, ""}}})
}

func TestSummariesCountByTheirMinutes(t *testing.T) {
	var s Summary
	s.Add(Value{10, 5, 20, 45, ""})
	s.Add(Value{30, 8, 90, 15, ""})
	expect(t, "the mean, then the last", []row{{Value: s.Value(false)}, {Value: s.Value(true)}},
		[]row{{Value: Value{15, 5, 90, 60, ""}}, {Value: Value{30, 5, 90, 60, ""}}})
}

func TestExtremesAndLastValuesComeBackExactly(t *testing.T) {
	_, channels := testMap(t)
	random := rand.New(rand.NewPCG(1, 2))
	number := func() float64 {
		return []float64{
			0, -7, float64(random.IntN(1000)) / 10, 123456789.1, 1<<53 - 1, -1 << 53, math.MaxFloat32, 1e-30, random.NormFloat64(),
		}[random.IntN(9)]
	}
	r := NewRollup(channels, time.Minute)
	var want []row
	for minute := range int64(2000) {
		r.MoveTo(minute*60_000, 0)
		for n, c := range channels.List {
			a, b := number(), number()
			r.Add(n, Value{Number: a})
			r.Add(n, Value{Number: b})
			v := Value{(a + b) / 2, min(a, b), max(a, b), 1, ""}
			if c.Stepped {
				v.Number = b
			}
			want = append(want, row{minute * 60_000, c.Point, v})
		}
	}
	got := rowsOf(t, r.Take().File.Encode())
	for i := range min(len(got), len(want)) {
		if got[i].Point != "code" && math.Abs(got[i].Number-want[i].Number) <= 0.05 {
			got[i].Number = want[i].Number // a mean is rounded
		}
	}
	expect(t, "the minutes", got, want)
}

func TestARingReachesBackForItsSpanWithinItsBytes(t *testing.T) {
	m, channels := testMap(t)
	for name, c := range map[string]struct{ bytes, leastSeconds, mostSeconds int }{
		"with room": {1 << 20, 300, 360},
		"without":   {chunkBytes + 1000, 30, 200},
	} {
		ring := NewRing(channels, 5*time.Minute, c.bytes)
		for second := range int64(1000) {
			ring.Add(second*1000, []decode.Sample{good(m.Point("flue"), float64(second))})
		}
		rows := rowsOf(t, ring.File(0).Encode())
		if len(rows) < c.leastSeconds || len(rows) > c.mostSeconds || rows[0].Number != float64(1000-len(rows)) {
			t.Errorf("%s: %d seconds from %v, want the last %d to %d", name, len(rows), rows[0], c.leastSeconds, c.mostSeconds)
		}
	}
}
