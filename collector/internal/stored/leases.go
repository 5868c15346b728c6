package stored

import (
	"encoding/json"
	"slices"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/devicemaps"
)

// leasesKey holds all leases, as one JSON list.
const leasesKey = "all leases"

// Lease is the one record of a lease.
type Lease struct {
	Name string `json:"name"`
	Place
	// Unit is the burner that the lease was taken on, where its map can tell.
	Unit presence.Unit `json:"unit,omitempty"`
	control.Lease
	// Run is the one whose monotonic time the stored times are. Without it they are wall time.
	Run string `json:"run,omitempty"`
	// UnitIsGone says that another unit has taken its place.
	UnitIsGone bool `json:"unit_is_gone,omitempty"`
	// Reported says that the log has told that no device will end this lease.
	Reported bool `json:"reported,omitempty"`

	// held says that a running device has the lease.
	held bool
}

// Leases is every lease that has not ended, whether or not its device is still in the config. It is not safe for
// concurrent use.
type Leases struct {
	records []*Lease
	// imported are the keys of format 1 that the records replace.
	imported []string
}

// LoadLeases reads the records, and puts their times on the collector's own clock.
func LoadLeases(load Load, fromRun func(run string) func(time.Time) time.Time) (*Leases, error) {
	l := &Leases{}
	var err error
	if list := load(leasesKey); len(list) > 0 {
		err = json.Unmarshal(list, &l.records)
	}
	l.records = slices.DeleteFunc(l.records, func(r *Lease) bool { return r == nil })
	for _, r := range l.records {
		r.Lease = r.WithTimes(fromRun(r.Run))
	}
	l.importListed(load, fromRun(""))
	return l, err
}

// Take gives each device the lease that is its own, or nil: first by its place, then by its name and address, as after
// an adapter has got another name.
func (l *Leases) Take(devices []Who) []*Lease {
	taken := make([]*Lease, len(devices))
	for _, owns := range []func(Who, *Lease) bool{
		func(who Who, r *Lease) bool { return r.Place == who.Place && r.MayBeRemote() },
		func(who Who, r *Lease) bool { return r.Name == who.Name && r.Address == who.Address && r.MayBeRemote() },
		func(who Who, r *Lease) bool { return r.Place == who.Place },
		func(who Who, r *Lease) bool { return r.Name == who.Name && r.Address == who.Address },
	} {
		for i, who := range devices {
			if taken[i] == nil {
				taken[i] = l.take(func(r *Lease) bool { return !r.UnitIsGone && owns(who, r) })
			}
		}
	}
	return taken
}

// TakeByUnit returns the lease on a unit that has turned up at another place, or nil.
func (l *Leases) TakeByUnit(unit presence.Unit, identity []*devicemaps.Point) *Lease {
	return l.take(func(r *Lease) bool { return r.MayBeRemote() && r.Unit.Same(unit, identity) })
}

func (l *Leases) take(owns func(*Lease) bool) *Lease {
	for _, r := range l.records {
		if !r.held && owns(r) {
			r.held = true
			return r
		}
	}
	return nil
}

// Put makes a device's record say what its lease is now. It returns the record, or nil if there is nothing to remember.
func (l *Leases) Put(r *Lease, who Who, unit presence.Unit, lease control.Lease) *Lease {
	if lease.Empty() {
		l.records = slices.DeleteFunc(l.records, func(other *Lease) bool { return other == r })
		return nil
	}
	if r == nil {
		r = &Lease{}
		l.records = append(l.records, r)
	}
	*r = Lease{Name: who.Name, Place: who.Place, Unit: unit, Lease: lease, held: true}
	return r
}

// Leave notes that no running device has the lease any more. If its unit is gone, only that unit can take it again.
func (l *Leases) Leave(r *Lease, unitIsGone bool) { r.held, r.UnitIsGone = false, unitIsGone }

// Abandoned returns, once each, the leases that no running device will end.
func (l *Leases) Abandoned() (abandoned []Lease) {
	for _, r := range l.records {
		if !r.held && r.MayBeRemote() && !r.Reported {
			r.Reported, abandoned = true, append(abandoned, *r)
		}
	}
	return abandoned
}

// Entries returns what to store, in this order, with the times as those of a run.
func (l *Leases) Entries(run string, convert func(time.Time) time.Time) []Entry {
	records := make([]Lease, len(l.records))
	for i, r := range l.records {
		records[i] = *r
		records[i].Lease = r.WithTimes(convert)
		records[i].Run = run
	}
	list, _ := json.Marshal(records) // only a clock beyond the year 9999 fails, and nil leaves what is stored
	entries := []Entry{{leasesKey, list}}
	for _, key := range l.imported {
		entries = append(entries, Entry{key, []byte("null")})
	}
	l.imported = nil
	return entries
}
