package incident

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series"
)

const burnerMap = `
name: burner
points:
  - {address: 0, name: phase, texts: {0: lockout, 60: operation}}
  - {address: 1, name: scale, texts: {0: C, 1: F}}
  - {address: 2, name: water, role: process, cases: [{when: {scale: 0}, unit: °C}, {when: {scale: 1}, unit: °F}]}
  - {address: 3, name: flame, scale: 0.1, unit: "%", role: flame}
  - {address: 4, bit: 0, name: loop, title: Safety loop, role: input}
  - {address: 5, name: draught, type: f32, role: process}
  - {address: 7, name: error_code}
lockout: {when: {phase: 0}}
`

// rig is a recorder between a test and a store in memory.
type rig struct {
	*testing.T
	*Recorder
	device  *collector.Device
	stepped atomic.Int64

	held       sync.Mutex
	calls      []string
	recordings map[string][]byte
}

type rigEnd struct{ *rig }

func (r rigEnd) note(call string) {
	r.held.Lock()
	defer r.held.Unlock()
	r.calls = append(r.calls, call)
}
func (rigEnd) Reading(collector.Reading)      {}
func (rigEnd) Status(*collector.Device, bool) {}
func (rigEnd) Load(string) []byte             { return nil }
func (r rigEnd) Commit(string, []byte, []collector.Event) <-chan error {
	r.note("commit")
	return nil
}

func (r rigEnd) SaveRecording(e collector.Event, body []byte) {
	r.note("save " + e.ID)
	r.held.Lock()
	defer r.held.Unlock()
	r.recordings[e.ID] = body
}

func parse(t testing.TB, text string) *devicemaps.Map {
	m, err := devicemaps.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func onFakeClock(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, device: &collector.Device{Name: "boiler", Map: parse(t, burnerMap), Address: 1}, recordings: map[string][]byte{}}
		r.Recorder = NewRecorder(rigEnd{r}, rigEnd{r}, clock.New(r.Now))
		defer r.Flush()
		test(r)
	})
}

func (r *rig) good(point string, value float64) decode.Sample {
	p := r.device.Map.Point(point)
	return decode.Sample{Point: p, Unit: p.Unit, Quality: devicemaps.Good, Float: value, Int: int64(value)}
}

func (r *rig) Now() time.Time { return time.Now().Add(time.Duration(r.stepped.Load())) }

func (r *rig) read(samples ...decode.Sample) {
	r.Reading(collector.Reading{Device: r.device, Time: r.Now(), Samples: samples})
}

// burn reads the flame once a second, with the values from first to last.
func (r *rig) burn(first, last int) {
	for n := first; n <= last; n++ {
		time.Sleep(time.Second)
		r.read(r.good("flame", float64(n)))
	}
}

func (r *rig) commit(e collector.Event) {
	e.Device = "boiler"
	if e.Time.IsZero() {
		e.Time = r.Now()
	}
	r.Commit("boiler", nil, []collector.Event{e})
}

func (r *rig) lockOut(id string) { r.commit(collector.Event{Kind: "lockout", ID: id}) }

func (r *rig) stored(id string, units decode.Units) *Recording {
	r.Helper()
	synctest.Wait()
	recording, err := Decode(r.recordings[id], units)
	if err != nil {
		r.Fatal(err)
	}
	return recording
}

// span writes the first series' count of samples, and its first and last as time:value.
func (r *rig) span(id string) string {
	r.Helper()
	recording := r.stored(id, decode.Metric)
	s := recording.Series[0]
	last := len(s.Times) - 1
	return fmt.Sprintf("%d from %d:%s to %d:%s until %d", last+1, s.Times[0], s.Values[0], s.Times[last], s.Values[last], recording.Until)
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func TestTheLeadUpIsSavedBeforeTheEventAndTheAftermathLater(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.burn(1, 1000)
		r.commit(collector.Event{Kind: "burner_start", ID: "start"})
		r.commit(collector.Event{Kind: "lockout", ID: "unseen", Recovered: true})
		r.lockOut("a")
		equal(r, "the lead-up", r.span("a"), "301 from -300000:700 to 0:1000 until 0")
		r.burn(1001, 1100)
		equal(r, "with the aftermath", r.span("a"), "331 from -300000:700 to 30000:1030 until 30000")
		equal(r, "all that reached the store", strings.Join(r.calls, ", "), "commit, commit, save a, commit, save a")
	})
}

func TestALateEventAndAnOverlappingOneAreBothWhole(t *testing.T) {
	for lead := 400; lead < 430; lead++ { // every place within a chunk
		onFakeClock(t, func(r *rig) {
			r.burn(400-lead, 400)
			seen := time.Now()
			r.burn(401, 440)
			r.commit(collector.Event{Kind: "fault", ID: "late", Time: seen})
			r.lockOut("next")
			r.burn(441, 500)
			equal(r, "the late one", r.span("late"), "331 from -300000:100 to 30000:430 until 30000")
			equal(r, "the next one", r.span("next"), "331 from -300000:140 to 30000:470 until 30000")
		})
	}
}

func TestAStopKeepsWhatThereIsOfTheAftermath(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.burn(1, 5)
		r.lockOut("a")
		r.burn(6, 12)
		r.Flush()
		time.Sleep(time.Minute)
		equal(r, "the recording", r.span("a"), "12 from -4000:1 to 7000:12 until 7000")
	})
}

func TestAStepOfTheClockMovesNoSample(t *testing.T) {
	for _, step := range []time.Duration{-400 * 24 * time.Hour, -10 * time.Second, 10 * time.Second, time.Hour} {
		for _, stepAfter := range []int{200, 400, 410} { // the error is seen at 400, and committed at 401
			onFakeClock(t, func(r *rig) {
				for n := 1; n <= 440; n++ {
					r.burn(n, n)
					if n == 401 {
						r.commit(collector.Event{Kind: "lockout", ID: "a", Time: r.Now().Add(-time.Second)})
					}
					if n == stepAfter {
						r.stepped.Store(int64(step))
					}
				}
				equal(r, fmt.Sprint("a step of ", step, " after ", stepAfter), r.span("a"), "331 from -300000:100 to 30000:430 until 30000")
			})
		}
	}
}

func TestAReloadKeepsTheLeadUpOnlyOfTheSameBurner(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.burn(1, 10)
		r.device = &collector.Device{Name: "boiler", Map: parse(t, burnerMap), Address: 1, Lease: time.Hour}
		r.KeepOnly([]*collector.Device{r.device})
		r.burn(11, 20)
		r.lockOut("same")
		r.device = &collector.Device{Name: "boiler", Map: r.device.Map, Address: 2}
		r.burn(21, 30)
		r.lockOut("other")
		r.KeepOnly(nil)
		time.Sleep(time.Minute)
		equal(r, "the same burner", r.span("same"), "20 from -19000:1 to 0:20 until 30000")
		equal(r, "another address", r.span("other"), "10 from -9000:21 to 0:30 until 30000")
		equal(r, "what is left in memory", len(r.burners)+len(r.channels)+len(r.unfinished), 0)
	})
}

func TestEverySampleComesBackAsItWasRead(t *testing.T) {
	for seed := range uint64(20) {
		onFakeClock(t, func(r *rig) {
			random, want := rand.New(rand.NewPCG(seed, 0)), map[string][]string{}
			values := map[string]func() float64{
				"phase": func() float64 { return float64(random.IntN(2) * 60) }, "loop": func() float64 { return float64(random.IntN(2)) },
				"flame": func() float64 { return float64(random.IntN(1001)) / 10 },
				"draught": func() float64 {
					return []float64{0, -7, 0.1, math.MaxFloat32, -1 << 53, 1<<53 - 1, random.NormFloat64()}[random.IntN(7)]
				},
			}
			end := time.Now().Add(4 * time.Minute)
			for time.Until(end) > time.Second {
				time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
				samples := []decode.Sample{r.good("error_code", 1)}
				for _, name := range slices.Sorted(maps.Keys(values)) {
					s := r.good(name, values[name]())
					text := Value{Number: s.Number()}.String()
					switch random.IntN(8) {
					case 0, 1:
						continue
					case 2:
						s, text = decode.Missing(s.Point, devicemaps.Stale), "stale"
					}
					samples, want[name] = append(samples, s), append(want[name], fmt.Sprint(time.Since(end).Milliseconds(), text))
				}
				r.read(samples...)
			}
			time.Sleep(time.Until(end))
			r.lockOut("a")
			var order []string
			for _, s := range r.stored("a", decode.Metric).Series {
				var got []string
				for i := range s.Times {
					got = append(got, fmt.Sprint(s.Times[i], s.Values[i].String()))
				}
				equal(r, fmt.Sprint("seed ", seed, ": ", s.Point, " is as read"), slices.Equal(got, want[s.Point]), true)
				order = append(order, s.Point)
			}
			equal(r, "the series", fmt.Sprint(order), "[phase flame loop draught]")
		})
	}
}

func TestValuesKeepTheDevicesUnitUntilTheyAreShown(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		fahrenheit := r.good("water", 175)
		fahrenheit.Unit = "°F"
		r.read(fahrenheit)
		r.read(r.good("water", 81))
		r.lockOut("a")
		for units, want := range map[decode.Units]string{decode.Metric: "[79.44 81] °C", decode.US: "[175 177.8] °F"} {
			s := r.stored("a", units).Series[0]
			equal(r, "the water", fmt.Sprint(s.Values, " ", s.Unit), want)
		}
	})
}

func TestAMapWithoutRolesHasItsPhaseAndHeadlinesRecorded(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.device.Map = parse(t, "{name: old, points: [{address: 0, name: phase}, {address: 1, name: load, show: headline}, {address: 2, name: rest}], lockout: {when: {phase: 0}}}")
		r.read(r.good("phase", 60), r.good("load", 5), r.good("rest", 1))
		r.lockOut("a")
		series := r.stored("a", decode.Metric).Series
		equal(r, "the series", fmt.Sprint(len(series), series[0].Point, series[1].Point), "2phaseload")
	})
}

func TestMemoryIsBounded(t *testing.T) {
	for period, most := range map[time.Duration]int{200 * time.Millisecond: 20 << 10, 5 * time.Millisecond: ringBytes} {
		onFakeClock(t, func(r *rig) {
			for n := range int(15 * time.Minute / period) {
				time.Sleep(period)
				r.read(r.good("phase", 60), r.good("flame", float64(n%50)), r.good("loop", 1))
			}
			size := len(r.burners["boiler"].ring.File(0).Encode())
			r.lockOut("a")
			if size > most || len(r.recordings["a"]) > most {
				t.Errorf("read every %s: the ring has %d bytes and the recording %d, want at most %d", period, size, len(r.recordings["a"]), most)
			}
		})
	}
}

func FuzzDecode(f *testing.F) {
	m := parse(f, burnerMap)
	ring := series.NewRing(recordedChannels(m), LeadUp, ringBytes)
	ring.Add(5, []decode.Sample{{Point: m.Point("draught"), Float: 0.1, Quality: devicemaps.Good}, decode.Missing(m.Point("phase"), devicemaps.Stale)})
	ring.Add(9, []decode.Sample{{Point: m.Point("phase"), Int: 60, Quality: devicemaps.Good}})
	file := ring.File(0)
	file.Origin = 9
	whole := file.Encode()
	for end := len(whole) - 44; end <= len(whole)-4; end++ {
		f.Add(whole[:end])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		body = binary.LittleEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body)) // to get past the check
		report := (&Stored{Recording: body}).Report(decode.US)
		if (report.Recording == nil) == (report.NoRecording == "") {
			t.Fatalf("a recording or a reason is wanted, not %+v", report)
		}
		if report.Recording != nil {
			equal(t, "there are headings and an event", len(slices.Collect(report.Rows())) >= 2, true)
		}
	})
}

func BenchmarkReading(b *testing.B) {
	m, err := devicemaps.Load("lmv5", "")
	if err != nil {
		b.Fatal(err)
	}
	recorder, reading := NewRecorder(rigEnd{}, rigEnd{}, clock.New(nil)), collector.Reading{Device: &collector.Device{Map: m}, Time: time.Now()}
	for _, p := range m.Points[:20] {
		reading.Samples = append(reading.Samples, decode.Sample{Point: p, Unit: p.Unit, Quality: devicemaps.Good})
	}
	for b.Loop() {
		reading.Samples[1].Float = 1 - reading.Samples[1].Float
		recorder.Reading(reading)
	}
}
