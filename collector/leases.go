package collector

import (
	"slices"
	"sync"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/stored"
	"modbus-collector/devicemaps"
)

// LeaseEnd returns when our remote control of a device runs out, or the zero time if we hold none.
func (c *Collector) LeaseEnd(name string) time.Time {
	d := c.device(name)
	if d == nil {
		return time.Time{}
	}
	if end := d.lease.end.Load(); end != nil {
		return *end
	}
	return time.Time{}
}

// resumeLeases gives devices that are about to start their stored leases.
func (c *Collector) resumeLeases(devices []*device) {
	// A listener cannot end a lease.
	devices = slices.DeleteFunc(slices.Clone(devices), func(d *device) bool { return d.listenOnly })
	journals := make([]*journal, len(devices))
	for i, d := range devices {
		journals[i] = &d.journal
	}
	for i, record := range c.leases.handOut(journals) {
		if record != nil {
			devices[i].resumeLease(record)
		}
	}
}

// leaseBook lets all buses share the stored leases.
type leaseBook struct {
	options Options
	clock   wallClock

	mu     sync.Mutex
	leases *stored.Leases // nil until the first devices start
}

// handOut returns the lease of each of these devices, or nil. It logs the leases that no device takes.
func (b *leaseBook) handOut(devices []*journal) []*stored.Lease {
	b.mu.Lock()
	defer b.mu.Unlock()
	load, changed := b.options.Store.Load, false
	if b.leases == nil {
		var err error
		b.leases, err = stored.LoadLeases(load, b.clock.fromStored)
		if err != nil {
			b.options.Log.Error("the stored leases are unreadable, so a burner may be left in remote mode",
				"error", err, "check", "the mode of each burner")
		}
	}
	who := make([]stored.Who, len(devices))
	for i, d := range devices {
		who[i] = d.who
		changed = b.leases.Import(load, who[i], d.recalled, b.clock.fromStored("")) || changed
	}
	records := b.leases.Take(who)
	if b.reportAbandoned() || changed {
		b.commit()
	}
	return records
}

func (b *leaseBook) reportAbandoned() bool {
	abandoned := b.leases.Abandoned()
	for _, lease := range abandoned {
		b.options.Log.Error("a burner that was left in remote mode is no longer polled, "+
			"so only its own timeout returns it to local",
			"device", lease.Name, "stored", lease.String(), "check", "its mode at the burner, or put it back in the config")
	}
	return len(abandoned) > 0
}

func (b *leaseBook) commit() (done <-chan error) {
	for i, entry := range b.leases.Entries(b.clock.run(), b.clock.toStored) {
		if result := b.options.Store.Commit(entry.Key, entry.Value, nil); i == 0 {
			done = result
		}
	}
	return done
}

// put stores a device's lease, and returns its record.
func (b *leaseBook) put(
	record *stored.Lease, who stored.Who, unit presence.Unit, lease control.Lease,
) (*stored.Lease, <-chan error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	record = b.leases.Put(record, who, unit, lease)
	return record, b.commit()
}

// leave gives a record back: its device stops, or is another unit now.
func (b *leaseBook) leave(record *stored.Lease, unitIsGone bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.leases.Leave(record, unitIsGone)
	if unitIsGone {
		b.reportAbandoned()
		b.commit()
	}
}

// takeByUnit returns the lease on the unit that a device has turned out to be, or nil.
func (b *leaseBook) takeByUnit(unit presence.Unit, identity []*devicemaps.Point) *stored.Lease {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.leases.TakeByUnit(unit, identity)
}
