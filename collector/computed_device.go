package collector

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/computed"
	"modbus-collector/collector/internal/stored"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

// IsComputed reports whether the device has only computed points. It is on no bus, and is always online.
func (d *Device) IsComputed() bool {
	return !slices.ContainsFunc(d.Map.Points, func(p *devicemaps.Point) bool { return p.Computed == nil })
}

// computedDevice is a running device that is on no bus. Its journal gives it an id, and stamps its events.
type computedDevice struct {
	*Device
	journal *journal
}

// startComputed gives the devices ids that none on the buses has. One that has not changed keeps its pointer.
func (c *Collector) startComputed(devices []*Device, buses []*bus) []computedDevice {
	if len(devices) == 0 {
		return nil
	}
	var inUse []string
	for _, b := range buses {
		for _, d := range b.devices {
			inUse = append(inUse, d.journal.deviceID())
		}
	}
	who := make([]stored.Who, len(devices))
	for i, d := range devices {
		who[i] = whoIs(d, "computed:"+d.Name)
	}
	ids := stored.AssignIDs(c.options.Store.Load, who, inUse)
	started := make([]computedDevice, len(devices))
	for i, d := range devices {
		if old := c.computedDevice(d.Name); old.Device != nil && old.same(d) && old.journal.deviceID() == ids[d.Name] {
			started[i] = old
			continue
		}
		j := &journal{who: who[i], store: c.options.Store, clock: c.clock, zone: c.options.Zone, log: c.options.Log}
		if state := j.recall(ids[d.Name]); j.moved {
			j.commit(state, nil)
		}
		started[i] = computedDevice{d, j}
	}
	return started
}

// computedDevice has no Device if none has this name.
func (c *Collector) computedDevice(name string) computedDevice {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if i := slices.IndexFunc(c.computed, func(d computedDevice) bool { return d.Name == name }); i >= 0 {
		return c.computed[i]
	}
	return computedDevice{}
}

// journalOf returns nil if no running device has this name.
func (c *Collector) journalOf(name string) *journal {
	if d := c.device(name); d != nil {
		return &d.journal
	}
	return c.computedDevice(name).journal
}

// Compute works out the computed points of devices that were read once, and adds a snapshot for each computed device.
// A point that needs the past, through increase, rate or integral, gets no value.
func Compute(snapshots []Snapshot, computedDevices []*Device) []Snapshot {
	snapshots = slices.Clone(snapshots)
	for _, d := range computedDevices {
		snapshots = append(snapshots, Snapshot{Device: d})
	}
	devices := make([]*Device, len(snapshots))
	for i, s := range snapshots {
		devices[i] = s.Device
	}
	engine := newEngine(devices, func(name string) string { return name })
	if engine == nil {
		return snapshots
	}
	engine.ForgoPast()
	var readings []Reading
	for _, s := range snapshots {
		readings = appendReadings(readings, s.Device, s.Values)
	}
	for _, r := range oldestFirst(readings) {
		engine.Take(nil, r.Device.Name, r.Samples, clock.Fixed(r.Time), clock.Timeline{})
	}
	for i, s := range snapshots {
		if s.Err == nil {
			snapshots[i].Values = withResults(s, engine.Latest(s.Device.Name))
		}
	}
	return snapshots
}

// withResults makes a computed point stale if it has no result, as when an input's device did not answer.
func withResults(s Snapshot, results []computed.Result) []Value {
	values := slices.DeleteFunc(slices.Clone(s.Values), func(v Value) bool { return isComputed(v.Point) })
	for _, p := range s.Device.Points() {
		if i := slices.IndexFunc(results, func(r computed.Result) bool { return r.Point == p }); i >= 0 {
			values = append(values, Value{results[i].Sample, clock.Timeline{}.Wall(results[i].At)})
		} else if isComputed(p) {
			values = append(values, Value{decode.Missing(p, devicemaps.Stale), time.Now()})
		}
	}
	slices.SortFunc(values, func(a, b Value) int { return a.Point.Index - b.Point.Index })
	return values
}
