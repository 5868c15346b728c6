package collector

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector/internal/computed"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

// computingSink passes readings on, and follows each with those of the computed points that depend on it.
type computingSink struct {
	Sink
	store Store
	clock wallClock
	// engine is nil on a site without computed points.
	engine atomic.Pointer[computed.Engine]

	// sending keeps results in order. It is taken before mu, and guards the fields below it.
	sending sync.Mutex
	devices map[string]*Device
	// announced holds the computed devices whose status has been sent.
	announced map[*Device]bool
	results   []computed.Result
	// mu guards the engine's state. It is never held during a call of the sink, which may ask for values.
	mu sync.Mutex
}

// Reading implements Sink.
func (s *computingSink) Reading(r Reading) {
	s.Sink.Reading(r)
	if engine := s.engine.Load(); engine != nil && engine.Uses(r.Device.Name) {
		s.sending.Lock()
		defer s.sending.Unlock()
		s.compute(r)
	}
}

func (s *computingSink) compute(r Reading) {
	engine := s.engine.Load()
	if engine == nil {
		return
	}
	now, timeline := s.clock.runs.MomentOf(r.Time), s.clock.runs.Timeline()
	s.mu.Lock()
	s.results = engine.Take(s.results[:0], r.Device.Name, r.Samples, now, timeline)
	s.mu.Unlock()
	for rest := s.results; len(rest) > 0; {
		first := rest[0]
		reading := Reading{Device: s.devices[first.Device], Time: r.Time.Add(timeline.Sub(first.At, now))}
		for ; len(rest) > 0 && rest[0].Device == first.Device && rest[0].At == first.At; rest = rest[1:] {
			reading.Samples = append(reading.Samples, rest[0].Sample)
			if rest[0].QualityChanged {
				reading.QualityChanged = append(reading.QualityChanged, rest[0].Sample)
			}
		}
		if d := reading.Device; !s.announced[d] && d.IsComputed() {
			s.announced[d] = true
			s.Status(d, true)
		}
		s.Sink.Reading(reading)
	}
	s.save(engine, now, false)
}

func (s *computingSink) save(engine *computed.Engine, now clock.Moment, all bool) {
	for _, entry := range engine.Unsaved(now, all) {
		s.store.Commit(entry.Key, entry.Value, nil)
	}
}

// replace stores what the running computed points know, and starts those of these devices from their latest values.
func (s *computingSink) replace(devices []*Device, idOf func(string) string, valuesOf func(string) []Value) {
	s.sending.Lock()
	defer s.sending.Unlock()
	old := s.engine.Load()
	if old != nil {
		s.save(old, s.clock.runs.Moment(), true)
	}
	engine := newEngine(devices, idOf)
	if engine == nil {
		s.engine.Store(nil)
		return
	}
	engine.Recall(old, s.store.Load)
	s.engine.Store(engine)
	s.announced = map[*Device]bool{}
	s.devices = map[string]*Device{}
	var latest []Reading
	for _, d := range devices {
		s.devices[d.Name] = d
		if engine.Uses(d.Name) {
			latest = appendReadings(latest, d, valuesOf(d.Name))
		}
	}
	for _, r := range oldestFirst(latest) {
		s.compute(r)
	}
}

// addTo returns a device's values with those of its computed points, in the map's order.
func (s *computingSink) addTo(values []Value, device string) []Value {
	engine := s.engine.Load()
	if engine == nil {
		return values
	}
	s.mu.Lock()
	results := engine.Latest(device)
	s.mu.Unlock()
	timeline := s.clock.runs.Timeline()
	for _, r := range results {
		values = append(values, Value{r.Sample, timeline.Wall(r.At)})
	}
	slices.SortFunc(values, func(a, b Value) int { return a.Point.Index - b.Point.Index })
	return values
}

// newEngine returns nil if no device has a computed point.
func newEngine(devices []*Device, idOf func(string) string) *computed.Engine {
	if !slices.ContainsFunc(devices, func(d *Device) bool { return slices.ContainsFunc(d.Map.Points, isComputed) }) {
		return nil
	}
	all := make([]computed.Device, len(devices))
	for i, d := range devices {
		all[i] = computed.Device{Name: d.Name, ID: idOf(d.Name), Points: d.Points(), Period: d.period}
	}
	return computed.New(all)
}

func isComputed(p *devicemaps.Point) bool { return p.Computed != nil }

// period is 0 for a constant.
func (d *Device) period(p *devicemaps.Point) time.Duration {
	if tier := d.Tier(p); tier != devicemaps.Constant {
		return max(d.Poll[tier], time.Millisecond)
	}
	return 0
}

func appendReadings(readings []Reading, d *Device, values []Value) []Reading {
	for _, v := range values {
		readings = append(readings, Reading{Device: d, Time: v.Time, Samples: []decode.Sample{v.Sample}})
	}
	return readings
}

func oldestFirst(readings []Reading) []Reading {
	slices.SortStableFunc(readings, func(a, b Reading) int { return a.Time.Compare(b.Time) })
	return readings
}
