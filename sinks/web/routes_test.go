package web

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/sinks"
)

func TestEveryRouteIsReadOnlyAndGuarded(t *testing.T) {
	plant := &fixedPlant{}
	plant.add("b", builtIn(t, "lmv5"))
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	for path, kind := range map[string]string{
		"/": "text/html", "/assets/app.js": "text/javascript", "/third_party/uplot/LICENSE": "text/plain", "/metrics": "text/plain",
		"/healthz": "application/json", "/api/plant": "application/json", "/api/health": "application/json", "/api/events": "application/json",
		"/api/device?device=b": "application/json", "/api/trend?device=b": "application/json",
		"/values.csv": "text/csv", "/events.csv": "text/csv", "/trend.csv?device=b": "text/csv",
	} {
		for method, want := range map[string]int{"GET": 200, "HEAD": 200, "POST": 405, "PUT": 405, "DELETE": 405, "OPTIONS": 405} {
			equal(t, method+" "+path, ask(s, method, "localhost:8080", path).Code, want)
		}
		header := ask(s, http.MethodGet, "localhost", path).Header()
		if policy := header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", path, policy)
		}
		equal(t, path, strings.Split(header.Get("Content-Type"), ";")[0], kind)
		equal(t, path+" under a foreign name", ask(s, http.MethodGet, "plant.example:8080", path).Code, 403)
	}
}

func TestOnlyALoopbackListenerRefusesForeignHosts(t *testing.T) {
	s := newTestSink(&fixedPlant{}, &memoryArchive{}, decode.Metric)
	for host, want := range map[string]int{
		"127.0.0.1:8080": 200, "127.0.0.1": 200, "[::1]:8080": 200, "[::1]": 200, "LocalHost:9000": 200, "localhost.": 200,
		"localhost.example": 403, "127.0.0.1.example:8080": 403, "192.0.2.1:8080": 403, "0.0.0.0:8080": 403,
	} {
		equal(t, host, ask(s, http.MethodGet, host, "/").Code, want)
	}
	s.listener = idleListener{ip: net.IPv4zero}
	equal(t, "on all interfaces", ask(s, http.MethodGet, "plant.example:8080", "/").Code, 200)
}

func TestMistakesInARequestAreNamed(t *testing.T) {
	plant := &fixedPlant{}
	plant.add("b", builtIn(t, "lmv5"))
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	for path, want := range map[string]string{
		"/api/device":                        "400 name a device, as in ?device=boiler1",
		"/values.csv?device=x":               `404 there is no device "x"`,
		"/trend.csv?device=b&minutes=576001": `400 minutes must be a whole number from 1 to 576000, not "576001"`,
		"/api/plant?limit=-1":                `400 limit must be a whole number from 0 to 10000, not "-1"`,
		"/events.csv?show=x":                 `400 show must be all, important, lockouts, alerts, notes or history, not "x"`,
		"/assets/":                           "404 404 page not found",
	} {
		answer := ask(s, http.MethodGet, "localhost", path)
		equal(t, path, fmt.Sprint(answer.Code, " ", strings.TrimSpace(answer.Body.String())), want)
	}
}

func TestAnUnchangedAssetIsNotSentAgain(t *testing.T) {
	s := newTestSink(&fixedPlant{}, &memoryArchive{}, decode.Metric)
	request, answer := httptest.NewRequest(http.MethodGet, "http://localhost/assets/app.js", nil), httptest.NewRecorder()
	request.Header.Set("If-None-Match", ask(s, http.MethodGet, "localhost", "/assets/app.js").Header().Get("ETag"))
	s.handler().ServeHTTP(answer, request)
	equal(t, "status", answer.Code, http.StatusNotModified)
}

func TestRunClosesItsListenerAndReportsOneThatFails(t *testing.T) {
	s := newTestSink(&fixedPlant{}, &memoryArchive{}, decode.Metric)
	s.listener = must[net.Listener](t)(net.Listen("tcp", "127.0.0.1:0"))
	start(t, s)()
	equal(t, "problem after a stop", s.Health().Problem, "")
	start(t, s)
	testserver.Eventually(t, 30*time.Second, "the closed listener is a problem", func() bool { return strings.Contains(s.Health().Problem, "closed") })
}

func TestHealthzFailsOnlyWhenNoBusWorks(t *testing.T) {
	plant := &fixedPlant{}
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	state := func() string {
		answer := ask(s, http.MethodGet, "localhost", "/healthz")
		var h healthz
		if err := json.Unmarshal(answer.Body.Bytes(), &h); err != nil {
			t.Fatal(err)
		}
		return fmt.Sprintln(answer.Code, h.Status, h.BusProblems, h.OfflineDevices, h.SinkProblems)
	}
	equal(t, "before the buses start", state(), "503 down [] [] []\n")
	plant.add("a", builtIn(t, "lmv5"))
	plant.add("b", builtIn(t, "lmv5"))
	equal(t, "healthy", string(fetch(t, s, "/healthz")),
		`{"status":"ok","site":"north","version":"1.2.3","buses":2,"devices":2,"bus_problems":[],"offline_devices":[],"sink_problems":[],"problems":[],"silences":[]}`+"\n")
	plant.buses[0].Problem, plant.buses[1].Devices[0].Status = "unplugged", collector.StatusOffline
	plant.sinks = []sinks.Health{{Name: "mqtt"}, {Name: "influxdb", Problem: "refused"}}
	equal(t, "one bus left", state(), "200 degraded [{bus-a unplugged}] [b] [{influxdb refused}]\n")
	plant.buses[1].Problem = "gone"
	equal(t, "none left", state(), "503 down [{bus-a unplugged} {bus-b gone}] [b] [{influxdb refused}]\n")
}

func TestMetricsParseAndLeaveOutWhatIsNotKnown(t *testing.T) {
	plant := &fixedPlant{sinks: []sinks.Health{{Name: "influxdb", Problem: "down", Backlog: 1, BacklogBytes: 2, Delivered: 3, Dropped: 4, Rejected: 5}}}
	a, b := plant.add("a", builtIn(t, "lmv5")), plant.add("b", builtIn(t, "lmv3"))
	plant.set(a, time.Now(), good(a, "lockout", 1), good(a, "lockout_count", 7))
	plant.set(b, time.Now(), decode.Missing(b.Map.Point("lockout"), devicemaps.Stale))
	periods := devicemaps.Periods{250 * time.Millisecond}
	plant.buses = []collector.BusHealth{{Name: "x", Load: 0.5, Requests: 9, Timeouts: 8, Garbled: 7, Exceptions: 6, Periods: periods, Devices: []collector.DeviceHealth{
		{Name: "a", Map: "lmv5", Status: "online", LastSeen: time.UnixMilli(1500), Requests: 5, Errors: 4, Unsupported: 3, Periods: periods},
		{Name: "b", Map: "lmv3", Status: "starting"},
	}}}
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	s.config.Version = "a\"b\\c\nd"
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(fetch(t, s, "/metrics")))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for name, family := range families {
		for _, m := range family.GetMetric() {
			line := name + " " + family.GetType().String()
			for _, l := range m.GetLabel() {
				line += " " + l.GetName() + "=" + l.GetValue()
			}
			got = append(got, fmt.Sprint(strings.Replace(line, " site=north", "", 1), " ", m.GetGauge().GetValue()+m.GetCounter().GetValue()))
		}
	}
	slices.Sort(got)
	equal(t, "metrics", strings.Join(got, "\n"), `modbus_burner_lockout GAUGE bus=x device=a map=lmv5 1
modbus_burner_lockouts_total COUNTER bus=x device=a map=lmv5 7
modbus_bus_exceptions_total COUNTER bus=x 6
modbus_bus_garbled_total COUNTER bus=x 7
modbus_bus_load_ratio GAUGE bus=x 0.5
modbus_bus_period_seconds GAUGE bus=x tier=fast 0.25
modbus_bus_requests_total COUNTER bus=x 9
modbus_bus_timeouts_total COUNTER bus=x 8
modbus_bus_up GAUGE bus=x 1
modbus_collector_info GAUGE version=a"b\c
d 1
modbus_device_errors_total COUNTER bus=x device=a map=lmv5 4
modbus_device_errors_total COUNTER bus=x device=b map=lmv3 0
modbus_device_last_seen_timestamp_seconds GAUGE bus=x device=a map=lmv5 1.5
modbus_device_online GAUGE bus=x device=a map=lmv5 1
modbus_device_period_seconds GAUGE bus=x device=a map=lmv5 tier=fast 0.25
modbus_device_requests_total COUNTER bus=x device=a map=lmv5 5
modbus_device_requests_total COUNTER bus=x device=b map=lmv3 0
modbus_device_unsupported_points GAUGE bus=x device=a map=lmv5 3
modbus_device_unsupported_points GAUGE bus=x device=b map=lmv3 0
modbus_problems_open GAUGE severity=critical 0
modbus_problems_open GAUGE severity=warning 0
modbus_problems_unattended GAUGE severity=critical 0
modbus_problems_unattended GAUGE severity=warning 0
modbus_sink_backlog GAUGE sink=influxdb 1
modbus_sink_backlog_bytes GAUGE sink=influxdb 2
modbus_sink_delivered_total COUNTER sink=influxdb 3
modbus_sink_dropped_total COUNTER sink=influxdb 4
modbus_sink_rejected_total COUNTER sink=influxdb 5
modbus_sink_up GAUGE sink=influxdb 0`)
}

func TestDownloads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d := plant.add("m", parsed(t, `{name: m, points: [{name: t, title: "=A1", address: 0, type: s16, unit: °C, show: headline},
			{name: u, address: 1, unit: V, show: headline}, {name: label, address: 2, type: string, words: 4}]}`))
		s := newTestSink(plant, archive, decode.Metric)
		plant.set(d, time.Now(), good(d, "t", -12.5), decode.Missing(d.Map.Point("u"), devicemaps.Invalid),
			decode.Sample{Point: d.Map.Point("label"), Text: `=1,"x"`, Quality: devicemaps.Good})
		feed(s, d, time.Now().Add(-2*time.Minute), good(d, "t", -12.5))
		feed(s, d, time.Now(), good(d, "t", 0), good(d, "u", 230))
		archive.add(collector.Event{Time: time.Now(), Device: "m", Kind: "lockout", Code: new(int64(33)), CodeText: "0x21", Text: "@x", Output: new(63.4),
			Phases: []collector.PhaseChange{{Time: time.Now(), Phase: 60, Text: "operation"}, {Time: time.Now()}}, Value: "-5", ID: "ID"})
		lines := func(path string) string {
			text, marked := strings.CutPrefix(string(fetch(t, s, path)), "\uFEFF")
			equal(t, "byte order mark", marked, true)
			must[[][]string](t)(csv.NewReader(strings.NewReader(text)).ReadAll())
			return strings.NewReplacer("\r\n", "\n", "2000-01-01T00:00:00.000Z", "NOW").Replace(text)
		}
		equal(t, "values", lines("/values.csv"), `time,device,point,title,value,unit,text,quality
NOW,m,t,'=A1,-12.5,°C,,good
NOW,m,u,U,,V,,invalid
NOW,m,label,Label,"'=1,""x""",,,good
`)
		equal(t, "trend", lines("/trend.csv?device=m"), "time,t (°C),u (V)\n1999-12-31T23:58:00.000Z,-12.5,\n1999-12-31T23:59:00.000Z,,\nNOW,0,230\n")
		const releasedColumns = 31
		cells := strings.Split(strings.Split(lines("/events.csv"), "\n")[1], ",")
		equal(t, "event", strings.Join(cells[:releasedColumns], ","), "NOW,m,lockout,33,0x21,'@x,,,,,,,,63.4,,,,false,,,NOW 60 operation > NOW 0,,-5,,,ID,,,,,")
	})
}

func TestAllEventsComeOnceWhenPagesEndWithinAMillisecond(t *testing.T) {
	archive := &memoryArchive{}
	for i, millisecond := range []int64{9, 8, 8, 8, 8, 8, 8, 8, 7, 6, 6, 5, 4, 4, 3, 2, 2, 2, 1} {
		archive.add(collector.Event{Time: time.UnixMilli(millisecond), ID: string(rune('a' + i))})
	}
	s := newTestSink(&fixedPlant{}, archive, decode.Metric)
	for pageSize := 1; pageSize <= 20; pageSize++ {
		var ids string
		for e := range allEvents(s.archive, "", nil, pageSize) {
			ids += e.ID
		}
		equal(t, fmt.Sprint("pages of ", pageSize), ids, "abcdefghijklmnopqrs")
	}
}
