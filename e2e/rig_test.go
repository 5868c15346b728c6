// Package e2e tests the built collector against simulated devices and real servers.
package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// patience bounds waits that take some seconds on an idle machine.
const patience = 2 * time.Minute

const database = "telemetry"

// TestMain runs more tests at once than there are cores, as they mostly wait.
func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "20") // the command line still overrides it
	os.Exit(m.Run())
}

// record is a sample or an event, as in the JSON lines and on MQTT.
type record struct {
	Time                         time.Time
	Device, Point, Quality, Unit string
	Value                        json.RawMessage
	Event, ID, Result, Source    string
	Code                         int
}

func parseRecord(t *testing.T, text string) (r record) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return r
}

// site is a folder with a config, and the collector that runs on it.
type site struct {
	*testserver.Process
	t           *testing.T
	dir, binary string
	env         []string

	records []record // of the present process
	parsed  int
}

func newSite(t *testing.T, config string) *site {
	t.Helper()
	// Not t.TempDir: its long name would leave no room for the path of the control socket.
	dir, err := os.MkdirTemp("", "site")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	s := &site{t: t, dir: dir, binary: testserver.Binary(t)}
	s.configure(config)
	return s
}

func (s *site) configure(config string) { s.write("collector.yaml", "data_dir: ./data\n"+config) }

func (s *site) write(name, content string) {
	s.t.Helper()
	must(s.t, os.WriteFile(filepath.Join(s.dir, name), []byte(content), 0o600))
}

func (s *site) start(args ...string) *testserver.Process {
	s.t.Helper()
	return testserver.Start(s.t, testserver.Command{Path: s.binary, Args: args, Dir: s.dir, Env: s.env})
}

// command runs one to its end, and checks the exit code.
func (s *site) command(exit int, args ...string) *testserver.Process {
	s.t.Helper()
	p := s.start(args...)
	if got := p.Wait(patience); got != exit {
		s.t.Fatalf("collector %v: exit %d, want %d\n%s", args, got, exit, p.Stdout())
	}
	return p
}

func (s *site) run(flags ...string) *site {
	s.t.Helper()
	s.Process, s.records, s.parsed = s.start(append([]string{"run", "--json"}, flags...)...), nil, 0
	s.awaitLog("msg=collecting", 1)
	return s
}

func (s *site) stop(signal os.Signal) {
	s.t.Helper()
	s.Signal(signal)
	if exit := s.Wait(patience); exit != 0 {
		s.t.Fatalf("exit %d after %v", exit, signal)
	}
}

func (s *site) await(what string, done func() bool) {
	s.t.Helper()
	eventually(s.t, what, func() bool {
		if s.Exited() {
			s.t.Fatalf("the collector ended before: %s", what)
		}
		return done()
	})
}

func (s *site) logged(text string) int { return strings.Count(s.Stderr(), text) }

func (s *site) awaitLog(text string, times int) {
	s.t.Helper()
	s.await(fmt.Sprintf("%q %d times in the log", text, times), func() bool { return s.logged(text) >= times })
}

func (s *site) printed(keep func(record) bool) []record {
	s.t.Helper()
	for line := range strings.Lines(s.Stdout()[s.parsed:]) {
		if strings.HasSuffix(line, "\n") {
			s.records, s.parsed = append(s.records, parseRecord(s.t, line)), s.parsed+len(line)
		}
	}
	return filter(s.records, keep)
}

func (s *site) samples(device, point string) []record {
	return s.printed(func(r record) bool { return r.Device == device && r.Point == point && r.Quality == "good" })
}

func (s *site) events(device, kind string) []record {
	return s.printed(func(r record) bool { return r.Device == device && r.Event == kind })
}

func (s *site) awaitEvent(device, kind string, count int) record {
	s.t.Helper()
	s.await(fmt.Sprint(kind, " event ", count, " of ", device), func() bool { return len(s.events(device, kind)) >= count })
	return s.events(device, kind)[count-1]
}

// awaitValue waits for a sample from after the call.
func (s *site) awaitValue(device, point, value string) {
	s.t.Helper()
	since := time.Now()
	s.await(fmt.Sprint(device, " ", point, " = ", value), func() bool {
		return slices.ContainsFunc(s.samples(device, point), func(r record) bool { return r.Time.After(since) && string(r.Value) == value })
	})
}

func (s *site) awaitMore(device, point string, count int) {
	s.t.Helper()
	count += len(s.samples(device, point))
	s.await(fmt.Sprint("more samples of ", device, " ", point), func() bool { return len(s.samples(device, point)) >= count })
}

func still(family simulator.Family, address int) *simulator.Device {
	return simulator.MustDevice(family, address, simulator.Options{Still: true})
}

// serve puts devices on a line at 19200 8E1 with real timing.
func serve(t *testing.T, scheme string, devices ...*simulator.Device) (*simulator.Line, *simulator.Endpoint) {
	t.Helper()
	return serveWith(t, scheme, simulator.Habits{}, devices...)
}

func serveWith(t *testing.T, scheme string, habits simulator.Habits, devices ...*simulator.Device) (*simulator.Line, *simulator.Endpoint) {
	t.Helper()
	line := simulator.NewLine(simulator.LineOptions{Habits: habits}, devices...)
	var endpoint *simulator.Endpoint
	var err error
	switch scheme {
	case "rtu":
		endpoint, err = line.ListenPTY(simulator.PTYOptions{Link: filepath.Join(t.TempDir(), "tty"), MatchBaud: true})
	case "rtuovertcp":
		endpoint, err = line.ListenRTUOverTCP(freeAddress(t))
	default:
		endpoint, err = line.ListenTCP(freeAddress(t))
	}
	must(t, err)
	t.Cleanup(endpoint.Close)
	return line, endpoint
}

func freeAddress(t *testing.T) string { return testserver.FreeAddress(t) }

// bus is an entry of a config's buses.
func bus(name string, endpoint *simulator.Endpoint, devices ...string) string {
	return fmt.Sprintf("  - {name: %s, url: %q, baud: 19200, parity: even, devices: [{%s}]}\n", name, endpoint.URL(), strings.Join(devices, "}, {"))
}

// loneBurner returns an LMV2/3 called boiler, and the buses of a config for it.
func loneBurner(t *testing.T, scheme, settings string) (*simulator.Device, *simulator.Endpoint, string) {
	burner := still(simulator.LMV3, 1)
	_, endpoint := serve(t, scheme, burner)
	return burner, endpoint, "buses:\n" + bus("b", endpoint, "name: boiler, map: lmv3, address: 1"+settings)
}

func startInflux(t *testing.T) (server *testserver.Influx, config string) {
	server = testserver.InfluxDB(t, testserver.InfluxOptions{})
	server.CreateDatabase(t, database)
	return server, fmt.Sprintf("influxdb: {url: %q, database: %s}\n", server.URL, database)
}

// column returns a field's values by their time in milliseconds.
func column[T float64 | string](t *testing.T, server *testserver.Influx, measurement, field, where string) map[int64]T {
	t.Helper()
	values := map[int64]T{}
	for _, series := range server.Query(t, database, fmt.Sprintf("SELECT %q FROM %q WHERE %s", field, measurement, where)) {
		for _, row := range series.Values {
			value, ok := row[1].(T)
			if !ok {
				t.Fatalf("%s of %s is a %T", field, measurement, row[1])
			}
			values[int64(row[0].(float64))] = value
		}
	}
	return values
}

func awaitMessage(t *testing.T, subscriber *testserver.Subscriber, topic, part string) {
	t.Helper()
	eventually(t, part+" on "+topic, func() bool {
		last, found := subscriber.Last(topic)
		return found && strings.Contains(last.Payload, part)
	})
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	testserver.Eventually(t, patience, what, done)
}

func filter[T any](all []T, keep func(T) bool) (kept []T) {
	for _, item := range all {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
