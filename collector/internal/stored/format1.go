package stored

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"modbus-collector/collector/internal/control"
)

// Format 1 kept a lease twice: in its device's state, and under a key for its place. format1Places listed those keys.
const (
	format1Places = "places of leases"
	format1Prefix = "lease at "
)

type format1Lease struct {
	Until     time.Time `json:"until"`
	Operation bool      `json:"operation,omitempty"`
	Lost      bool      `json:"lost,omitempty"`
}

func (l *Leases) addFormat1(name string, place Place, old *format1Lease, convert func(time.Time) time.Time) {
	lease := control.Lease{
		State: control.Held, Until: convert(old.Until), LastRequest: convert(old.Until), OperationChosen: old.Operation,
	}
	if old.Lost {
		lease.State = control.Overridden
	}
	l.records = append(l.records, &Lease{Name: name, Place: place, Lease: lease})
}

func (l *Leases) importPlace(load Load, place Place, convert func(time.Time) time.Time) {
	key := format1Prefix + place.String()
	var old *format1Lease
	if json.Unmarshal(load(key), &old) == nil && old != nil && !slices.Contains(l.imported, key) {
		l.addFormat1("", place, old, convert)
		l.imported = append(l.imported, key)
	}
}

func (l *Leases) importListed(load Load, convert func(time.Time) time.Time) {
	var keys []string
	_ = json.Unmarshal(load(format1Places), &keys) // there may be none
	for _, key := range keys {
		const word = " address "
		if i := strings.LastIndex(key, word); i >= 0 {
			address, _ := strconv.Atoi(key[i+len(word):])
			l.importPlace(load, Place{strings.TrimPrefix(key[:i], format1Prefix), address}, convert)
		}
	}
	if len(keys) > 0 {
		l.imported = append(l.imported, format1Places)
	}
}

// Import takes over what format 1 stored of a device's lease. It reports whether the leases must be stored.
func (l *Leases) Import(load Load, who Who, d *Device, convert func(time.Time) time.Time) bool {
	l.importPlace(load, who.Place, convert)
	old := d.Format1Lease
	d.Format1Lease = nil
	if old == nil {
		return len(l.imported) > 0
	}
	i := slices.IndexFunc(l.records, func(r *Lease) bool {
		return r.Name == "" && r.Address == who.Address && r.Until.Sub(convert(old.Until)).Abs() < time.Second
	})
	// A place that has an empty record saw the lease end, under another name.
	if i >= 0 {
		l.records[i].Name = who.Name
	} else if len(load(format1Prefix+who.String())) == 0 {
		l.addFormat1(who.Name, who.Place, old, convert)
	}
	return true
}
