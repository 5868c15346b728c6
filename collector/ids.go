package collector

import (
	"sync"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/stored"
	"modbus-collector/devicemaps"
)

// DeviceID returns what identifies a running device apart from its name, or "" if no device has this name.
// The id is the first name that the device had, with a suffix if another device had that id. It outlasts restarts,
// renames and name swaps. Ask for it when you need it: a name's id changes when its unit proves to be a known one.
func (c *Collector) DeviceID(name string) string {
	j := c.journalOf(name)
	if j == nil {
		return ""
	}
	return j.deviceID()
}

// StoredDeviceID is DeviceID for when no collector runs. It returns the id that the name had when one last did.
func StoredDeviceID(store Store, name string) string { return stored.IDOf(store.Load, name) }

// StoredDeviceName returns the name that the device with an id last had, or "" if nothing is stored of it.
func StoredDeviceName(store Store, id string) string { return stored.NameOf(store.Load, id) }

// assignIDs returns, by name, the ids of the devices on the buses that are not running yet.
func (c *Collector) assignIDs(buses []Bus, running []*bus) map[string]string {
	var starting []stored.Who
	var inUse []string
	for i, b := range buses {
		for k, d := range b.Devices {
			if running[i] == nil {
				starting = append(starting, whoIs(d, b.URL))
			} else {
				inUse = append(inUse, running[i].devices[k].journal.deviceID())
			}
		}
	}
	return stored.AssignIDs(c.options.Store.Load, starting, inUse)
}

// idBook lets the running devices of all buses take one another's ids.
type idBook struct {
	store Store
	// mu is held while devices get their ids. It never waits for a bus.
	mu       sync.Mutex
	journals []*journal // of the running devices
}

// take gives a device another id. A running device that has that id gets the taker's in exchange, if that is allowed.
func (b *idBook) take(taker *journal, id string, exchange bool) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, other := range b.journals {
		if other == taker || other.deviceID() != id {
			continue
		}
		if !exchange {
			return false
		}
		other.assign(taker.deviceID())
		other.wakeBus.Raise()
	}
	taker.assign(id)
	return true
}

func (b *idBook) ofUnit(unit presence.Unit, identity []*devicemaps.Point) string {
	return stored.IDOfUnit(b.store.Load, unit, identity)
}

// recognise looks for the unit that now answers among the stored devices. If it is one of them, the device goes on with
// that one's id and state, so that its lockouts, counts and EEPROM budget follow the unit. It reports whether it does.
//
// replaced says that another unit was here before. Only then may two running devices exchange their ids:
// at a first contact, the likelier reason is that both have the same identification.
func (d *device) recognise(replaced bool, now time.Time) bool {
	j := &d.journal
	id := d.ids.ofUnit(d.identity.Unit, d.Map.Identity)
	hasAnnounced := d.burner != nil && (d.burner.State.Lockout != nil || d.burner.State.Fault != nil)
	if id == "" || id == j.stateID || id == j.lostID || !replaced && hasAnnounced || !d.ids.take(j, id, replaced) {
		return false
	}
	state := d.loadState(now)
	d.identity.Unit = state.Unit
	if !replaced {
		d.log().Info("this unit is known, and keeps its lockouts and its EEPROM budget", "earlier_name", state.Name)
	}
	return true
}

// followExchange acts if another device has found this one's unit, and taken its id.
func (d *device) followExchange(now time.Time) {
	j := &d.journal
	if j.deviceID() == j.stateID {
		return
	}
	// If its own unit still answers here, two units are alike. Taking the id back would go on for ever.
	j.lostID = j.stateID
	d.identity.Expect(d.loadState(now).Unit, now)
	d.dropUnit(now)
	d.announceReplaced("the unit that was at this address now answers as another device", now)
}

// loadState replaces what the device's parts have stored by the state under its new id, and returns that.
// The caller must set the identity's unit, and commit.
func (d *device) loadState(now time.Time) stored.Device {
	state := d.journal.takeOver()
	d.rules.Raised = state.Raised
	d.control.EEPROM = state.EEPROM
	if d.burner != nil {
		d.burner.restart(state.State, d.listenOnly, now)
	}
	// Being offline belongs to the place, so an event must bring the new id into line with it.
	switch offline := d.journal.offline; {
	case offline && !state.Offline:
		d.journal.owed = []event.Event{{Kind: EventOffline, Text: "the device does not answer"}}
	case !offline && state.Offline:
		d.journal.owed = []event.Event{{Kind: EventOnline, Text: "the device answers again"}}
	}
	return state
}
