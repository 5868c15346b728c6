package collector

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"sync/atomic"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/stored"
)

// journal stores the state of a device's parts together with their events, which go out only after that.
type journal struct {
	device *device
	// recalled is the stored state, less what the parts have taken over.
	recalled *stored.Device
	// offline says that an offline event stands.
	offline bool
	// moved says that the state is stored under another name or place than the config now gives.
	moved     bool
	nameSaved bool
	lastEvent atomic.Int64 // Unix milliseconds
}

func (j *journal) who() stored.Who {
	d := j.device
	return stored.Who{Name: d.Name, Map: d.Map.Name, Place: stored.Place{URL: d.bus.URL, Address: d.Address}}
}

func (j *journal) recall() stored.Device {
	c := j.device.bus.collector
	state, moved, err := stored.Recall(c.options.Store.Load, j.who())
	if err != nil {
		j.device.log().Error("the device's stored state is unreadable; starting anew", "error", err)
	}
	state = state.WithTimes(c.clock.own)
	j.recalled, j.offline, j.moved = &state, state.Offline, moved
	return state
}

func (j *journal) saveIfMoved() {
	if j.moved {
		j.commit()
	}
}

// saveTimes stores the state again if it has times in it.
func (j *journal) saveTimes() {
	if d := j.device; len(d.writer.control.EEPROM) > 0 || d.burner != nil {
		j.commit()
	}
}

// tell logs a part's lines, and commits its events.
func (j *journal) tell(report event.Report) {
	for _, line := range report.Lines {
		j.device.log().LogAttrs(context.Background(), line.Level, line.Text, line.Attrs...)
	}
	if len(report.Events) > 0 {
		j.commit(report.Events...)
	}
}

// commit stores the state and the events. The channel gets nil once they are on disk, or why they are not.
func (j *journal) commit(events ...event.Event) <-chan error {
	d, c := j.device, j.device.bus.collector
	public := make([]Event, len(events))
	for i, e := range events {
		public[i] = publicEvent(e, c.clock.wall)
		j.stamp(&public[i])
	}
	state := *j.recalled
	state.Unit = d.identity.Unit
	state.Offline = j.offline
	state.Raised = d.rules.Raised
	state.EEPROM = d.writer.control.EEPROM
	if d.burner != nil {
		state.State = d.burner.State
	}
	encoded, err := json.Marshal(state.WithTimes(c.clock.wall))
	if err != nil { // only a clock beyond the year 9999 does that
		d.log().Error("the device's state cannot be stored", "error", err)
	}
	done := c.options.Store.Commit(d.Name, encoded, public)
	if !j.nameSaved {
		entry := stored.NameEntry(j.who())
		c.options.Store.Commit(entry.Key, entry.Value, nil)
		j.nameSaved = true
	}
	return done
}

// stamp gives an event its id and a millisecond of its own, since InfluxDB keeps one point per time.
func (j *journal) stamp(e *Event) {
	const clockStep = 60_000 // ms; further back than this, the clock was set
	if e.Time.IsZero() {
		e.Time = j.device.bus.collector.clock.now()
	}
	for {
		last, milli := j.lastEvent.Load(), e.Time.UnixMilli()
		if milli <= last && last-milli < clockStep {
			milli = last + 1
		}
		if j.lastEvent.CompareAndSwap(last, milli) {
			e.ID, e.Device, e.Time = newEventID(), j.device.Name, time.UnixMilli(milli)
			return
		}
	}
}

func newEventID() string { return rand.Text()[:16] }

// Stamp gives an event that was made outside the collector, such as an alert, its id and the present
// time. No other event of its device shares that millisecond. It never blocks.
func (c *Collector) Stamp(e *Event) {
	e.ID, e.Time = newEventID(), c.clock.now()
	if d := c.device(e.Device); d != nil {
		d.journal.stamp(e)
	}
}
