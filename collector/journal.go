package collector

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/stored"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/wake"
)

// journal stores the state of a device's parts together with their events, which go out only after that.
type journal struct {
	who stored.Who
	// identity are the points that tell units apart.
	identity []*devicemaps.Point
	store    Store
	clock    wallClock
	zone     *time.Location
	log      *slog.Logger
	// wakeBus is raised when another bus has changed the id.
	wakeBus wake.Signal

	// id is the device's: see Collector.DeviceID. Another bus can change it, but not during a commit.
	id         atomic.Pointer[string]
	committing sync.Mutex
	// stateID is the id whose state the parts have. It follows id. lostID is one that another device has just taken.
	stateID, lostID string
	// owed are events for the next commit.
	owed []event.Event
	// recalled is the state as it was loaded. A commit keeps the fields of it that no part has.
	recalled *stored.Device
	// offline says that the last event about contact was `offline`.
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

func (j *journal) deviceID() string { return *j.id.Load() }

func (j *journal) assign(id string) {
	j.committing.Lock()
	defer j.committing.Unlock()
	j.id.Store(&id)
}

// takeOver returns the state under an id that was assigned while the device ran.
func (j *journal) takeOver() stored.Device {
	j.stateID = j.deviceID()
	state := stored.TakeOver(j.store.Load, j.stateID, j.who)
	state = state.WithTimes(j.clock.fromStored(state.Run))
	j.recalled = new(state)
	j.recalled.Name = j.who.Name
	j.indexed = ""
	return state
}

func (j *journal) recall(id string) stored.Device {
	j.assign(id)
	j.stateID = id
	state, moved, err := stored.Recall(j.store.Load, id, j.who)
	if err != nil {
		j.log.Error("the device's stored state is unreadable; starting anew", "device", j.who.Name, "error", err)
	}
	state = state.WithTimes(j.clock.fromStored(state.Run))
	j.recalled = &state
	j.offline = state.Offline
	j.moved = moved
	return state
}

// commit stores the state and the events. The channel gets nil once they are on disk, or why they are not.
func (j *journal) commit(state stored.Device, events []event.Event) <-chan error {
	j.committing.Lock()
	defer j.committing.Unlock()
	if j.deviceID() != j.stateID {
		return j.commitAfterExchange(events)
	}
	public := j.publish(append(j.owed, events...))
	j.owed = nil
	state.Offline = j.offline
	state.Run = j.clock.run()
	encoded, err := json.Marshal(state.WithTimes(j.clock.toStored))
	if err != nil { // only a clock beyond the year 9999 does that
		j.log.Error("the device's state cannot be stored", "device", j.who.Name, "error", err)
	}
	done := j.store.Commit(j.deviceID(), encoded, public)
	unit := state.Unit.Key(j.identity)
	if indexed := j.stateID + " " + unit; indexed != j.indexed {
		for _, entry := range stored.IndexEntries(j.stateID, j.who, unit) {
			j.store.Commit(entry.Key, entry.Value, nil)
		}
		j.indexed = indexed
	}
	return done
}

// commitAfterExchange is commit after another device has taken this id. It stores only write events, since the other
// device announces all else that the unit does.
func (j *journal) commitAfterExchange(events []event.Event) <-chan error {
	writes := slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return e.Kind != EventWrite })
	j.store.Commit(j.stateID, nil, j.publish(writes))
	failed := make(chan error, 1)
	failed <- errors.New("its unit now answers as another device")
	return failed
}

func (j *journal) publish(events []event.Event) []Event {
	public := make([]Event, len(events))
	records := newOldRecords(j.who.Name, j.zone)
	for i, e := range events {
		public[i] = publicEvent(e, j.clock.wall)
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
		e.Time = j.clock.now()
	}
	e.ID, e.Time = newEventID(), j.clock.ownMillisecond(&j.lastEvent, e.Time)
	e.Device, e.DeviceID = j.who.Name, cmp.Or(e.DeviceID, j.deviceID())
}

func newEventID() string { return rand.Text()[:16] }

// Stamp gives an event that was made outside the collector, such as an alert, its id, the present time and,
// if it has none, its device's id. No other event of its device shares that millisecond. It never blocks.
func (c *Collector) Stamp(e *Event) {
	e.ID, e.Time = newEventID(), c.clock.now()
	if j := c.journalOf(e.Device); j != nil {
		j.stamp(e)
	} else {
		e.Time = c.clock.ownMillisecond(&c.lastEvent, e.Time)
	}
}
