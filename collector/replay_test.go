package collector_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/traffic"
	"modbus-collector/internal/capture"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/simulator/replay"
)

var writeExpected = flag.Bool("write-expected", false, "write expected.txt in each folder of testdata/captures")

// TestCaptures makes a test of each folder in testdata/captures. docs/reference/captures.md says what a folder holds.
func TestCaptures(t *testing.T) {
	folders, _ := filepath.Glob("testdata/captures/*")
	if len(folders) == 0 {
		t.Fatal("testdata/captures has no folder")
	}
	for _, folder := range folders {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			files, _ := filepath.Glob(filepath.Join(folder, "*.pcap*"))
			if len(files) != 1 {
				t.Fatalf("%s must hold one .pcap or .pcapng file, and has %q", folder, files)
			}
			devices, _ := os.ReadFile(filepath.Join(folder, "devices.txt"))
			var got string
			synctest.Test(t, func(t *testing.T) { got = replayFile(t, files[0], strings.Fields(string(devices))).String() })
			path := filepath.Join(folder, "expected.txt")
			if *writeExpected {
				mustDo(t, os.WriteFile(path, []byte(got), 0o644))
			}
			want, err := os.ReadFile(path)
			if err != nil {
				t.Fatalf("%v; write it with: go test ./collector -run TestCaptures -write-expected", err)
			}
			if diff := cmp.Diff(strings.Split(strings.ReplaceAll(string(want), "\r", ""), "\n"), strings.Split(got, "\n")); diff != "" {
				t.Errorf("the replay differs from %s (-want +got):\n%s", path, diff)
			}
		})
	}
}

func mustDo(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func replayFile(t *testing.T, path string, devices []string) *transcript {
	opened, err := traffic.OpenReplay(path, devices)
	mustDo(t, err)
	if len(opened.Unknown) > 0 {
		t.Fatalf("add the devices to devices.txt: %s", opened.Unknown)
	}
	var urls []string
	var length time.Duration
	connect := map[string]func() net.Conn{}
	for i, bus := range opened.Buses {
		scheme, _, _ := strings.Cut(bus.Bus.URL, ":")
		player := replay.New(bus)
		serve := player.ServeRTU
		if bus.Bus.ListenOnly {
			scheme, serve = "rtuovertcp", player.ServeListener
		} else if bus.Bus.IsModbusTCP() {
			serve = player.ServeTCP
		}
		urls = append(urls, fmt.Sprintf("%s://bus%d:502", scheme, i))
		connect[urls[i]] = func() net.Conn {
			ours, theirs := net.Pipe()
			go serve(theirs)
			return ours
		}
		length = max(length, player.Length())
	}
	c, err := config.Parse("replay.yaml", []byte(opened.Config(urls)))
	mustDo(t, err)
	got, stop := collect(c, nil, func(url string) net.Conn { return connect[url]() })
	defer stop()
	time.Sleep(length + time.Second)
	// Polling goes on until each point has been read again, so that its last value does not depend on the schedule.
	if !slices.ContainsFunc(c.Buses, func(b collector.Bus) bool { return b.ListenOnly }) {
		time.Sleep(2 * time.Minute)
	}
	return got
}

func collect(c *config.Config, recorder *capture.Recorder, connect func(string) net.Conn) (_ *transcript, stop func()) {
	got := &transcript{values: map[string][]string{}, isCode: map[string]bool{}}
	options := collector.Options{Log: slog.New(slog.DiscardHandler), Sink: got, Store: got, Zone: time.UTC}
	if recorder != nil {
		recorder.SetBuses(traffic.Describe(c))
		options.Watch = traffic.Watch(recorder)
	}
	running := collector.New(options)
	running.UseConnections(connect)
	running.Apply(c.Buses)
	return got, func() {
		running.Close()
		time.Sleep(time.Minute) // for late replies
	}
}

// transcript is a sink and a store. It leaves out times and ids, which follow from the schedule.
type transcript struct {
	mu     sync.Mutex
	events []string
	// values has each change of each point.
	values map[string][]string
	isCode map[string]bool
}

func (r *transcript) Status(*collector.Device, bool) {}
func (r *transcript) Load(string) []byte             { return nil }

func (r *transcript) Reading(reading collector.Reading) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range reading.Samples {
		key := reading.Device.Name + " " + s.Point.Name
		r.isCode[key] = s.Point.Kind == devicemaps.KindBool || len(s.Point.Texts) > 0
		if changes := r.values[key]; len(changes) == 0 || changes[len(changes)-1] != s.String() {
			r.values[key] = append(changes, s.String())
		}
	}
}

func (r *transcript) Commit(_ string, _ []byte, events []collector.Event) <-chan error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range events {
		e.Time, e.ID = time.Time{}, ""
		e.Phases, e.Changed = slices.Clone(e.Phases), slices.Clone(e.Changed)
		for i := range e.Phases {
			e.Phases[i].Time = time.Time{}
		}
		for i := range e.Changed {
			e.Changed[i].After, e.Changed[i].Before = time.Time{}, time.Time{}
		}
		line, _ := json.Marshal(e)
		r.events = append(r.events, strings.ReplaceAll(string(line), `"time":"0001-01-01T00:00:00.000Z",`, ""))
	}
	done := make(chan error, 1)
	done <- nil
	return done
}

// byDevice returns each device's events in their order.
func (r *transcript) byDevice() []string {
	device := func(line string) string { return strings.Split(line, ",")[0] }
	return slices.SortedStableFunc(slices.Values(r.events), func(a, b string) int { return strings.Compare(device(a), device(b)) })
}

// String has the events, each change of a code or a bit, and the last value of each other point.
func (r *transcript) String() string {
	lines := r.byDevice()
	for _, key := range slices.Sorted(maps.Keys(r.values)) {
		changes := r.values[key]
		if !r.isCode[key] {
			changes = changes[len(changes)-1:]
		}
		lines = append(lines, key+": "+strings.Join(changes, " > "))
	}
	return strings.Join(lines, "\n") + "\n"
}

// capturedPlant runs a plant with a lockout of each burner and an outage, and returns the last span of its traffic.
func capturedPlant(t *testing.T, url string, noise float64, span time.Duration) (live *transcript, path string) {
	options := simulator.Options{Seed: 7, Speed: 1, History: 3, SafetyPhase: time.Second}
	lmv5, lmv3 := simulator.MustDevice(simulator.LMV5, 1, options), simulator.MustDevice(simulator.LMV3, 2, options)
	relay := simulator.MustDevice(simulator.TR440, 3, options)
	line := simulator.NewLine(simulator.LineOptions{Baud: 19200, Parity: simulator.EvenParity}, lmv5, lmv3, relay)
	if noise > 0 {
		line.SetFault(simulator.RandomFaults(7, noise, time.Second))
	}
	c, err := config.Parse("site.yaml", fmt.Appendf(nil, `buses: [{name: b, url: %q, baud: 19200, parity: even, devices: [
  {name: one, map: lmv5, address: 1}, {name: two, map: lmv3, address: 2, options: {fuel0_unit: m3}},
  {name: relay, map: tr440, address: 3, poll: {fast: 2s}, exclude: [alarm4_limit]}]}]`, url))
	mustDo(t, err)
	connect := line.Pipe
	if strings.HasPrefix(url, "tcp:") {
		connect = line.PipeTCP
	}
	recorder := capture.NewRecorder(time.Now)
	live, stop := collect(c, recorder, func(string) net.Conn { return connect() })
	for _, step := range []func(){
		func() { relay.SetDead(true) }, func() { relay.SetDead(false) }, func() {},
		func() { lmv5.Lockout(0x21, 0) }, func() { lmv3.Lockout(7, 0) }, lmv5.Reset, func() {},
	} {
		time.Sleep(30 * time.Second)
		step()
	}
	stop()
	path = filepath.Join(t.TempDir(), "plant.pcapng")
	file, err := os.Create(path)
	mustDo(t, err)
	mustDo(t, capture.NewWriter(file).Write(recorder.Lines()[0].Last(time.Minute+span)))
	mustDo(t, file.Close())
	return live, path
}

func TestAReplayGivesTheSameValuesAndEvents(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	for _, url := range []string{"rtu:///dev/ttyUSB0", "rtuovertcp://gateway:4001", "tcp://gateway:502"} {
		for _, noise := range []float64{0, 0.03} {
			t.Run(fmt.Sprint(strings.Split(url, ":")[0], " noise ", noise), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					live, path := capturedPlant(t, url, noise, time.Hour)
					replayed := replayFile(t, path, nil)
					for _, kind := range []string{"lockout", "lockout_cleared", "offline", "online", "history"} {
						if !strings.Contains(live.String(), `"event":"`+kind+`"`) {
							t.Errorf("the plant had no %s event", kind)
						}
					}
					if diff := cmp.Diff(live.byDevice(), replayed.byDevice()); diff != "" {
						t.Errorf("events (-live +replayed):\n%s", diff)
					}
					if diff := cmp.Diff(live.values, replayed.values); diff != "" {
						t.Errorf("each change of each value (-live +replayed):\n%s", diff)
					}
				})
			})
		}
	}
}

// The units, the identity and the old records were read only at the start, long before these packets.
func TestAReplayOfTheLastMinutesHasWhatWasReadBefore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		live, path := capturedPlant(t, "rtu:///dev/ttyUSB0", 0, 110*time.Second)
		replayed := replayFile(t, path, nil)
		for key, changes := range live.values {
			got := replayed.values[key]
			if len(got) == 0 || got[len(got)-1] != changes[len(changes)-1] {
				t.Errorf("%s: live %q, replayed %q", key, changes, got)
			}
		}
		for _, want := range []string{`{"device":"one","event":"lockout","code":33,`, `{"device":"two","event":"lockout","code":7,`} {
			if strings.Count(replayed.String(), want) != 1 {
				t.Errorf("want one %s in:\n%s", want, strings.Join(replayed.events, "\n"))
			}
		}
	})
}
