package rules

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/problem"
)

// rig is one device on a bus of its own, with a clock that only its test moves.
type rig struct {
	*Device
	t        testing.TB
	now      time.Time
	settings *Settings
	units    decode.Units
	health   collector.DeviceHealth
	ids      int
	// board has the open alerts, and news the events that expect has yet to take.
	board problem.Board
	news  []collector.Event
}

type values map[string]float64

func newRig(t testing.TB, mapName string, change func(*Settings)) *rig {
	t.Helper()
	m, err := devicemaps.Load(mapName, "")
	if err != nil {
		t.Fatal(err)
	}
	settings := Defaults()
	if change != nil {
		change(&settings)
	}
	r := &rig{t: t, settings: &settings, now: time.Date(2026, 1, 5, 6, 0, 0, 0, time.UTC), health: collector.DeviceHealth{Status: collector.StatusOnline}}
	r.Device = NewDevice(&collector.Device{Name: "d", Map: m, Address: 1}, &settings, r.units, nil)
	r.board = problem.Board{}
	return r
}

func (r *rig) restart() {
	r.record()
	r.Device = NewDevice(r.device, r.settings, r.units, r.State())
	r.record()
}

func (r *rig) list() *problem.List {
	return r.board.List([]problem.Device{{ID: "d", Name: "d", Map: r.device.Map}})
}

// record stores the rules' news and then these events, as the monitor does, and has the rules follow.
func (r *rig) record(events ...collector.Event) {
	news := r.News()
	for i, e := range append(news, events...) {
		r.ids++
		e.Device, e.ID, e.Time = "d", fmt.Sprint(r.ids), r.now.Add(time.Duration(r.ids))
		r.board.Record(&e)
		if i < len(news) {
			r.news = append(r.news, e)
		}
	}
	r.Follow(r.list())
	if r.HasNews() {
		r.record()
	}
}

// mapEvent begins or, with "_cleared" as the suffix, ends one of the map's events.
func (r *rig) mapEvent(name, suffix string) {
	for _, rule := range r.device.Map.Events {
		if rule.Name == name {
			r.record(collector.Event{Kind: rule.Kind + suffix, MapEvent: name, Point: rule.When.Points()[0].Name})
		}
	}
}

func (r *rig) sampleOf(name string, value float64) decode.Sample {
	p := r.device.Map.Point(name)
	if p.Kind == devicemaps.KindFloat {
		return decode.Sample{Point: p, Float: value, Unit: p.Unit, Quality: devicemaps.Good}
	}
	return decode.Sample{Point: p, Int: int64(value), Text: p.Texts[int64(value)], Quality: devicemaps.Good}
}

// hold reads the values and checks health every 5 s for a time.
func (r *rig) hold(span time.Duration, v values) {
	var samples []decode.Sample
	for name, value := range v {
		samples = append(samples, r.sampleOf(name, value))
	}
	r.health.Status = collector.StatusOnline
	r.pass(span, samples)
}

func (r *rig) silent(span time.Duration) {
	var samples []decode.Sample
	for _, p := range r.device.Map.Points {
		samples = append(samples, decode.Missing(p, devicemaps.Stale))
	}
	r.Reading(r.now, samples)
	r.health.Status = collector.StatusOffline
	r.pass(span, nil)
}

func (r *rig) pass(span time.Duration, samples []decode.Sample) {
	for end := r.now.Add(span); !r.now.After(end); r.now = r.now.Add(5 * time.Second) {
		r.Reading(r.now, samples)
		CheckBus(r.now, clock.Timeline{Now: clock.Fixed(r.now)}, &collector.BusHealth{Devices: []collector.DeviceHealth{r.health}}, []*Device{r.Device})
	}
}

func (r *rig) happen(kind string, times int) {
	for range times {
		r.ids++
		r.Event(clock.Fixed(r.now), &collector.Event{Kind: kind, ID: fmt.Sprint(r.ids), CodeText: "7", Text: "flame lost"})
	}
}

// expect takes the news, as in "+weak_flame -device_offline".
func (r *rig) expect(want string) []collector.Event {
	r.t.Helper()
	r.record()
	news := r.news
	r.news = nil
	var got []string
	for _, e := range news {
		got = append(got, map[string]string{collector.EventAlert: "+", collector.EventAlertCleared: "-"}[e.Kind]+e.Rule)
	}
	if strings.Join(got, " ") != want {
		r.t.Fatalf("at %s the news is %q, want %q: %+v", r.now, got, want, news)
	}
	return news
}

func (r *rig) expectText(want, text string) {
	r.t.Helper()
	if got := r.expect(want)[0].Text; got != text {
		r.t.Errorf("the text is %q, want %q", got, text)
	}
}

func noOffline(s *Settings) { s.Off = append(s.Off, DeviceOffline) }
