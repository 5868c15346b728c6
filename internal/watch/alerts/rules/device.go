package rules

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

// Device applies the rules to one device. An alert ends only on evidence from the device, never on its silence.
//
// Each kind of rule has a type that keeps its own state. They share only the latest samples and the standing alerts.
type Device struct {
	device   *collector.Device
	identity string
	levels   levels
	latest   *watched
	alerts   standingAlerts

	mirrors    []mirror
	thresholds []threshold
	counters   []counter
	flame      *flame // nil if no rule watches it
	contact    contact
}

// state is stored. Its JSON is part of the store's format.
type state struct {
	// Identity is the map and address that Levels belong to.
	Identity string     `json:"identity"`
	Standing []standing `json:"standing,omitempty"`
	Levels   levels     `json:"flame_levels,omitzero"`
}

func (s state) encode() []byte {
	encoded, _ := json.Marshal(s) // its numbers are finite
	return encoded
}

// Stamp gives a new event its id and its time.
type Stamp func(*collector.Event)

// NewDevice goes on from what State last returned, if that is not nil. Alerts of rules that no longer apply end.
func NewDevice(device *collector.Device, settings *Settings, units decode.Units, stored []byte) *Device {
	var before state
	if json.Unmarshal(stored, &before) != nil {
		before = state{}
	}
	d := &Device{
		device: device, identity: fmt.Sprintf("%s@%d", device.Map.Name, device.Address), latest: newWatched(device),
		alerts: standingAlerts{list: before.Standing},
	}
	if before.Identity == d.identity && settings.watches(FlameDrift, device.Name) {
		d.levels = before.Levels
	}
	d.mirrors = newMirrors(device, settings, d.latest)
	d.thresholds = newThresholds(device, settings, units, d.latest)
	d.counters = newCounters(device, settings, d.latest)
	d.flame = newFlame(device, settings, &d.levels, d.latest)
	d.contact = newContact(device, settings, d.latest)
	d.alerts.clearAllBut(d.alertKeys(), ruleLeft)
	return d
}

// alertKeys returns those of all alerts that the device's rules can raise.
func (d *Device) alertKeys() []string {
	keys := slices.Concat(d.contact.rules, d.flame.rules())
	for _, m := range d.mirrors {
		keys = append(keys, m.key)
	}
	for _, t := range d.thresholds {
		keys = append(keys, t.Name)
	}
	for _, c := range d.counters {
		keys = append(keys, c.rule)
	}
	return keys
}

// Reading takes samples that were read at a time.
func (d *Device) Reading(now time.Time, samples []decode.Sample) {
	var anyKept, flameRead bool
	for i := range samples {
		s := &samples[i]
		if !d.latest.Set(s, now) {
			continue
		}
		anyKept, flameRead = true, flameRead || d.flame != nil && s.Point == d.flame.signal
		for j := range d.thresholds {
			if t := &d.thresholds[j]; t.point == s.Point {
				t.judge(now, *s, &d.alerts)
			}
		}
	}
	if !anyKept {
		return
	}
	for _, m := range d.mirrors {
		m.judge(d.latest, &d.alerts)
	}
	if d.flame != nil {
		d.flame.judge(now, flameRead, d.latest, &d.alerts)
	}
}

// CheckBus applies the rules that go by health and by time. devices[i] is the device of bus.Devices[i].
func CheckBus(now time.Time, bus *collector.BusHealth, devices []*Device) {
	for i, d := range devices {
		health := &bus.Devices[i]
		d.contact.note(now, health)
		for j := range d.counters {
			d.counters[j].judge(now, d.contact.answeredFor, d.latest, &d.alerts)
		}
		d.contact.judgeProblem(now, health.Problem, &d.alerts)
		d.contact.judgeRemote(now, health, d.latest, &d.alerts)
	}
	raiseOffline(now, bus, devices)
	clearOffline(now, devices)
}

// Event takes one of the device's events. One that it has had already is ignored.
func (d *Device) Event(at time.Time, e *collector.Event) {
	for i := range d.counters {
		d.counters[i].add(at, e)
	}
}

// Replaced forgets what was learned of the unit that had this address before.
func (d *Device) Replaced() {
	d.levels = levels{}
	if d.flame != nil && d.flame.drift != nil {
		d.flame.drift.recent = recentSignal{}
	}
	d.alerts.clear(FlameDrift, "the device was replaced, and its flame signal is learned anew")
}

// News returns the alerts that have begun or ended since its last call. They must be stored together with State.
func (d *Device) News(stamp Stamp) []collector.Event { return d.alerts.takeNews(d.device.Name, stamp) }

// HasNews reports whether News would return any.
func (d *Device) HasNews() bool { return len(d.alerts.news) > 0 }

// Standing returns the alerts that have begun and not ended, the oldest first.
func (d *Device) Standing() (alerts []collector.Event) {
	for _, s := range d.alerts.list {
		alerts = append(alerts, s.Alert)
	}
	return alerts
}

// MoveAlerts corrects the times of those standing alerts that have one of the ids.
func (d *Device) MoveAlerts(ids []string, by time.Duration) { d.alerts.shiftTimes(ids, by) }

// State returns what must outlast the process.
func (d *Device) State() []byte { return state{d.identity, d.alerts.list, d.levels}.encode() }

// HasLearned reports whether State holds flame levels, which change without any news.
func (d *Device) HasLearned() bool { return len(d.levels.Bands) > 0 }
