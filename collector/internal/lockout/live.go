package lockout

import (
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/devicemaps"
)

// watchLockout announces the beginning and the end of a lockout that the values show.
func (t *Tracker) watchLockout(locked bool, f *Facts, d *Decision) {
	if t.State.OfAnotherUnit {
		t.endFault(d)
	}
	if !locked && t.endedBeforeAnnounced() {
		t.announceOverheard(f.Now, d)
	}
	if t.State.Lockout != nil && (!locked || t.State.OfAnotherUnit || t.lockedOutAnew()) {
		d.Raise(event.Ended(*t.State.Lockout))
		t.State.Lockout = nil
		t.requestSweeps(f.Now)
	}
	t.State.OfAnotherUnit = false
	if !locked || t.State.Lockout != nil {
		t.lockedSince = time.Time{}
		return
	}
	if t.lockedSince.IsZero() {
		t.lockedSince = t.firstSight(f.Now)
		if t.code != nil && !t.values.ReadSince(f.Now, t.code) {
			d.ReadNow = append(d.ReadNow, t.code)
		}
	}
	if t.listening != nil {
		if !t.waitsForMaster(f.Now) {
			t.announceOverheard(f.Now, d)
		}
	} else if !t.waitsForCode(f.Now) {
		t.announceLockout(f.Now, d)
	}
}

// onlyCodeCleared reports whether an announced lockout has lost its error code, while the rest of its condition holds.
// The code and the alarm come in different reads, and the alarm decides.
func (t *Tracker) onlyCodeCleared() bool {
	if t.State.Lockout == nil {
		return false
	}
	holds, _ := t.values.Holds(t.triggerWithoutCode.when)
	return holds
}

// lockedOutAnew reports whether the announced lockout now has another code.
// Without a history, that is the only trace of a reset and a new lockout between two polls.
func (t *Tracker) lockedOutAnew() bool {
	announced := t.State.Lockout.Code
	return t.rule.History == nil && t.codeBelongsToLockout() &&
		announced != nil && *announced != t.values.Sample(t.code).Int
}

// codeBelongsToLockout reports whether the trigger was read after the code last changed.
// If not, the burner may have been reset in between, and the code be that of a fault.
func (t *Tracker) codeBelongsToLockout() bool {
	return t.values.HasError() && t.values.ReadSince(t.codeChangedAt, t.trigger.points...)
}

// waitsForCode reports whether a lockout has no error code yet, and one may still come.
// A control that is starting can pass through its lockout phase with no error.
func (t *Tracker) waitsForCode(now time.Time) bool {
	if t.code == nil || t.values.Sample(t.code).Quality == devicemaps.Unsupported {
		return false
	}
	hasCode := t.values.HasError() && t.values.ReadSince(t.lockedSince, t.code)
	return !hasCode && now.Sub(t.lockedSince) < t.values.Map.Timing.Settle
}

func (t *Tracker) announceLockout(now time.Time, d *Decision) {
	e := t.describeError(event.Lockout)
	t.State.Lockout = new(e)
	t.State.SpentCode = e.Code
	t.State.Count.add()
	e.Time = t.lockedSince
	e.Phases = t.trail.phases()
	t.lockedSince = time.Time{}
	t.pendingFault = nil
	t.announcedAt = now
	t.expectRecord(e, now)
	d.Raise(e)
}

// describeError describes the error now shown, with the output that the burner had when it happened.
func (t *Tracker) describeError(kind string) event.Event {
	e := event.Describe(kind, t.sampleOfThisError)
	if !t.values.HasError() || t.listening != nil && e.Code == nil {
		return event.Event{Kind: kind, Fuel: e.Fuel, FuelText: e.FuelText}
	}
	e.Output, e.OutputStage = t.trail.outputIn(e.Phase)
	e.Explain(t.values.Map)
	return e
}

// showsErrorOf reports whether the burner now shows an event's error code.
func (t *Tracker) showsErrorOf(e *event.Event) bool {
	return e.Code != nil && t.values.HasError() && *e.Code == t.values.Sample(t.code).Int
}
