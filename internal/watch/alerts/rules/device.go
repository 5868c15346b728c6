package rules

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/problem"
)

// Device applies the rules to one device. An alert ends only on evidence from the device, never because it is offline.
//
// A rule's start function adds the keys of its alerts, has latest keep its points, and adds what is to be called.
type Device struct {
	device   *collector.Device
	settings *Settings
	latest   *watched
	health   healthHistory
	alerts   openAlerts
	// timeline is that of the last check. It gives the age of an event, which may be from an earlier run.
	timeline clock.Timeline
	// keys are those of all alerts that the rules can raise.
	keys []string

	// onReading is called once latest has the samples, if it keeps any of them. onCheck is called each second.
	onReading   []func(now time.Time, samples []decode.Sample)
	onCheck     []func(now time.Time, health *collector.DeviceHealth)
	onEvent     []func(at clock.Moment, e *collector.Event)
	onMapEvents []func(open []collector.Event)

	state state
	flame *flame // nil if no rule watches it
	drift *drift // nil if that rule does not apply
}

// state is stored. Its JSON is part of the store's format.
type state struct {
	// Levels and Starts belong to the map and address in Identity, and were learned since the mark in Relearned.
	Identity  string `json:"identity"`
	Relearned string `json:"relearned,omitempty"`
	Levels    levels `json:"flame_levels,omitzero"`
	Starts    starts `json:"starts,omitzero"`
}

// NewDevice goes on from what State last returned, if that is not nil. Call Follow next.
func NewDevice(device *collector.Device, settings *Settings, units decode.Units, stored []byte) *Device {
	d := &Device{device: device, settings: settings, latest: newWatched(device)}
	identity := fmt.Sprintf("%s@%d", device.Map.Name, device.Address)
	isOwnState := json.Unmarshal(stored, &d.state) == nil && d.state.Identity == identity
	if !isOwnState {
		d.state = state{Identity: identity}
	}
	if !settings.watches(FlameDrift, device.Name) {
		d.state.Levels = levels{}
	}
	if !settings.watches(StartDrift, device.Name) {
		d.state.Starts = starts{}
	}
	for i := range settings.Own {
		startThreshold(d, &settings.Own[i], units)
	}
	for _, rule := range builtIns(new(Keys)) {
		if settings.watches(rule.name, device.Name) {
			rule.start(d, rule.name)
		}
	}
	return d
}

// Follow takes the problem list, which must have all News so far. Alerts of rules that no longer apply end.
func (d *Device) Follow(list *problem.List) {
	name := d.device.Name
	d.alerts.open = list.Alerts(name)
	for _, alert := range slices.Clone(d.alerts.open) {
		if key := alertKey(&alert); !slices.Contains(d.keys, key) {
			d.alerts.clear(key, problem.RuleLeft)
		}
	}
	for _, judge := range d.onMapEvents {
		judge(list.MapEvents(name))
	}
	if mark := list.Relearned(name); mark != d.state.Relearned {
		d.state.Relearned = mark
		d.relearn("what is usual is learned anew after a service visit")
	}
}

// Reading takes samples that were read at a time.
func (d *Device) Reading(now time.Time, samples []decode.Sample) {
	var anyKept bool
	for i := range samples {
		anyKept = d.latest.Set(&samples[i], now) || anyKept
	}
	if !anyKept {
		return
	}
	for _, judge := range d.onReading {
		judge(now, samples)
	}
}

// CheckBus applies the rules that go by health and by time. devices[i] is the device of bus.Devices[i].
func CheckBus(now time.Time, timeline clock.Timeline, bus *collector.BusHealth, devices []*Device) {
	for i, d := range devices {
		d.timeline = timeline
		d.health.note(now, &bus.Devices[i])
		for _, judge := range d.onCheck {
			judge(now, &bus.Devices[i])
		}
	}
	raiseOffline(now, bus, devices)
	clearOffline(now, devices)
}

// Event takes one of the device's events. One that it has had already is ignored, and so is a silenced one.
func (d *Device) Event(at clock.Moment, e *collector.Event) {
	if e.Silenced {
		return
	}
	for _, take := range d.onEvent {
		take(at, e)
	}
}

// Replaced forgets what was learned of the unit that had this address before.
func (d *Device) Replaced() {
	d.relearn("the device was replaced, and what is usual is learned anew")
}

func (d *Device) relearn(why string) {
	d.state.Levels = levels{}
	if d.drift != nil {
		d.drift.recent = recentSignal{}
	}
	d.alerts.clear(FlameDrift, why)
	d.state.Starts = starts{}
	d.alerts.clear(StartDrift, why)
}

// News returns the alerts that have begun or ended since its last call, without their ids and times.
func (d *Device) News() []collector.Event {
	news := d.alerts.news
	d.alerts.news = nil
	for i := range news {
		news[i].Device = d.device.Name
	}
	return news
}

// HasNews reports whether News would return any.
func (d *Device) HasNews() bool { return len(d.alerts.news) > 0 }

// State returns what must outlast the process.
func (d *Device) State() []byte {
	encoded, _ := json.Marshal(d.state) // its numbers are finite
	return encoded
}

// HasLearned reports whether State holds flame levels or starts, which change without any news.
func (d *Device) HasLearned() bool { return len(d.state.Levels.Bands) > 0 || d.state.Starts.Seen > 0 }

// hasSample reports whether a reading has a point.
func hasSample(samples []decode.Sample, p *devicemaps.Point) bool {
	for i := range samples {
		if samples[i].Point == p {
			return true
		}
	}
	return false
}
