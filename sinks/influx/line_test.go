package influx

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/sinks"
)

// grammar is line protocol, as InfluxDB's reference gives it, for the line that checkLine builds.
var grammar = regexp.MustCompile(`^(?:[^#,\\ \n]|\\[, ])(?:[^,\\ \n]|\\[, ])*` + `(?:,tag=((?:[^,=\\ \n]|\\[,= ])+))?` +
	` n=(-?\d+)i(?:,x=(-?\d+(?:\.\d+)?))?` + `(?:,text="((?:[^"\\\n]|\\["\\])+)")?` + ` 1234\n$`)

var escape = regexp.MustCompile(`\\(.)`)

func checkLine(t *testing.T, measurement, tag, text string, n int64, x float64) {
	l := startLine(nil, seriesKey(measurement, "tag", tag))
	l.integer("n", n)
	l.float("x", x)
	l.text("text", text)
	line := l.end(time.UnixMilli(1234))
	parts := grammar.FindStringSubmatch(string(line))
	if parts == nil {
		t.Fatalf("not line protocol: %q", line)
	}
	replacing := func(s string, with rune, also string) string {
		return strings.Map(func(r rune) rune {
			if unicode.IsControl(r) || strings.ContainsRune(also, r) {
				return with
			}
			return r
		}, s)
	}
	equal(t, "tag", escape.ReplaceAllString(parts[1], "$1"), replacing(tag, '_', `\"`))
	equal(t, "integer", parts[2], strconv.FormatInt(n, 10))
	equal(t, "text", escape.ReplaceAllString(parts[4], "$1"), replacing(text, ' ', ""))
	if got, err := strconv.ParseFloat(parts[3], 64); (err != nil) != (math.IsNaN(x) || math.IsInf(x, 0)) || err == nil && got != x {
		t.Errorf("%v is written as %q", x, parts[3])
	}
	fields := int64(1 + min(len(parts[3]), 1) + min(len(parts[4]), 1))
	equal(t, "fields counted", countFields(line), fields)
}

func FuzzLine(f *testing.F) {
	for _, c := range awkward {
		f.Add(c[0], c[0], c[0], int64(math.MinInt64), 63.4)
	}
	f.Add("", "", "", int64(0), math.NaN())
	f.Add("#", `\`, `\`, int64(math.MaxInt64), math.Inf(-1))
	f.Fuzz(checkLine)
}

func TestRandomLines(t *testing.T) {
	source := rand.NewPCG(0, 0)
	random, alphabet := rand.New(source), "\\\"', =#\n\r\t\x00ai1é\u0085"
	text := func() string {
		letters := make([]byte, random.IntN(8))
		for i := range letters {
			letters[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(letters)
	}
	for seed := uint64(0); seed < 5000 && !t.Failed(); seed++ {
		source.Seed(seed, 0)
		checkLine(t, text(), text(), text(), int64(random.Uint64()), math.Float64frombits(random.Uint64()))
	}
}

func TestOnlyGoodSamplesAreWrittenAndInMetric(t *testing.T) {
	point := func(name string, kind devicemaps.Kind) *devicemaps.Point {
		return &devicemaps.Point{Name: name, Kind: kind}
	}
	missing := decode.Missing(point("o2", devicemaps.KindFloat), devicemaps.Invalid)
	reading := collector.Reading{Device: boiler, Time: time.UnixMilli(5), QualityChanged: []decode.Sample{missing}, Samples: []decode.Sample{
		missing,
		{Point: point("phase", devicemaps.KindInteger), Int: 60, Text: "operation", Quality: devicemaps.Good},
		{Point: point("fan", devicemaps.KindBool), Int: 1, Quality: devicemaps.Good},
		{Point: &devicemaps.Point{Name: "flue", Kind: devicemaps.KindFloat, Unit: "°C", USUnit: "°F"}, Float: 212, Unit: "°F", Quality: devicemaps.Good},
		{Point: &devicemaps.Point{Name: "huge", Kind: devicemaps.KindInteger, Type: devicemaps.U64}, Int: -1, Quality: devicemaps.Good},
	}}
	var fields sampleFields
	fields.set(reading.Samples)
	lines := fields.appendLine(nil, []byte("burner"), reading.Time)
	equal(t, "samples", string(lines), "burner phase=60i,fan=1i,flue=100 5\n")
	equal(t, "count", fields.fields, 3)
	equal(t, "qualities", string(appendQualities(nil, "north", &reading)), `quality,device=boiler,map=a\ map,site=north o2="invalid" 5`+"\n")
	reading.Samples = reading.Samples[:1]
	fields.set(reading.Samples)
	lines = fields.appendLine([]byte("before\n"), []byte("burner"), reading.Time)
	equal(t, "with no good sample", string(lines), "before\n")
}

func TestEventAndHealthLines(t *testing.T) {
	at := time.UnixMilli(5000)
	e := collector.Event{
		Time: at, Device: "boiler", Kind: "lockout", ID: "A", Code: new(int64(33)), CodeText: "0x21", Class: new(int64(0)), Output: new(60.0), Recovered: true,
		Phases:            []collector.PhaseChange{{Time: time.UnixMilli(1900), Phase: 40, Text: "fuel valve open"}, {Time: at}},
		DiagnosticMeaning: "open", Check: "X3-04",
		Changed: []collector.InputChange{{Title: "Safety loop", From: true, After: time.UnixMilli(800), Before: time.UnixMilli(5300)}, {Title: "B", To: true}},
	}
	equal(t, "event", string(appendEvent(nil, "north", nil, &e)),
		`event,device=boiler,kind=lockout,site=north code=33i,class=0i,output=60,recovered=1i,id="A",code_text="0x21",`+
			`diagnostic_meaning="open",check="X3-04",phases="40 fuel valve open (-3.1 s) > 0 (0.0 s)",changed="Safety loop went off (between -4.2 s and +0.3 s); B went on" 5000`+"\n")
	buses := []collector.BusHealth{{Name: "b", Load: 0.5, Requests: 9, Timeouts: 2, Periods: devicemaps.Periods{540 * time.Millisecond},
		Devices: []collector.DeviceHealth{{Name: "new", Map: "m", Status: collector.StatusStarting}, {Name: "old", Map: "m", Status: collector.StatusOnline, Errors: 2}}}}
	equal(t, "health", string(appendHealth(nil, "north", nil, at, buses, []sinks.Health{{Name: "mqtt", Problem: "away", Backlog: 3, Dropped: 1}})), `collector_bus,bus=b,site=north up=1i,load=0.5,requests=9i,timeouts=2i,garbled=0i,exceptions=0i,fast_period=0.54 5000
collector_device,bus=b,device=new,map=m,site=north requests=0i,errors=0i,unsupported=0i 5000
collector_device,bus=b,device=old,map=m,site=north online=1i,requests=0i,errors=2i,unsupported=0i 5000
collector_sink,sink=mqtt,site=north up=0i,backlog=3i,backlog_bytes=0i,delivered=0i,dropped=1i,rejected=0i 5000
`)
}

func TestFloatsAreWrittenAsTheStandardLibraryDoes(t *testing.T) {
	values := []float64{0.1 + 0.2, 1e11 + 0.1, 1e15, 1e300, 5e-324}
	for i := -70000; i <= 70000; i++ {
		values = append(values, float64(i)/10, float64(i)/100, float64(i)*0.1)
	}
	for _, value := range values {
		if got, want := string(appendFloat(nil, value)), strconv.FormatFloat(value, 'f', -1, 64); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}
