package lockout

import (
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/devicemaps"
)

// faultPatience lets an error show whether it is a lockout before it is called a fault.
const faultPatience = time.Second

// describeError describes the error now shown, with the output that the burner had when it happened.
func (t *Tracker) describeError(kind string) event.Event {
	e := event.Describe(kind, t.ofThisError)
	if !t.values.HasError() || t.passive != nil && e.Code == nil {
		return event.Event{Kind: kind, Fuel: e.Fuel, FuelText: e.FuelText}
	}
	e.Output, e.OutputStage = t.trail.outputIn(e.Phase)
	e.Explain(t.values.Map)
	return e
}

// errorIsOfLockout reports whether a burner that seems locked out has been seen so since its code last changed.
// Otherwise it may have been reset, and show a mere fault.
func (t *Tracker) errorIsOfLockout() bool {
	return t.values.HasError() && t.values.ReadSince(t.codeChangedAt, t.signs...)
}

// onlyCodeCleared reports whether an announced lockout has lost its error code, while the rest of its rule still holds.
// The code and the alarm come in different reads, and the alarm decides.
func (t *Tracker) onlyCodeCleared() bool {
	if t.State.Lockout == nil {
		return false
	}
	holds, _ := t.values.Holds(t.withoutCode.When)
	return holds
}

func (t *Tracker) watchLockout(locked bool, f *Facts, d *Decision) {
	s := &t.State
	if s.OfAnotherUnit && s.Fault != nil {
		d.Raise(event.Ended(*s.Fault))
		s.Fault = nil
	}
	if !locked && t.endedWhileAwaited(f) {
		t.announceOverheard(f, d)
	}
	// Without a history, another code is the only trace of a reset and a new lockout between two polls.
	newCode := s.Lockout != nil && t.rule.History == nil && t.errorIsOfLockout() && s.Lockout.Code != nil &&
		*s.Lockout.Code != t.values.Sample(t.code).Int
	if s.Lockout != nil && (!locked || newCode || s.OfAnotherUnit) {
		d.Raise(event.Ended(*s.Lockout))
		s.Lockout = nil
		t.checkHistories(f.Now)
	}
	s.OfAnotherUnit = false
	if !locked || s.Lockout != nil {
		t.lockedSince = time.Time{}
		return
	}
	if t.lockedSince.IsZero() {
		t.lockedSince = f.Now
		if t.code != nil && !t.values.ReadSince(f.Now, t.code) {
			d.ReadNow = append(d.ReadNow, t.code)
		}
	}
	if t.passive != nil {
		if !t.awaitsError(f) {
			t.announceOverheard(f, d)
		}
		return
	}
	hasCode := t.code == nil || t.values.Sample(t.code).Quality == devicemaps.Unsupported ||
		t.values.HasError() && t.values.ReadSince(t.lockedSince, t.code)
	if !hasCode && f.Now.Sub(t.lockedSince) < t.values.Map.Timing.Settle {
		return
	}
	t.announceLockout(f, d)
}

func (t *Tracker) announceLockout(f *Facts, d *Decision) {
	s, e := &t.State, t.describeError(event.Lockout)
	s.Lockout, s.SpentCode = new(e), e.Code
	e.Time, e.Phases = t.lockedSince, t.trail.phases()
	t.lockedSince, t.candidate, t.announcedAt = time.Time{}, nil, f.Now
	s.Count.add()
	t.expectRecord(e, f.Now)
	d.Raise(e)
}

func (t *Tracker) watchFault(locked, lockoutMayFollow bool, now time.Time, d *Decision) {
	s, code := &t.State, t.values.Sample(t.code)
	if !code.Good() {
		return
	}
	shown := func(e *event.Event) bool { return e.Code != nil && *e.Code == code.Int }
	if locked && s.Lockout != nil && t.errorIsOfLockout() {
		s.SpentCode = new(code.Int)
	} else if s.SpentCode != nil && *s.SpentCode != code.Int && !locked {
		s.SpentCode = nil
	}
	if c := t.candidate; c != nil && !locked &&
		(!shown(c) || !lockoutMayFollow && t.values.ReadSince(c.Time.Add(faultPatience), t.signs...)) {
		d.Raise(*c)
		s.Fault, t.candidate = c, nil
		t.expectRecord(*c, now)
	}
	if s.Fault != nil && !shown(s.Fault) {
		d.Raise(event.Ended(*s.Fault))
		s.Fault = nil
	}
	if !locked && t.values.HasError() && t.candidate == nil && s.Fault == nil && s.SpentCode == nil {
		t.candidate = new(t.describeError(event.Fault))
		t.candidate.Time = now
	}
}

// announceRecovered tells of an error that was found after the fact.
func (t *Tracker) announceRecovered(e event.Event, d *Decision) {
	e.Recovered = true
	standing := t.State.Lockout
	if e.Kind != event.Lockout || standing == nil {
		d.Raise(e)
		d.Raise(event.Ended(e))
		return
	}
	// "cleared" would tell readers that the burner is free.
	if e.Code != nil && t.values.HasError() && *e.Code == t.values.Sample(t.code).Int {
		e.Stands = standing.Code == nil || *standing.Code != *e.Code
		// it is the one that stands
		t.State.Lockout = &event.Event{Kind: e.Kind, Code: e.Code, CodeText: e.CodeText, Text: e.Text}
	}
	d.Raise(e)
}
