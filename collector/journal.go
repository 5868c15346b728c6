package collector

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/stored"
)

// journal stores the state of a device's parts together with their events, which go out only after that.
type journal struct {
	device *device
	// id is the device's: see Collector.DeviceID. Another bus can change it, but not during a commit.
	id         atomic.Pointer[string]
	committing sync.Mutex
	// stateID is the id whose state the parts have. It follows id. lostID is one that another device has just taken.
	stateID, lostID string
	// owed are events for the next commit.
	owed []event.Event
	// recalled is the stored state, less what the parts have taken over.
	recalled *stored.Device
	// offline says that an offline event stands.
	offline bool
	// moved says that the stored state is missing, or has another name or place than the config now gives.
	moved bool
	// indexed is the id and the unit that the index entries were last stored for.
	indexed   string
	lastEvent atomic.Int64 // see ownMillisecond
}

func whoIs(d *Device, url string) stored.Who {
	return stored.Who{Name: d.Name, Map: d.Map.Name, Place: stored.Place{URL: url, Address: d.Address}}
}

func (j *journal) who() stored.Who { return whoIs(j.device.Device, j.device.bus.URL) }

func (j *journal) deviceID() string { return *j.id.Load() }

func (j *journal) assign(id string) {
	j.committing.Lock()
	defer j.committing.Unlock()
	j.id.Store(&id)
}

// takeOver returns the state under an id that was assigned while the device ran.
func (j *journal) takeOver() stored.Device {
	c := j.device.bus.collector
	j.stateID = j.deviceID()
	state := stored.TakeOver(c.options.Store.Load, j.stateID, j.who())
	state = state.WithTimes(c.clock.fromStored(state.Run))
	j.recalled = new(state)
	j.recalled.Name = j.device.Name
	j.indexed = ""
	return state
}

func (j *journal) recall(id string) stored.Device {
	c := j.device.bus.collector
	j.assign(id)
	j.stateID = id
	state, moved, err := stored.Recall(c.options.Store.Load, id, j.who())
	if err != nil {
		j.device.log().Error("the device's stored state is unreadable; starting anew", "error", err)
	}
	state = state.WithTimes(c.clock.fromStored(state.Run))
	j.recalled, j.offline, j.moved = &state, state.Offline, moved
	return state
}

func (j *journal) saveIfMoved() {
	if j.moved {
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
	j.committing.Lock()
	defer j.committing.Unlock()
	if j.deviceID() != j.stateID {
		return j.commitAfterExchange(events)
	}
	public := j.publish(append(j.owed, events...))
	j.owed = nil
	state := *j.recalled
	state.Unit = d.identity.Unit
	state.Offline = j.offline
	state.Raised = d.rules.Raised
	state.EEPROM = d.writer.control.EEPROM
	if d.burner != nil {
		state.State = d.burner.State
	}
	state.Run = c.clock.run()
	encoded, err := json.Marshal(state.WithTimes(c.clock.toStored))
	if err != nil { // only a clock beyond the year 9999 does that
		d.log().Error("the device's state cannot be stored", "error", err)
	}
	done := c.options.Store.Commit(j.deviceID(), encoded, public)
	unit := state.Unit.Key(d.Map.Identity)
	if indexed := j.stateID + " " + unit; indexed != j.indexed {
		for _, entry := range stored.IndexEntries(j.stateID, j.who(), unit) {
			c.options.Store.Commit(entry.Key, entry.Value, nil)
		}
		j.indexed = indexed
	}
	return done
}

// commitAfterExchange is for a state that is another device's now. That one finds and announces what the unit does,
// but only this one knows of its writes.
func (j *journal) commitAfterExchange(events []event.Event) <-chan error {
	writes := slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return e.Kind != EventWrite })
	j.device.bus.collector.options.Store.Commit(j.stateID, nil, j.publish(writes))
	failed := make(chan error, 1)
	failed <- errors.New("its unit now answers as another device")
	return failed
}

func (j *journal) publish(events []event.Event) []Event {
	public := make([]Event, len(events))
	records := newOldRecords(j.device.Name, j.device.bus.collector.options.Zone)
	for i, e := range events {
		public[i] = publicEvent(e, j.device.bus.collector.clock.wall)
		j.stamp(&public[i])
		if e.Kind == EventHistory {
			records.identify(&public[i])
		}
	}
	return public
}

// stamp gives an event its id, its device and its time.
func (j *journal) stamp(e *Event) {
	if e.Time.IsZero() {
		e.Time = j.device.bus.collector.clock.now()
	}
	e.ID, e.Time = newEventID(), j.device.bus.collector.clock.ownMillisecond(&j.lastEvent, e.Time)
	e.Device, e.DeviceID = j.device.Name, cmp.Or(e.DeviceID, j.deviceID())
}

func newEventID() string { return rand.Text()[:16] }

// Stamp gives an event that was made outside the collector, such as an alert, its id, the present time and,
// if it has none, its device's id. No other event of its device shares that millisecond. It never blocks.
func (c *Collector) Stamp(e *Event) {
	e.ID, e.Time = newEventID(), c.clock.now()
	if d := c.device(e.Device); d != nil {
		d.journal.stamp(e)
	} else {
		e.Time = c.clock.ownMillisecond(&c.lastEvent, e.Time)
	}
}
