package stored

import (
	"cmp"
	"fmt"
	"slices"

	"modbus-collector/collector/internal/presence"
	"modbus-collector/devicemaps"
)

// These keys hold the id of the device that last had the place, the name or the unit. No id has a space.
func placeKey(p Place) string    { return "device at " + p.String() }
func nameKey(name string) string { return "device named " + name }
func unitKey(key string) string  { return "device with unit " + key }

// IndexEntries returns what to store so that AssignIDs and IDOfUnit find the device again. unit is a Unit's Key.
func IndexEntries(id string, who Who, unit string) []Entry {
	entries := []Entry{{placeKey(who.Place), []byte(id)}, {nameKey(who.Name), []byte(id)}}
	if unit != "" {
		entries = append(entries, Entry{unitKey(unit), []byte(id)})
	}
	return entries
}

// IDOfUnit returns the id of the device whose state is about a unit, or "". identity is the map's.
func IDOfUnit(load Load, unit presence.Unit, identity []*devicemaps.Point) string {
	id := string(load(unitKey(unit.Key(identity))))
	if d, _ := loadDevice(load, id); id == "" || !d.Unit.Same(unit, identity) {
		return ""
	}
	return id
}

// AssignIDs returns the id of each device, by name. No two get the same, and none gets one that is in use.
//
// A device is the one that was last at its place, under whatever name. Failing that, it is the one that last had its
// name. Failing that, it is new, and its id is its name, with a suffix if that is already an id.
func AssignIDs(load Load, devices []Who, inUse []string) map[string]string {
	ids := map[string]string{}
	taken := slices.Clone(inUse)
	newID := func(load Load, who Who) string {
		id := who.Name
		for n := 2; slices.Contains(taken, id) || len(load(id)) > 0; n++ {
			id = fmt.Sprintf("%s~%d", who.Name, n) // no name has a tilde
		}
		return id
	}
	for _, find := range []func(Load, Who) string{idByPlace, idByName, newID} {
		for _, who := range devices {
			if ids[who.Name] != "" {
				continue
			}
			if id := find(load, who); id != "" && !slices.Contains(taken, id) {
				ids[who.Name] = id
				taken = append(taken, id)
			}
		}
	}
	return ids
}

func idByPlace(load Load, who Who) string {
	id := string(load(placeKey(who.Place)))
	if id == "" {
		return ""
	}
	d, err := loadDevice(load, id)
	if err == nil && (d.URL != who.URL || !d.hasAddress(who.Address)) {
		return "" // it has moved since
	}
	return id
}

func idByName(load Load, who Who) string { return IDOf(load, who.Name) }

// IDOf returns the id of the device that last had a name, or "" if that device has been renamed since.
// A name that nothing is stored about is its own id.
func IDOf(load Load, name string) string {
	id := cmp.Or(string(load(nameKey(name))), name)
	if d, _ := loadDevice(load, id); d.Name != "" && d.Name != name {
		return ""
	}
	return id
}
