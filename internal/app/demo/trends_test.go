package demo

import (
	"log/slog"
	"math"
	"slices"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/series/trend"
	"modbus-collector/internal/store"
	"modbus-collector/sinks"
)

var quiet = slog.New(slog.DiscardHandler)

// rig is the plant, with a store and trends but without a collector.
type rig struct {
	*Plant
	*trend.Trends
	dir   string
	store *store.Store
}

var _ sinks.Plant = (*rig)(nil)

func (r *rig) Devices() []*collector.Device {
	return slices.Concat(r.buses[0].Devices, r.buses[1].Devices)
}
func (*rig) Values(string) []collector.Value { return nil }
func (*rig) Health() []collector.BusHealth   { return nil }
func (*rig) Status(*collector.Device, bool)  {}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t testing.TB) *rig {
	plant, err := Start(time.Hour)
	must(t, err)
	t.Cleanup(plant.Close)
	r := &rig{Plant: plant, dir: t.TempDir()}
	_, err = plant.Config(r.dir, "127.0.0.1:0")
	must(t, err)
	r.store, err = store.Open(r.dir, quiet, func(collector.Event) {})
	must(t, err)
	t.Cleanup(func() { must(t, r.store.Close()) })
	r.Trends = trend.New(r, r.store, r.store.Clock(), quiet)
	return r
}

func (r *rig) year(device int, point string) *trend.Line {
	d := r.Devices()[device]
	line := &trend.Line{Device: d, Point: d.Map.Point(point), Unit: d.Map.Point(point).Unit}
	r.FillStored(trend.StoredAxis(time.Now().Add(-365*day), time.Now().Add(-time.Hour), time.Now(), 10000), []*trend.Line{line})
	return line
}

func TestThePastHasAYearOfEachPoint(t *testing.T) {
	r := newRig(t)
	r.Past(r)
	r.PastYear(r.store, r.store.Clock().Timeline())
	for point, device := range map[string]int{"air_position": 0, "startup_count": 0, "flame_signal": 1, "phase": 2} {
		if line := r.year(device, point); slices.ContainsFunc(line.Values, math.IsNaN) {
			t.Errorf("%s has a gap in hour %d of the year", point, slices.IndexFunc(line.Values, math.IsNaN))
		}
	}
	if starts := r.year(0, "startup_count").Values; !slices.IsSorted(starts) || starts[0] == starts[len(starts)-1] {
		t.Errorf("the count of starts goes from %v to %v, and must only rise", starts[0], starts[len(starts)-1])
	}
	if phases := r.year(0, "phase").Min; slices.Contains(phases[:357*24], 0) {
		t.Error("the year shows a lockout before the week that has the events")
	}

	count := func() int {
		return len(slices.Collect(r.store.Blocks("boiler1", time.Hour, time.Time{}, r.weekStart.Add(-day))))
	}
	r.PastYear(r.store, r.store.Clock().Timeline())
	if count() != weeksPerYear {
		t.Errorf("after a second start there are %d weeks, want %d", count(), weeksPerYear)
	}
}
