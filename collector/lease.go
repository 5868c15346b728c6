package collector

import (
	"fmt"
	"time"

	"modbus-collector/devicemaps"
)

const releaseRetry = 5 * time.Second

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

func code(p *devicemaps.Point, value int64, by time.Time) setting {
	return setting{point: p, words: []uint16{uint16(value)}, by: by}
}

// writeLeased writes a point of remote control, first entering remote mode in the manuals' order.
func (d *device) writeLeased(s setting) outcome {
	remote := d.Map.Remote
	mode, err := d.readNow(remote.Mode)
	if err != nil {
		return refused("whether the device is in remote mode could not be read: %v", err)
	}
	held := d.memory.Lease != nil && !d.memory.Lease.Lost
	isLocal, toLocal := int64(mode[0]) == remote.Local, s.point == remote.Mode && int64(s.words[0]) == remote.Local
	switch {
	case !isLocal && !held:
		return refused("someone else has put the device in remote mode, and it is left alone")
	case toLocal && isLocal:
		d.setLease(nil)
		d.commit(time.Now())
		return outcome{WriteUnchanged, "the device is already local"}
	case toLocal:
		d.memory.Lease.Until = time.Now() // should this attempt fail, it is made again
		return d.release()
	case isLocal && d.memory.Lease != nil && s.point != remote.Mode:
		d.memory.Lease.Until = time.Now().Add(d.Lease)
		d.commit(time.Now())
		return refused("the device left remote mode by itself or by an operator's hand; to take it again, pause for %s or write %s", d.Lease, remote.Mode.Name)
	}
	result := outcome{WriteUnchanged, "the device is already remote"}
	if isLocal {
		result = d.enterRemote(s.by)
	}
	if operation, isTarget := remote.Targets[s.point]; result.ok() && isTarget && remote.Operation != nil && !d.memory.Lease.Operation {
		result = d.putIfDifferent(code(remote.Operation, operation, s.by))
	}
	if result.ok() && s.point != remote.Mode {
		result = d.put(s)
	}
	l := d.memory.Lease
	switch {
	case l == nil:
		return result
	case l.Lost && result.ok():
		return outcome{WriteFailed, "the device left remote mode during the write"}
	case result.ok():
		l.Until, l.Operation = time.Now().Add(d.Lease), l.Operation || s.point == remote.Operation
		result.reason += fmt.Sprintf("; remote control ends in %s unless renewed", d.Lease)
	case isLocal:
		l.Until = time.Now() // half of the way into remote mode is no place to stay
	}
	d.setLease(l)
	d.commit(time.Now())
	return result
}

func (d *device) enterRemote(by time.Time) outcome {
	l := &lease{Until: time.Now().Add(d.Lease), switching: true}
	defer func() { l.switching = false }()
	d.setLease(l)
	// Were we to crash after the write, only a stored lease would end it.
	if err := d.commitAndWait(); err != nil {
		d.setLease(nil)
		return refused("the lease could not be stored: %v", err)
	}
	return labelled(d.Map.Remote.Mode, d.put(code(d.Map.Remote.Mode, d.Map.Remote.Remote, by)))
}

func (d *device) putIfDifferent(s setting) outcome {
	if current, err := d.readNow(s.point); err == nil && current[0] == s.words[0] {
		return outcome{result: WriteUnchanged}
	}
	return labelled(s.point, d.put(s))
}

func labelled(p *devicemaps.Point, result outcome) outcome {
	if !result.ok() {
		result.reason = p.Name + ": " + result.reason
	}
	return result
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
			d.endLease("the lease ran out")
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
	l.Until, l.warned = time.Now(), false
	d.commit(time.Now())
	d.endLease("the collector stopped polling this bus")
}
