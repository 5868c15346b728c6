package rules

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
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
	return r
}

func (r *rig) restart() { r.Device = NewDevice(r.device, r.settings, r.units, r.State()) }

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
		CheckBus(r.now, &collector.BusHealth{Devices: []collector.DeviceHealth{r.health}}, []*Device{r.Device})
	}
}

func (r *rig) happen(kind string, times int) {
	for range times {
		r.ids++
		r.Event(r.now, &collector.Event{Kind: kind, ID: fmt.Sprint(r.ids), CodeText: "7", Text: "flame lost"})
	}
}

func (r *rig) stamp(e *collector.Event) { r.ids++; e.ID, e.Time = fmt.Sprint(r.ids), r.now }

// expect takes the news, as in "+weak_flame -device_offline".
func (r *rig) expect(want string) []collector.Event {
	r.t.Helper()
	news := r.News(r.stamp)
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
