package lockout

import (
	"time"

	"modbus-collector/collector/internal/event"
)

// faultDelay is how long an error has to turn into a lockout before it is announced as a fault.
const faultDelay = time.Second

// watchFault announces the beginning and the end of an error that is no lockout.
func (t *Tracker) watchFault(locked, lockoutPending bool, now time.Time, d *Decision) {
	s, code := &t.State, t.values.Sample(t.code)
	if !code.Good() {
		return
	}
	if locked && s.Lockout != nil && t.codeBelongsToLockout() {
		s.SpentCode = new(code.Int)
	} else if !locked && s.SpentCode != nil && *s.SpentCode != code.Int {
		s.SpentCode = nil
	}
	if fault := t.pendingFault; fault != nil && !locked {
		stayedFault := !lockoutPending && t.values.ReadSince(fault.Time.Add(faultDelay), t.trigger.points...)
		if stayedFault || !t.showsErrorOf(fault) {
			d.Raise(*fault)
			s.Fault = fault
			t.pendingFault = nil
			t.expectRecord(*fault, now)
		}
	}
	if s.Fault != nil && !t.showsErrorOf(s.Fault) {
		t.endFault(d)
	}
	if !locked && t.values.HasError() && t.pendingFault == nil && s.Fault == nil && s.SpentCode == nil {
		t.pendingFault = new(t.describeError(event.Fault))
		t.pendingFault.Time = now
	}
}

func (t *Tracker) endFault(d *Decision) {
	if t.State.Fault != nil {
		d.Raise(event.Ended(*t.State.Fault))
		t.State.Fault = nil
	}
}
