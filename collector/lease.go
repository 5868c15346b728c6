package collector

import (
	"fmt"
	"sync/atomic"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/stored"
)

// lateSwitchPoll is how often the mode is read while a switch to remote mode may still land.
const lateSwitchPoll = 2 * time.Second

// heldLease is a device's side of its stored lease.
type heldLease struct {
	book *leaseBook
	// record is the lease's place in the book, and saved what it says.
	record *stored.Lease
	saved  control.Lease
	// problem says, for people, that a stored lease cannot be ended.
	problem string
	// end is for other goroutines. It is nil while no lease runs.
	end atomic.Pointer[time.Time]
}

// resumeLease takes over a stored lease.
func (d *device) resumeLease(record *stored.Lease) {
	d.lease.record = record
	if d.Map.Remote != nil {
		d.control.Resume(record.Lease, time.Now())
		d.lease.saved = d.control.Lease
		d.served.Resume(record.Client)
		d.publishLease()
	} else if record.MayBeRemote() {
		// The record is kept, so that the right map can still end the lease.
		d.lease.problem = fmt.Sprintf("the burner was left in remote mode, and the map %s has no `remote`, "+
			"so it cannot be returned to local", d.Map.Name)
		d.log().Error(d.lease.problem+"; polling keeps its own timeout from doing that",
			"check", "its mode at the burner, or put the earlier map back in the config")
		d.commit(event.Event{Kind: EventWrite, Source: "lease", Result: WriteFailed, Text: d.lease.problem})
	}
}

func (d *device) saveLease() (done <-chan error) {
	if lease := d.control.Lease; lease != d.lease.saved && (!lease.Empty() || !d.lease.saved.Empty()) {
		d.lease.record, done = d.lease.book.put(d.lease.record, d.journal.who, d.identity.Unit, lease)
		d.lease.saved = lease
	}
	return done
}

// flushControl stores and logs what the controller has decided since the last call.
func (d *device) flushControl() {
	d.saveLease()
	d.report(d.control.TakeReport())
	d.publishLease()
	if d.control.AwaitsLateSwitch() {
		d.queue.Want(d.Map.Remote.Mode, time.Now().Add(lateSwitchPoll))
	}
}

func (d *device) publishLease() {
	d.setHealth(func(h *DeviceHealth) { h.RemoteWithoutLease = d.control.RemoteWithoutLease() })
	if d.control.Lease.Running() {
		d.lease.end.Store(new(d.control.Lease.Until))
	} else {
		d.lease.end.Store(nil)
	}
}

// observeMode shows the controller the mode that was just read.
func (d *device) observeMode(now time.Time) {
	mode := d.table.Sample(d.Map.Remote.Mode)
	if !mode.Good() {
		return
	}
	if mode.Int != d.Map.Remote.Local && !d.control.Lease.MayBeRemote() {
		d.takeLeaseOfUnit(now)
	}
	d.control.Observe(mode.Int, now)
	d.flushControl()
}

// takeLeaseOfUnit looks for a lease that was taken on this unit at another place, as before two adapters swapped names.
func (d *device) takeLeaseOfUnit(now time.Time) {
	if d.identity.SameUnitAt(now).IsZero() {
		return
	}
	if record := d.lease.book.takeByUnit(d.identity.Unit, d.Map.Identity); record != nil {
		d.lease.book.put(d.lease.record, d.journal.who, d.identity.Unit, control.Lease{State: control.Free})
		d.lease.record, d.lease.saved = record, record.Lease
		d.control.Inherit(record.Lease, now)
	}
}

// checkLeasedUnit gives up a lease that was found by the device's place, if another unit is there now.
func (d *device) checkLeasedUnit(now time.Time) {
	if d.lease.record != nil && d.lease.record.Unit.Differs(d.identity.Unit, d.Map.Identity) {
		d.replacements++
		d.giveUpLease(now)
	}
}

// giveUpLease is for when another unit has taken the device's place.
func (d *device) giveUpLease(now time.Time) {
	if d.lease.record != nil && d.lease.record.MayBeRemote() {
		d.lease.book.leave(d.lease.record, true)
		d.lease.record = nil
	}
	d.control.UnitReplaced(now)
	d.flushControl()
}
