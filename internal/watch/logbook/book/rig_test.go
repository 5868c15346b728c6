package book

import (
	"os"
	"path/filepath"
	"testing"
	"time"
	_ "time/tzdata"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

// rig gives a book values on a clock of its own, and keeps what it decides.
type rig struct {
	*Book
	t      *testing.T
	device *collector.Device
	zone   *time.Location
	now    time.Time
	run    string
	runs   []collector.Event
	parts  []Part
}

type values map[string]float64

func newRig(t *testing.T, mapName, localTime string) *rig {
	m, err := devicemaps.Load(mapName, "")
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, device: &collector.Device{Name: "d", Map: m, Address: 1}, run: "a"}
	r.zone, err = time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	r.now, err = time.ParseInLocation(time.DateTime, localTime, r.zone)
	if err != nil {
		t.Fatal(err)
	}
	r.Book = New(LayoutOf(m), r.device, nil, r.timelineNow(), r.zone)
	return r
}

func mapFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "map.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func (r *rig) moment() clock.Moment        { return clock.Moment{Run: r.run, Milli: r.now.UnixMilli()} }
func (r *rig) timelineNow() clock.Timeline { return clock.Timeline{Now: r.moment()} }

func (r *rig) take(samples []decode.Sample) {
	r.Reading(r.moment(), samples)
	r.Tick(r.timelineNow(), r.zone)
	r.collect()
}

func (r *rig) collect() {
	news := r.TakeNews()
	r.runs = append(r.runs, news.Runs...)
	r.parts = append(r.parts, news.Parts...)
}

func (r *rig) read(v values) {
	var samples []decode.Sample
	for _, p := range r.device.Map.Points {
		if value, has := v[p.Name]; has {
			samples = append(samples, decode.Sample{
				Point: p, Int: int64(value), Float: value, Unit: p.Unit, Text: p.Texts[int64(value)], Quality: devicemaps.Good,
			})
		}
	}
	r.take(samples)
}

// hold reads the same values each second.
func (r *rig) hold(seconds int, v values) {
	for range seconds {
		r.read(v)
		r.now = r.now.Add(time.Second)
	}
}

// restart stops the program, and starts it again after a time.
func (r *rig) restart(after time.Duration) {
	r.collect()
	state := r.State()
	r.now = r.now.Add(after)
	r.run += "a"
	r.Book = New(LayoutOf(r.device.Map), r.device, state, r.timelineNow(), r.zone)
}

// outage has the device silent for a time.
func (r *rig) outage(length time.Duration) {
	var stale []decode.Sample
	for _, p := range r.device.Map.Points {
		stale = append(stale, decode.Missing(p, devicemaps.Stale))
	}
	r.take(stale)
	r.now = r.now.Add(length)
	r.Tick(r.timelineNow(), r.zone)
}

func (r *rig) days() []Day {
	r.collect()
	return Sum(append(r.parts[:len(r.parts):len(r.parts)], r.Unsaved()...))
}

func (r *rig) total() (sum Day) {
	for _, day := range r.days() {
		sum.Add(&day)
	}
	return sum
}

// lowPoints returns those in the first 82 registers.
func (r *rig) lowPoints() (points []*devicemaps.Point) {
	for _, p := range r.device.Map.Points {
		if p.Polled() && p.Address+p.Words <= 82 {
			points = append(points, p)
		}
	}
	return points
}
