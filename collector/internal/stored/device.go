// Package stored says what the collector keeps across restarts, under which keys, and whose it is after
// the config has changed. It reads through the function that it is given, and returns what to write.
package stored

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/lockout"
	"modbus-collector/collector/internal/presence"
)

// Load returns what is stored under a key, or nil.
type Load func(key string) []byte

// Entry is one key and what to store under it.
type Entry struct {
	Key   string
	Value []byte
}

// Place is where a device is wired.
type Place struct {
	URL     string `json:"url"`
	Address int    `json:"address"`
}

func (p Place) String() string { return fmt.Sprintf("%s address %d", p.URL, p.Address) }

// nameKey is where the name of the device that was last at the place is stored. No device's name has a space.
func (p Place) nameKey() string { return "device at " + p.String() }

// Who is a device as the config has it.
type Who struct {
	Name, Map string
	Place
}

// Device is what is stored under a device's name. Its JSON is part of the
// store's format: add fields, but never rename one or change its meaning.
type Device struct {
	// MapAndAddress, as in lmv5@1, and URL say which device the rest is about.
	MapAndAddress string        `json:"identity"`
	URL           string        `json:"url,omitempty"`
	Unit          presence.Unit `json:"unit,omitempty"`
	Offline       bool          `json:"offline,omitempty"`
	// Raised holds the map's event rules that are announced and not cleared.
	Raised map[string]bool `json:"raised,omitempty"`
	lockout.State
	EEPROM control.EEPROMWrites `json:"eeprom,omitempty"`
	// Format1Lease is only read: see Leases.
	Format1Lease *format1Lease `json:"lease,omitempty"`
}

// WithTimes returns a copy with its times on another clock.
func (d Device) WithTimes(convert func(time.Time) time.Time) Device {
	d.State, d.EEPROM = d.State.WithTimes(convert), d.EEPROM.WithTimes(convert)
	return d
}

func (d *Device) hasAddress(address int) bool {
	return strings.HasSuffix(d.MapAndAddress, fmt.Sprint("@", address))
}

// Recall returns a device's state, and whether it must be stored again because the config has changed.
// What was last stored for its place is its own, under whatever name. Otherwise it gets what its name has.
func Recall(load Load, who Who) (d Device, changed bool, err error) {
	if earlier := string(load(who.nameKey())); earlier != "" && earlier != who.Name {
		if json.Unmarshal(load(earlier), &d) != nil || d.URL != who.URL || !d.hasAddress(who.Address) {
			d = Device{}
		}
	}
	renamed := d.MapAndAddress != ""
	if state := load(who.Name); !renamed && len(state) > 0 {
		err = json.Unmarshal(state, &d)
		if err != nil {
			d = Device{}
		}
	}
	mapAndAddress := fmt.Sprintf("%s@%d", who.Map, who.Address)
	changed = renamed || d.MapAndAddress != "" &&
		(d.MapAndAddress != mapAndAddress || d.URL != who.URL || string(load(who.nameKey())) != who.Name)
	if !d.hasAddress(who.Address) {
		d.ForgetUnit()
		d.Unit, d.Format1Lease = nil, nil
	} else if d.MapAndAddress != mapAndAddress {
		d.ForgetHistories() // another map may read them in another way
	}
	d.MapAndAddress, d.URL = mapAndAddress, who.URL
	return d, changed, err
}

// NameEntry notes which device is at its place, so that its state outlasts a change of name.
func NameEntry(who Who) Entry { return Entry{who.nameKey(), []byte(who.Name)} }
