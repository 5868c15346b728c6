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

// Who is a device as the config has it.
type Who struct {
	Name, Map string
	Place
}

// Device is what is stored under a device's id. Its JSON is part of the
// store's format: add fields, but never rename one or change its meaning.
type Device struct {
	// Name is the device's latest. Formats 1 and 2 have none: there it is the id.
	Name string `json:"name,omitempty"`
	// Run is the one whose monotonic time the times are. Without it they are wall time.
	Run string `json:"run,omitempty"`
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

// NameOf returns the latest name of the device with an id, or "".
func NameOf(load Load, id string) string {
	d, _ := loadDevice(load, id)
	return d.Name
}

// WithTimes returns a copy with its times on another clock.
func (d Device) WithTimes(convert func(time.Time) time.Time) Device {
	d.State, d.EEPROM = d.State.WithTimes(convert), d.EEPROM.WithTimes(convert)
	return d
}

func (d *Device) hasAddress(address int) bool {
	return strings.HasSuffix(d.MapAndAddress, fmt.Sprint("@", address))
}

// Recall returns the state under a device's id, less what no longer holds with the device's present config.
// It reports whether the state and the device's IndexEntries must be stored again.
func Recall(load Load, id string, who Who) (d Device, changed bool, err error) {
	d, err = loadDevice(load, id)
	mapAndAddress := fmt.Sprintf("%s@%d", who.Map, who.Address)
	changed = d.Name != who.Name || d.MapAndAddress != mapAndAddress || d.URL != who.URL ||
		string(load(placeKey(who.Place))) != id || string(load(nameKey(who.Name))) != id
	if !d.hasAddress(who.Address) {
		d.ForgetUnit()
		d.Unit, d.Format1Lease = nil, nil
	} else if d.MapAndAddress != mapAndAddress {
		d.ForgetHistories() // another map may read them in another way
	}
	d.Name, d.MapAndAddress, d.URL = who.Name, mapAndAddress, who.URL
	return d, changed, err
}

// TakeOver is Recall for a device whose unit is known to be the one that the state is about, wherever that was before.
// The state's Name is still the earlier one.
func TakeOver(load Load, id string, who Who) Device {
	d, _ := loadDevice(load, id)
	if !strings.HasPrefix(d.MapAndAddress, who.Map+"@") {
		d.ForgetHistories()
	}
	d.MapAndAddress, d.URL = fmt.Sprintf("%s@%d", who.Map, who.Address), who.URL
	return d
}

// loadDevice returns an empty state if there is none, or if it is unreadable.
func loadDevice(load Load, id string) (Device, error) {
	var d Device
	state := load(id)
	if len(state) == 0 {
		return d, nil
	}
	if err := json.Unmarshal(state, &d); err != nil {
		return Device{}, err
	}
	return d, nil
}
