package collector

import (
	"encoding/json"
	"fmt"
	"time"
)

// memory is what is stored for a device across restarts. Its JSON is part of the
// store's format: add fields, but never rename one or change its meaning.
type memory struct {
	// Identity is the map and address that the counters and histories below belong to.
	Identity string `json:"identity"`
	Offline  bool   `json:"offline,omitempty"`
	// Raised holds the map's event rules that are announced and not cleared.
	Raised map[string]bool `json:"raised,omitempty"`

	// Lockout and Fault are announced and not cleared.
	Lockout *Event `json:"lockout,omitempty"`
	Fault   *Event `json:"fault,omitempty"`
	// SpentCode is that of the last lockout, which the burner may go on showing after its reset.
	SpentCode *int64                    `json:"spent_code,omitempty"`
	Count     lockoutCount              `json:"count,omitzero"`
	Histories map[string]*historyMemory `json:"histories,omitempty"`

	// EEPROM holds, by register, the times of the writes in the last 24 hours.
	EEPROM map[string][]time.Time `json:"eeprom,omitempty"`
	Lease  *lease                 `json:"lease,omitempty"`
}

func (d *device) recall() {
	if stored := d.bus.collector.options.Store.Load(d.Name); stored != nil {
		if err := json.Unmarshal(stored, &d.memory); err != nil {
			d.log().Error("the device's stored state is unreadable; starting anew", "error", err)
			d.memory = memory{}
		}
	}
	m := &d.memory
	if identity := fmt.Sprintf("%s@%d", d.Map.Name, d.Address); m.Identity != identity {
		// The name now stands for what may be another device.
		m.Identity, m.Histories, m.Count.Based, m.Lease = identity, nil, false, nil
	}
	if stored := d.bus.collector.options.Store.Load(d.place()); stored != nil {
		var l *lease
		if d.hadLease = json.Unmarshal(stored, &l) == nil; d.hadLease {
			m.Lease = l
		}
	}
	if m.Lease != nil {
		m.Lease.resume(d.Lease)
	}
}

// commit stores the device's memory together with events, which are passed on once that is done.
func (d *device) commit(now time.Time, events ...Event) <-chan error {
	for i := range events {
		if events[i].Time.IsZero() {
			events[i].Time = now
		}
		d.stamp(&events[i], events[i].Time)
	}
	if d.memory.Lease != nil {
		d.bus.collector.notePlace(d.place())
	}
	if d.hadLease = d.hadLease || d.memory.Lease != nil; d.hadLease {
		held, _ := json.Marshal(d.memory.Lease) // it is part of the state below, which reports a failure
		d.bus.collector.options.Store.Commit(d.place(), held, nil)
	}
	state, err := json.Marshal(&d.memory)
	if err != nil { // only a clock beyond the year 9999 does that
		d.log().Error("the device's state cannot be stored", "error", err)
	}
	return d.bus.collector.options.Store.Commit(d.Name, state, events)
}

// stamp gives an event its id and a millisecond of its own, since InfluxDB keeps one point per time.
func (d *device) stamp(e *Event, at time.Time) {
	const clockStep = 60_000 // ms; further back than this, the clock was set
	for {
		last, milli := d.lastEvent.Load(), at.UnixMilli()
		if milli <= last && last-milli < clockStep {
			milli = last + 1
		}
		if d.lastEvent.CompareAndSwap(last, milli) {
			e.ID, e.Device, e.Time = newEventID(), d.Name, time.UnixMilli(milli)
			return
		}
	}
}

// watchRules raises and clears the events that the map defines.
func (d *device) watchRules(now time.Time) {
	var events []Event
	for i := range d.Map.Events {
		rule := &d.Map.Events[i]
		holds, decided := d.holds(rule.When)
		if !decided {
			continue
		}
		raise, end := holds && !d.memory.Raised[rule.Name], !holds && d.memory.Raised[rule.Name]
		if rule.Momentary {
			// What was already so at first sight has not just happened.
			if raise, end = holds && d.wasFalse[rule.Name], false; d.wasFalse == nil {
				d.wasFalse = map[string]bool{}
			}
			d.wasFalse[rule.Name] = !holds
		}
		if !raise && !end {
			continue
		}
		e := Event{Kind: rule.Kind, Code: rule.Code, Text: rule.Text}
		if !rule.Momentary {
			if e.Point = rule.When.Points()[0].Name; d.memory.Raised == nil {
				d.memory.Raised = map[string]bool{}
			}
			d.memory.Raised[rule.Name] = raise
		}
		if end {
			e = e.ended()
			delete(d.memory.Raised, rule.Name)
		}
		events = append(events, e)
	}
	if events != nil {
		d.commit(now, events...)
	}
}
