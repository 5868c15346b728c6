package collector

import (
	"fmt"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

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
	// A device may have kept its operation and setpoints from an earlier time in remote mode.
	operation, isTarget := remote.Targets[s.point]
	if s.point == remote.Operation {
		operation = int64(s.words[0])
	} else if !isTarget {
		operation = remote.Neutral
	}
	if s.point == remote.Operation || s.point == remote.Mode && isLocal {
		if result := d.checkStanding(operation, s.units); !result.ok() {
			return result
		}
	}
	result := outcome{WriteUnchanged, "the device is already remote"}
	if isLocal {
		result = d.enterRemote(s.by)
	}
	if result.ok() && remote.Operation != nil && (isTarget && !d.memory.Lease.Operation || s.point == remote.Mode && isLocal) {
		if step := d.putIfDifferent(code(remote.Operation, operation, s.by)); !step.ok() {
			result = step
		}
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

// checkStanding refuses an operation that would make a setpoint count which is outside the config's bounds.
func (d *device) checkStanding(operation int64, units decode.Units) outcome {
	for _, p := range d.Map.Points {
		counts, isTarget := d.Map.Remote.Targets[p]
		bounds := d.Writable[p.Name]
		if !isTarget || counts != operation || bounds == (Bounds{}) {
			continue
		}
		for _, needed := range append(slices.Clone(p.Follows), p) {
			if _, err := d.readNow(needed); err != nil {
				return refused("%s could not be read: %v", needed.Name, err)
			}
		}
		if standing := d.sample(p); standing.Good() {
			if breach := bounds.breach(standing.In(units)); breach != "" {
				return refused("%s stands at %s, %s; write that first", p.Name, standing.In(units), breach)
			}
		}
	}
	return outcome{result: WriteDone}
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
