package store

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
	"modbus-collector/internal/problem"
)

func devicesWithMaps(t *testing.T, namesAndMaps ...string) (devices []*collector.Device) {
	for i := 0; i < len(namesAndMaps); i += 2 {
		m, err := devicemaps.Load(namesAndMaps[i+1], "")
		must(t, err)
		devices = append(devices, &collector.Device{Name: namesAndMaps[i], Map: m})
	}
	return devices
}

func (r *rig) list(devices []*collector.Device) *problem.List {
	r.SetDevices(StoredDevices(r.Store, devices))
	return r.Problems()
}

// describeOpen puts a ? in place of the id of a problem whose event is not known.
func describeOpen(list *problem.List) string {
	var lines []string
	for _, p := range list.Open {
		if p.Event.OrEarlier {
			p.ID = "?"
		}
		lines = append(lines, strings.Join([]string{p.ID, p.Device, p.Kind, p.Text()}, " "))
	}
	return strings.Join(lines, "; ")
}

func TestACrashKeepsAProblemWithItsEvent(t *testing.T) {
	devices, r := devicesWithMaps(t, "boiler", "lmv3"), open(t, t.TempDir())
	taken := event(2, collector.EventAcknowledged)
	taken.By, taken.Problem = "anna", "e1"
	must(t, <-r.Commit("", nil, []collector.Event{event(1, "lockout"), taken}))

	crashed := t.TempDir()
	for _, name := range []string{databaseFile, databaseFile + "-wal"} {
		content, err := os.ReadFile(filepath.Join(r.db.dir, name))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(crashed, name), content, 0o600))
	}
	list := open(t, crashed).list(devices)
	equal(t, "what is open", describeOpen(list), "e1 boiler lockout ")
	equal(t, "who has it", list.Open[0].Acknowledged.By, "anna")
}

func TestASilenceLastsItsTimeWhateverTheClockDoes(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for name, c := range map[string]struct {
		step, restartedOff, left time.Duration
	}{
		"a step forward":                  {step: 72 * time.Hour, left: 3 * time.Hour},
		"a step back":                     {step: -72 * time.Hour, left: 3 * time.Hour},
		"a restart":                       {restartedOff: time.Nanosecond, left: 3 * time.Hour},
		"a restart with the clock behind": {restartedOff: -year, left: 4 * time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				wall := &clocktest.Wall{}
				r := openWithClock(t, clock.New(wall.Now), t.TempDir())
				silenced := collector.Event{Time: r.clock.Now(), ID: "s", Kind: "silenced", By: "anna", ForSeconds: 4 * 3600}
				must(t, <-r.Commit("", nil, []collector.Event{silenced}))
				time.Sleep(time.Hour)
				wall.Step(c.step)
				if c.restartedOff != 0 {
					r.close()
					wall.Step(c.restartedOff)
					r = openWithClock(t, clock.New(wall.Now), r.db.dir)
				}
				time.Sleep(c.left - time.Second)
				equal(t, "silences that end a second early", len(r.Problems().EndExpiredSilences(r.clock.Now())), 0)
				time.Sleep(2 * time.Second)
				equal(t, "silences that end on time", len(r.Problems().EndExpiredSilences(r.clock.Now())), 1)
			})
		})
	}
}

func TestTheFilesOfOlderFormatsHaveTheirOpenProblems(t *testing.T) {
	for file, want := range map[string]string{
		"format-1.db": "", // its log has a lockout, but its state has none
		"format-2.db": "KYGFUEAM3ZWFVM3E boiler1 lockout actuator positioning; " +
			"7WZWNONTCNC27QBQ boiler1 alert Actual temperature is 76 °C, above 20 °C",
	} {
		content, err := os.ReadFile("testdata/" + file)
		must(t, err)
		dir, devices := folderWith(t, content), devicesWithMaps(t, "boiler1", "lmv5", "boiler", "lmv5")
		must(t, Read(dir, func(r *Reader) {
			equal(t, file+", only read", describeOpen(r.Problems(devices, time.Now())), want)
		}))
		r := open(t, dir)
		equal(t, file, describeOpen(r.list(devices)), want)
		equal(t, file+", at the next start", describeOpen(r.reopen().list(devices)), want)
	}
}

func TestWhatFormat2LeftOpenIsFoundFromItsState(t *testing.T) {
	r := open(t, t.TempDir())
	logged := func(n int, device, kind, point, text string, code int64) collector.Event {
		return collector.Event{
			Time: epoch.Add(time.Duration(n) * time.Second), ID: fmt.Sprint("e", n), Device: device, Kind: kind,
			Point: point, Text: text, Code: &code,
		}
	}
	recovered := logged(3, "locked", "lockout", "", "older", 9)
	recovered.Recovered = true
	r.events.add([]collector.Event{ // past the board, as format 2 wrote them
		logged(1, "reset", "lockout", "", "its reset has left the log", 7),
		logged(2, "locked", "lockout", "", "flame lost", 7), recovered,
		logged(4, "relay", "alarm", "alarm3_state", "alarm 3 (trip)", 3),
		logged(5, "relay", "sensor_fault", "sensor1_error", "sensor 1 interruption", 1),
		logged(6, "relay", "sensor_fault_cleared", "sensor1_error", "sensor 1 short circuit", 1),
	})
	for key, state := range map[string]string{
		"reset":  `{"identity":"lmv3@1"}`,
		"locked": `{"identity":"lmv3@2","lockout":{"event":"lockout","code":7,"text":"flame lost"}}`,
		"relay":  `{"identity":"tr440@3","raised":{"alarm2":true,"alarm3":true,"sensor1_interrupted":true}}`,
		"alerts/relay": `{"standing":[{"key":"relay_trip/alarm3","alert":{"time":"2026-01-01T00:00:04.000Z",` +
			`"device":"relay","event":"alert","id":"A","rule":"relay_trip","severity":"critical"}}]}`,
	} {
		must(t, <-r.Commit(key, []byte(state), nil))
	}
	list := r.list(devicesWithMaps(t, "reset", "lmv3", "locked", "lmv3", "relay", "tr440"))
	equal(t, "what is open", describeOpen(list), "e2 locked lockout flame lost; e4 relay alarm alarm 3 (trip); "+
		"e5 relay sensor_fault sensor 1 interruption; ? relay alarm alarm 2 (warning)")
	equal(t, "the map's event that the alert repeats", list.Alerts("relay")[0].MapEvent, "alarm3")

	ended := logged(7, "relay", "alarm_cleared", "alarm3_state", "another text", 3)
	ended.MapEvent = "alarm3"
	must(t, <-r.Commit("", nil, []collector.Event{ended}))
	equal(t, "the trip has ended", r.Problems().HasEnded("e4"), true)
}

func TestAProblemEndsIfItsDevicesStateWasLost(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, <-r.Commit("boiler", []byte(`{"identity":"lmv3@1"}`), []collector.Event{event(1, "lockout")}))
	equal(t, "what is open", describeOpen(r.list(devicesWithMaps(t, "boiler", "lmv3"))), "")
}
