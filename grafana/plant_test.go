package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

const (
	database = "telemetry"
	day      = 24 * time.Hour
)

const ownMap = `name: own
extends: lmv5
points: [{name: error_code, texts: {5: own text}}]
lockout: {codes: {5: {check: Own check., diagnostics: {0: own meaning}}}}
`

// plant is a real InfluxDB that real collectors fill, one per site.
type plant struct {
	t          *testing.T
	db         *testserver.Influx
	binary     string
	devices    map[string]*simulator.Device // by "site/device"
	phaseReads map[string]*atomic.Int64     // likewise
	buses      map[string]string            // the config text by site
}

// add gives a device a bus of its own, so that none waits for another.
func (p *plant) add(path string, family simulator.Family, options simulator.Options, configOptions string) *simulator.Device {
	site, name, _ := strings.Cut(path, "/")
	device := simulator.MustDevice(family, 1, options)
	line, reads := simulator.NewLine(simulator.LineOptions{Instant: true}, device), &atomic.Int64{}
	line.Observe(func(e simulator.Exchange) {
		if e.Covers(0) {
			reads.Add(1)
		}
	})
	endpoint, err := line.ListenTCP("127.0.0.1:0")
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(endpoint.Close)
	p.devices[path], p.phaseReads[path] = device, reads
	p.buses[site] += fmt.Sprintf("  - {name: %s-bus, url: %q, devices: [{name: %s, map: %s, address: 1, options: {%s}}]}\n",
		name, endpoint.URL(), name, family, configOptions)
	return device
}

func (p *plant) collect(site, url string) *testserver.Process {
	dir := p.t.TempDir()
	config := fmt.Sprintf("site: %s\ndata_dir: ./data\npoll: {fast: 200ms, medium: 1s, slow: 2s}\n"+
		"http: {listen: \"127.0.0.1:0\", public_url: \"https://%[1]s.example.com\"}\n"+
		"alerts: {device_offline: false, weak_flame: false}\n"+ // they would open after a time
		"influxdb: {url: %q, database: %s, health_interval: 1s}\nbuses:\n%s", site, url, database, p.buses[site])
	for name, text := range map[string]string{"collector.yaml": config, "own.yaml": ownMap} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			p.t.Fatal(err)
		}
	}
	return testserver.Start(p.t, testserver.Command{Path: p.binary, Args: []string{"run", "-c", "collector.yaml"}, Dir: dir})
}

// earlier is a way to the database on which all happens a while ago. Each write fails while down is set.
func (p *plant) earlier(by time.Duration, down *atomic.Bool) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		unzipped, err := gzip.NewReader(r.Body)
		if down.Load() || err != nil {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		body, _ := io.ReadAll(unzipped)
		var shifted bytes.Buffer
		for line := range strings.Lines(string(body)) {
			cut := strings.LastIndexByte(line, ' ') + 1
			ms, _ := strconv.ParseInt(strings.TrimSpace(line[cut:]), 10, 64)
			start := strings.Replace(line[:cut], fmt.Sprint("seen=", ms), fmt.Sprint("seen=", ms-by.Milliseconds()), 1)
			fmt.Fprintf(&shifted, "%s%d\n", start, ms-by.Milliseconds())
		}
		response, err := http.Post(p.db.URL+"/write?precision=ms&db="+database, "text/plain", &shifted)
		if err != nil {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		defer response.Body.Close()
		w.WriteHeader(response.StatusCode)
	}))
	p.t.Cleanup(server.Close)
	return server.URL
}

func (p *plant) awaitValue(path, measurement, aggregate, where string, reached func(float64) bool) {
	p.t.Helper()
	site, device, _ := strings.Cut(path, "/")
	query := fmt.Sprintf("SELECT %s FROM %q WHERE site = '%s' AND device = '%s'%s", aggregate, measurement, site, device, where)
	testserver.Eventually(p.t, 90*time.Second, query, func() bool {
		time.Sleep(50 * time.Millisecond)
		series := p.db.Query(p.t, database, query)
		return len(series) > 0 && reached(last(values(series[0])))
	})
}

func (p *plant) await(path, measurement, field string, want float64) {
	p.t.Helper()
	p.awaitValue(path, measurement, fmt.Sprintf("last(%q)", field), "", func(got float64) bool { return got == want })
}

func (p *plant) awaitEvents(path, kind string, count int) {
	p.t.Helper()
	p.awaitValue(path, "event", "count(id)", " AND kind = '"+kind+"'", func(got float64) bool { return int(got) >= count })
}

// fillPlant runs four sites: "north" is healthy, each device of "south" has one kind of trouble,
// "late" had a lockout in an outage that ended 12 minutes ago, and "gone" fell silent 15 minutes ago.
func fillPlant(t *testing.T) *plant {
	p := &plant{t: t, db: testserver.InfluxDB(t, testserver.InfluxOptions{}), binary: testserver.Binary(t),
		devices: map[string]*simulator.Device{}, phaseReads: map[string]*atomic.Int64{}, buses: map[string]string{}}
	p.db.CreateDatabase(t, database)
	p.addHealthyDevices()
	p.addTroubledDevices()
	p.add("late/boiler", simulator.LMV3, simulator.Options{Still: true}, "").Lockout(7, 0)
	p.add("gone/boiler", simulator.LMV3, simulator.Options{Still: true}, "")

	var down, never atomic.Bool
	down.Store(true)
	p.collect("north", p.db.URL)
	p.collect("south", p.db.URL)
	late, gone := p.collect("late", p.earlier(12*time.Minute, &down)), p.collect("gone", p.earlier(15*time.Minute, &never))

	// The collector doubts a counter that has fallen for 30 s, so this goes first.
	p.stepMeter(1000, 500)
	p.stepMeter(1010, 503)
	p.setMeter(2, 1)
	for path := range p.devices {
		if !strings.HasPrefix(path, "late/") {
			p.await(path, "collector_device", "online", 1)
		}
	}
	p.await("gone/boiler", "burner", "phase", 60)
	gone.Kill()
	p.causeTrouble()
	p.stepMeter(2, 1)
	down.Store(false)
	p.stepMeter(7, 3)
	p.awaitEvents("late/boiler", "lockout", 1)
	testserver.Eventually(t, time.Minute, "the backlog has arrived", func() bool {
		series := p.db.Query(t, database, `SELECT last(backlog), min(up) FROM collector_sink WHERE site = 'late' AND sink = 'influxdb'`)
		return len(series) > 0 && slices.Equal(series[0].Floats("last"), []float64{0}) && slices.Equal(series[0].Floats("min"), []float64{0})
	})
	late.Kill()
	p.awaitEvents("north/boiler.1", "history", 4)
	p.await("south/dead", "collector_device", "online", 0)
	return p
}

func (p *plant) addHealthyDevices() {
	still := simulator.Options{Still: true, History: 4}
	p.add("north/boiler.1", simulator.LMV5, still, "").Set(simulator.Holding, 12, 80)
	p.add("north/boiler-1", simulator.LMV5, simulator.Options{Still: true, PressureSensor: true, Multistage: true}, "").Set(simulator.Holding, 12, 50)
	p.add("north/idle", simulator.LMV3, still, "fuel0_unit: m3").SetPhase(12)
	p.add("north/gas-oil", simulator.LMV36, simulator.Options{Speed: 5}, "fuel0_unit: m3, fuel1_unit: L")
	p.add("north/oil-gas", simulator.LMV26, still, "fuel0_unit: L, fuel1_unit: m3")
	p.add("north/small", simulator.LMV378, still, "")
	p.add("north/new", simulator.LMV6, simulator.Options{Still: true}, "").Set(simulator.Holding, 5, 100, 200, 300)
	p.devices["north/new"].Set(simulator.Holding, 1307, 800)
	relay := p.add("north/relay", simulator.TR440, simulator.Options{Still: true, USUnits: true}, "")
	relay.SetTemperature(1, 100)
	relay.SetTemperature(2, 115) // the fan runs, which is no trip
	p.add("north/air", simulator.NVAVM2, simulator.Options{Still: true}, "flow_unit: m3/h").Set(simulator.Input, 1, 249)
}

func (p *plant) addTroubledDevices() {
	still := simulator.Options{Still: true}
	for _, name := range []string{"locked", "meter", "dead"} {
		p.add("south/"+name, simulator.LMV5, still, "")
	}
	for _, name := range []string{"twice", "thrice", "cycling", "faulty"} {
		p.add("south/"+name, simulator.LMV3, still, "")
	}
	p.add("south/own", simulator.LMV5, still, "")
	p.buses["south"] = strings.Replace(p.buses["south"], "name: own, map: lmv5", "name: own, map: ./own.yaml", 1)
	p.add("south/locked6", simulator.LMV6, still, "")
	p.add("south/weak", simulator.LMV6, still, "").Set(simulator.Holding, 13, 280)
	p.add("south/weak-staged", simulator.LMV5, simulator.Options{Still: true, Multistage: true}, "").Set(simulator.Holding, 13, 310)
	stray := p.add("south/glimmer", simulator.LMV3, still, "") // not firing, so no weak flame
	stray.SetPhase(12)
	stray.Set(simulator.Holding, 13, 20)
	p.add("south/hot", simulator.TR440, still, "")
	p.add("south/broken", simulator.TR440, still, "")
	p.setMeter(1000, 500)
}

func (p *plant) causeTrouble() {
	p.devices["south/locked"].Lockout(0x21, 0)
	p.devices["south/locked6"].Lockout(7, 0)
	p.devices["south/own"].Lockout(5, 0)
	p.devices["south/faulty"].Fault(4, 0)
	p.devices["south/hot"].SetAlarm(3, simulator.AlarmOn)
	p.devices["south/broken"].SetSensor(2, simulator.SensorInterrupted)
	p.devices["south/dead"].SetDead(true)

	// The database is a second behind, so the pace is set by counting the collector's reads instead.
	cycling := p.devices["south/cycling"]
	for start := 1; start <= 11; start++ {
		cycling.SetPhase(12)
		p.awaitRead("south/cycling")
		cycling.SetPhase(60)
		p.awaitRead("south/cycling")
	}
	for round, paths := range [][]string{{"south/twice", "south/thrice"}, {"south/twice", "south/thrice"}, {"south/thrice"}} {
		for _, path := range paths {
			p.devices[path].Lockout(7, 0)
		}
		for _, path := range paths {
			p.awaitEvents(path, "lockout", round+1)
			p.devices[path].Reset()
		}
		for _, path := range paths {
			p.await(path, "burner", "lockout", 0)
		}
	}
	p.awaitEvents("south/cycling", "burner_start", 11)
	p.awaitEvents("south/locked", "lockout", 1)
	p.awaitEvents("south/locked6", "lockout", 1)
	p.awaitEvents("south/own", "lockout", 1)
	p.awaitEvents("south/faulty", "fault", 1)
	p.awaitEvents("south/hot", "alarm", 1)
	p.awaitEvents("south/broken", "sensor_fault", 1)
}

func (p *plant) awaitRead(path string) {
	p.t.Helper()
	reads := p.phaseReads[path]
	before := reads.Load()
	testserver.Eventually(p.t, time.Minute, path+" is read", func() bool { return reads.Load() >= before+2 })
}

func (p *plant) setMeter(cubicMetres, starts uint16) {
	p.devices["south/meter"].Set(simulator.Holding, 78, 10*cubicMetres, 0)
	p.devices["south/meter"].Set(simulator.Holding, 21, starts, 0)
}

func (p *plant) stepMeter(cubicMetres, starts uint16) {
	p.t.Helper()
	p.setMeter(cubicMetres, starts)
	p.await("south/meter", "burner", "gas_volume", float64(cubicMetres))
	p.await("south/meter", "burner", "startup_count", float64(starts))
}
