package influx

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/testserver"
)

var otherBadPoint = &devicemaps.Point{Name: "worse", Kind: devicemaps.KindFloat}

// readTogether gives the sink one reply with a good point between two bad ones, and returns the line that should be
// left.
func (r *rig) readTogether() string {
	value := int64(len(r.sent))
	r.Reading(collector.Reading{Device: boiler, Time: time.Now(), Samples: []decode.Sample{
		{Point: badPoint, Int: value, Quality: devicemaps.Good}, {Point: goodPoint, Int: value, Quality: devicemaps.Good}, {Point: otherBadPoint, Float: 0.5, Quality: devicemaps.Good},
	}})
	line := fmt.Sprintf(`burner,device=boiler,map=a\ map,site=north n=%di %d`, value, time.Now().UnixMilli())
	r.sent[line] = time.Now()
	return line
}

func (r *rig) collectTogether(d time.Duration) (lines []string) {
	for range d / (500 * time.Millisecond) {
		lines = append(lines, r.readTogether())
		time.Sleep(500 * time.Millisecond)
	}
	return lines
}

func conflicting() map[string]string {
	return map[string]string{"bad": "field::float", "worse": "field::integer"}
}

func TestOnVersion3ARefusedFieldCostsOnlyItself(t *testing.T) {
	version1 := Config{URL: version2.URL, Database: "plant"}
	for name, c := range map[string]struct {
		config        Config
		version, path string
		hidden        bool
		// learning is how long the first values may take.
		learning time.Duration
	}{
		"its own API":                  {version2, "3.4.1", "/api/v3/write_lp", false, 5 * time.Second},
		"its own API, with `database`": {version1, "3.4.1", "/api/v3/write_lp", false, 5 * time.Second},
		"a proxy hides its own API":    {version2, "3.4.1", "/api/v2/write", true, 15 * time.Second},
		"the 1.x API names one line":   {version1, "", "/write", false, 3 * time.Second},
		"the 2.x API names nothing":    {version2, "", "/api/v2/write", false, 15 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := idleStandIn(t, t.TempDir(), c.config)
				core := newVersion3()
				core.setTable("burner", conflicting())
				s.setVersion(c.version)
				s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
					if c.hidden && strings.HasPrefix(request.URL.Path, "/api/v3") {
						return refuse(404, "")(w, request, lines)
					}
					return core.answer(w, request, lines)
				})
				first := r.start().collectTogether(30 * time.Second)
				s.takeRequests()
				appends := r.outbox.appends.Load()
				later := r.collectTogether(150 * time.Second)
				equal(t, "batches on disk once the fields are known", r.outbox.appends.Load()-appends, 0)
				time.Sleep(3 * time.Second)
				r.checkFresh(s, c.learning, first...)
				r.checkFresh(s, 2*time.Second, later...)
				r.checkDelivered(s, int64(2*len(r.sent)))
				equal(t, "requests on another path", slices.ContainsFunc(s.takeRequests(), func(q *http.Request) bool { return q.URL.Path != c.path }), false)
				equal(t, "values set aside", fmt.Sprint(strings.Count(r.rejectedFile(), " bad="), strings.Count(r.rejectedFile(), " worse=")), fmt.Sprint(len(r.sent), len(r.sent)))
				equal(t, "log lines, and those that name each field", fmt.Sprint(r.logs.Count("\n"), r.logs.Count("field=burner.bad"), r.logs.Count("field=burner.worse")), "2 1 1")

				core.setTable("burner", nil) // as after deleting the table
				r.collectTogether(refusedFieldRetry + 5*time.Second)
				rejected := r.Health().Rejected
				r.collectTogether(5 * time.Second)
				equal(t, "rejected once the server takes the fields", r.Health().Rejected-rejected, 0)
			})
		})
	}
}

func TestLiveDataDoesNotWaitForABacklogWithARefusedField(t *testing.T) {
	for _, version := range []string{"3.4.1", ""} {
		synctest.Test(t, func(t *testing.T) {
			r, s := idleStandIn(t, t.TempDir(), version2)
			s.setVersion(version)
			s.set(refuse(503, ""))
			r.start().collectTogether(20 * time.Minute)
			core := newVersion3()
			core.setTable("burner", conflicting())
			s.set(core.answer)
			r.collect(longestPause + 20*time.Second)
			live := r.collect(time.Minute)
			time.Sleep(3 * time.Second)
			r.checkFresh(s, 2*time.Second, live...)
			r.checkDelivered(s, 2*2400)
		})
	}
}

func TestAnEventOutlivesARefusedField(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := idleStandIn(t, t.TempDir(), version2)
		core := newVersion3()
		core.setTable("event", map[string]string{"code": "field::string"})
		s.setVersion("3.0.0")
		s.set(core.answer)
		r.start().lockout()
		time.Sleep(3 * time.Second)
		equal(t, "the lockout is missing", s.firstWith("kind=lockout", ` id="e0"`).IsZero(), false)
		equal(t, "delivered, rejected and reports", fmt.Sprint(r.Health().Delivered, r.Health().Rejected, r.logs.Count("field=event.code")), "1 0 1")
	})
}

func TestARefusedTimeBlamesNoField(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		old := time.Now().Add(-time.Hour)
		s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
			if slices.ContainsFunc(lines, func(line string) bool { return strings.HasSuffix(line, fmt.Sprint(" ", old.UnixMilli())) }) {
				return refuse(400, "too old")(w, request, lines)
			}
			return lines
		})
		r.Reading(collector.Reading{Device: boiler, Time: old, Samples: []decode.Sample{{Point: goodPoint, Quality: devicemaps.Good}}})
		lines := r.collect(5 * time.Second)
		time.Sleep(3 * batchEvery / 2)
		r.checkFresh(s, time.Second, lines...)
		r.checkDelivered(s, 1)
		equal(t, "reports", fmt.Sprint(r.logs.Count("refuses some lines"), r.logs.Count("refuses a field")), "1 0")
	})
}

// Cloud Serverless takes 200 columns in a table.
func TestTheNarrowQualityFitsInFewColumns(t *testing.T) {
	for narrow, want := range map[bool]bool{false: true, true: false} {
		synctest.Test(t, func(t *testing.T) {
			config := version2
			config.NarrowQuality = narrow
			r, s := standIn(t, config)
			core := newVersion3()
			core.mostColumns = 6
			s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
				return core.answer(w, request, slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, "collector_") }))
			})
			reading := collector.Reading{Device: boiler, Time: time.Now()}
			for n := range 8 {
				reading.QualityChanged = append(reading.QualityChanged, decode.Sample{Point: &devicemaps.Point{Name: fmt.Sprint("p", n)}, Quality: devicemaps.Invalid})
			}
			r.Reading(reading)
			time.Sleep(time.Minute)
			equal(t, "advice to choose the narrow form", r.logs.Count("`quality: narrow`") > 0, want)
			line := fmt.Sprint(`point_quality,device=boiler,map=a\ map,point=p7,site=north quality="invalid" `, reading.Time.UnixMilli())
			equal(t, "the narrow line is missing", s.arrival(line).IsZero(), want)
		})
	}
}

// The steps are those of docs/reference/delivery.md. The database is not there at first.
func TestARealServerRefusesOnlyTheChangedFieldAndTakesItRenamed(t *testing.T) {
	t.Parallel()
	server := testserver.InfluxDB(t, testserver.InfluxOptions{})
	const database = `a "new" one`
	r := newRig(t, t.TempDir(), Config{URL: server.URL, Database: database}).start()
	start := time.Date(2026, 6, 3, 12, 0, 0, 0, time.UTC) // all in one shard
	level, text := &devicemaps.Point{Name: "level", Kind: devicemaps.KindInteger}, &devicemaps.Point{Name: "text", Kind: devicemaps.KindText}
	read := func(first, last int) {
		for n := first; n <= last; n++ {
			r.Reading(collector.Reading{Device: boiler, Time: start.Add(time.Duration(n) * time.Second), Samples: []decode.Sample{
				{Point: text, Text: `a "b", level=1 \`, Quality: devicemaps.Good}, {Point: level, Int: 123, Float: 12.3, Quality: devicemaps.Good}, {Point: goodPoint, Quality: devicemaps.Good},
			}})
		}
		r.await("delivery", func() bool { h := r.Health(); return h.Delivered+h.Rejected == int64(3*last) })
	}
	read(1, 2)
	level = &devicemaps.Point{Name: "level", Kind: devicemaps.KindFloat}
	read(3, 5)
	count := func(fields string) string {
		return fmt.Sprint(server.Query(t, database, "SELECT "+fields+" FROM burner")[0].Values[0][1:])
	}
	equal(t, "stored", count("count(text), count(level), count(n)"), "[5 2 5]")
	equal(t, "rejected, and reports", fmt.Sprint(r.Health().Rejected, r.logs.Count("field=burner.level"), r.logs.Count("was created")), "3 1 1")

	renamed := strings.ReplaceAll(r.rejectedFile(), " level=", " level2=")
	response, err := http.Post(server.URL+`/write?precision=ms&db=a+%22new%22+one`, "text/plain", strings.NewReader(renamed))
	must(t, err)
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	equal(t, "the answer to rejected.lp", fmt.Sprint(response.StatusCode, string(answer)), "204")
	equal(t, "stored under the new name", count("count(level2), last(level2)"), "[3 12.3]")
}

func TestAReasonCannotHideTheLinesUnderIt(t *testing.T) {
	r := newRig(t, t.TempDir(), version2)
	r.rejected.add([]refusal{{lines: []byte("m n=1i 1\n"), why: statusError{status: 400, text: `a=1 "cut off\`}}})
	equal(t, "the file", r.rejectedFile(), "# HTTP 400 Bad Request a=1 'cut off\nm n=1i 1\n")
}

func TestAParsedLineIsPutTogetherAsItWas(t *testing.T) {
	for _, c := range awkward {
		l := startLine(nil, seriesKey("m "+c[0], "device", c[0]))
		l.text("a", c[0])
		l.integer("b", 1)
		l.float("c", 1)
		line := l.end(time.UnixMilli(7))
		parsed := parseLine(line)
		var fields []string
		for _, f := range parsed.fields {
			fields = append(fields, f.key(nil).name+" "+f.key(nil).fieldType)
		}
		if again := parsed.appendWith(nil, parsed.fields...); !bytes.Equal(again, line) || fmt.Sprint(fields) != "[a string b integer c float]" {
			t.Errorf("%q has %v, and becomes %q", line, fields, again)
		}
	}
}

type devicesOnly struct {
	emptyPlant
	devices []*collector.Device
}

func (p *devicesOnly) Devices() []*collector.Device { return p.devices }

func TestAReloadThatChangesAFieldsTypeIsWarnedOfOnce(t *testing.T) {
	r, plant := newRig(t, t.TempDir(), version2), &devicesOnly{}
	r.plant = plant
	for _, kind := range []devicemaps.Kind{devicemaps.KindInteger, devicemaps.KindBool, devicemaps.KindFloat, devicemaps.KindFloat} {
		plant.devices = []*collector.Device{{Name: "tank", Map: &devicemaps.Map{Measurement: "m", Points: []*devicemaps.Point{{Name: "level", Kind: kind}}}}}
		r.DevicesChanged()
	}
	equal(t, "log lines, and those about the field", fmt.Sprint(r.logs.Count("\n"), r.logs.Count("field=level was=integer is=float")), "1 1")
}
