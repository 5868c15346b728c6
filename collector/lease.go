package collector

import (
	"fmt"
	"time"
)

const (
	releaseRetry = 5 * time.Second
	ranOut       = "the lease ran out"
)

// lease is our hold on a burner's remote mode. Polling feeds the burner's own
// watchdog, so only the lease can return it to local when a commander dies.
type lease struct {
	Until time.Time `json:"until"`
	// Operation says that the commander has chosen the operation, which setpoints then leave alone.
	Operation bool `json:"operation,omitempty"`
	// Lost says that the burner left remote mode without us. Until the commander has
	// paused for a whole lease, its renewals do not put the burner back.
	Lost bool `json:"lost,omitempty"`
	// switching is set while we change the mode ourselves, and warned once a release has failed.
	switching, warned bool
}

// resume puts a stored lease on the monotonic clock, no further off than a new one.
func (l *lease) resume(longest time.Duration) {
	l.Until = time.Now().Add(min(time.Until(l.Until), longest))
}

// LeaseEnd returns when our remote control of a device runs out, or the zero time if we hold none.
func (c *Collector) LeaseEnd(name string) time.Time {
	d := c.device(name)
	if d == nil {
		return time.Time{}
	}
	d.bus.mu.Lock()
	defer d.bus.mu.Unlock()
	return d.leaseEnd
}

func (d *device) setLease(l *lease) {
	d.memory.Lease = l
	d.bus.mu.Lock()
	defer d.bus.mu.Unlock()
	if d.leaseEnd = (time.Time{}); l != nil && !l.Lost {
		d.leaseEnd = l.Until
	}
}

// watchLease notices that a burner which we hold has gone back to local.
func (d *device) watchLease(now time.Time) {
	l := d.memory.Lease
	if l == nil || l.Lost || l.switching || d.Map.Remote == nil {
		return
	}
	if mode := d.sample(d.Map.Remote.Mode); mode.Good() && mode.Int == d.Map.Remote.Local && now.Before(l.Until) {
		l.Lost = true
		d.setLease(l)
		d.log().Warn("the device has left remote mode without us; it is not put back")
		d.commit(now, d.leaseEvent(outcome{WriteUnchanged, "the device left remote mode by itself or by an operator's hand"}))
	}
}

func (d *device) leaseEvent(result outcome) Event {
	remote := d.Map.Remote
	return writeEvent(WriteRequest{Point: remote.Mode.Name, Value: fmt.Sprint(remote.Local), Source: "lease"}, result)
}

// release returns the burner to local, and ends the lease if that worked.
func (d *device) release() outcome {
	l := d.memory.Lease
	remote, started := d.Map.Remote, time.Now()
	l.switching = true
	// It is written even if it reads local: our own switch to remote may not show yet.
	result := labelled(remote.Mode, d.put(code(remote.Mode, remote.Local, time.Time{})))
	l.switching = false
	if mode := d.sample(remote.Mode); result.ok() || mode.Good() && mode.Int == remote.Local && d.readSince(started, remote.Mode) {
		d.setLease(nil)
	}
	d.commit(time.Now())
	return result
}

// endLease releases a lease that has run out, and records that.
func (d *device) endLease(why string) {
	l := d.memory.Lease
	if l.Lost || d.Map.Remote == nil {
		d.setLease(nil)
		d.commit(time.Now())
		return
	}
	result := d.release()
	d.releaseAt = time.Now().Add(releaseRetry)
	switch {
	case d.memory.Lease == nil:
		d.log().Info("the device is back in local mode", "because", why)
		result.reason = why + ", so the device is back in local mode"
	case l.warned:
		return
	default:
		l.warned = true
		d.log().Error("the device could not be returned to local mode; trying again while the collector runs", "because", why, "error", result.reason)
		result.reason = why + ", but " + result.reason
	}
	d.commit(time.Now(), d.leaseEvent(result))
}

// tendLeases ends the leases that have run out, and returns when the next one does.
func (b *bus) tendLeases() (next time.Time) {
	for _, d := range b.devices {
		if d.memory.Lease == nil || d.status != StatusOnline {
			continue
		}
		due := d.memory.Lease.Until
		if d.releaseAt.After(due) {
			due = d.releaseAt
		}
		if !time.Now().Before(due) {
			d.endLease(ranOut)
		}
		next = earliest(next, due)
	}
	return next
}

func (d *device) endLeaseOnStop() {
	l := d.memory.Lease
	if l == nil || l.Lost {
		return
	}
	// If the device cannot be reached now, the next start finds the lease run out.
	why := "the collector stopped polling this bus"
	if !time.Now().Before(l.Until) {
		why = ranOut
	}
	l.Until, l.warned = time.Now(), false
	d.commit(time.Now())
	d.endLease(why)
}
