package lockout

import (
	"slices"
	"time"

	"modbus-collector/devicemaps"
)

// zeroWatch times the readings that would end an error only by being 0.
type zeroWatch struct {
	// blankSince is when all the witnesses began to read 0, and endingSince when only some did.
	blankSince, endingSince time.Time
}

// zerosMayBeBlank reports whether the standing lockout or fault seems over, but only by zeros that may be a blank
// reading. A device that starts, or a gateway that has lost it, gives zeros, and they begin and end between any two
// reads. So:
//   - While some witness is not 0, the end counts once all have been read again.
//   - While all are 0, it counts after the map's settling time, and not at all if the counters are 0 too.
func (t *Tracker) zerosMayBeBlank(locked bool, f *Facts, d *Decision) bool {
	// A sign that is not 0, and still speaks against the lockout, is no blank.
	surelyFree := slices.ContainsFunc(t.rule.When, func(term devicemaps.Term) bool {
		s := t.values.Sample(term.Point)
		return s.Good() && !t.isZero(term.Point) && !term.Matches(s.Int, s.Text)
	})
	endsLockout := t.State.Lockout != nil && !locked && !surelyFree
	endsFault := (t.State.Fault != nil || t.candidate != nil) && t.isZero(t.code)
	if !endsLockout && !endsFault {
		t.zeros = zeroWatch{}
		return false
	}
	// A point that is never read, as one that the config leaves out, is no witness.
	witnesses := slices.DeleteFunc(slices.Clone(t.witnesses), func(p *devicemaps.Point) bool {
		s := t.values.Sample(p)
		return !s.Good()
	})
	// While an alarm is still on, a code of 0 is as doubtful as all zeros.
	alarmStands := endsLockout && slices.ContainsFunc(t.rule.When, func(term devicemaps.Term) bool {
		s := t.values.Sample(term.Point)
		return term.Point != t.code && s.Good() && !t.isZero(term.Point) && term.Matches(s.Int, s.Text)
	})
	if alarmStands || !slices.ContainsFunc(witnesses, func(p *devicemaps.Point) bool { return !t.isZero(p) }) {
		t.candidate = nil // half a blank reading makes a lockout look like a fault
		t.zeros.endingSince = (time.Time{})
		if t.zeros.blankSince.IsZero() {
			t.zeros.blankSince, d.ReadNow = f.Now, witnesses
		}
		return !t.zerosHaveLasted(t.zeros.blankSince, f)
	}
	t.zeros.blankSince = (time.Time{})
	if t.zeros.endingSince.IsZero() {
		t.zeros.endingSince, d.ReadNow = f.Now, witnesses
	}
	return !t.values.ReadSince(t.zeros.endingSince.Add(time.Nanosecond), witnesses...)
}

// zerosHaveLasted reports whether zeros are true: they have lasted for the settling time, and the counters have been
// read meanwhile and are not 0.
func (t *Tracker) zerosHaveLasted(since time.Time, f *Facts) bool {
	starts := t.values.Named(devicemaps.StartupCount)
	countersRead := !starts.Good() || t.passive != nil || t.values.ReadSince(since, starts.Point)
	return !f.Blank && countersRead && f.Now.Sub(since) >= t.values.Map.Timing.Settle
}

// signsMayBeBlank reports whether a lockout is seen only by zeros, such as phase 0, that were read before its error
// code. They may have been a blank reading beside a mere fault, so they are read once more.
func (t *Tracker) signsMayBeBlank(f *Facts, d *Decision) bool {
	if t.code == nil || f.Read.Has(t.code) && f.Read.Has(t.signs...) ||
		slices.ContainsFunc(t.signs, func(p *devicemaps.Point) bool { return !t.isZero(p) }) {
		return false
	}
	if t.explainedAt.Before(t.lockedSince) {
		t.explainedAt, d.ReadNow = f.Now, append(d.ReadNow, t.signs...)
	}
	return !t.values.ReadSince(t.explainedAt.Add(time.Nanosecond), t.signs...)
}

func (t *Tracker) isZero(p *devicemaps.Point) bool {
	s := t.values.Sample(p)
	return s.Good() && s.Int == 0 && (p.Kind == devicemaps.KindInteger || p.Kind == devicemaps.KindBool)
}
