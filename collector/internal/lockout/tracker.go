// Package lockout turns what a burner reads into lockout and fault events, each announced once.
// It does no I/O and reads no clock. It never sees a blank reply: package blank has taken those out.
//
// There are three sources, and each later one only adds what the earlier ones have missed:
//   - the values as they are polled (live.go, fault.go; listening.go if another master polls),
//   - the burner's histories of error records (history.go, reconcile.go, expectation.go),
//   - the burner's own count of lockouts (counter.go, count.go).
package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/history"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Facts are what the tracker is told after each read, besides the table of values.
type Facts struct {
	Now  time.Time
	Read *plan.Read
	// SameUnitAt is the last time at which the burner is known to have been the one that State is about.
	SameUnitAt time.Time
}

// Decision is what the caller has to do.
type Decision struct {
	event.Report
	// Store says that State has changed. If there are events, State must be stored with them in any case.
	Store bool
	// ReadNow lists points to read ahead of all else.
	ReadNow []*devicemaps.Point
	// ConfirmUnit, if not zero, asks for the points that tell units apart to be read after this time.
	ConfirmUnit time.Time
}

// requireSameUnit reports whether the unit was identified after a time, and asks for that if not.
// A new record or count must wait for it, since an exchanged burner has other ones.
func (d *Decision) requireSameUnit(f *Facts, since time.Time) bool {
	if !f.SameUnitAt.Before(since) {
		return true
	}
	if since.After(d.ConfirmUnit) {
		d.ConfirmUnit = since
	}
	return false
}

// Tracker follows one burner.
type Tracker struct {
	State     State
	Histories []*History

	values      *values.Table
	rule        *devicemaps.LockoutRule
	phase, code *devicemaps.Point
	// trigger is the condition that counts as locked out. It is the rule's, or for a listener triggerWithoutCode.
	trigger, triggerWithoutCode trigger

	// listening is nil unless another master picks the reads.
	listening *listening
	counter   counterWatch
	trail     trail
	watched   watched

	// lockedSince is set from the first sight of a lockout until it is announced.
	lockedSince time.Time
	// pendingFault is an error that may still turn into a lockout.
	pendingFault  *event.Event
	lastCode      decode.Sample
	codeChangedAt time.Time

	contactAt, replacedAt, announcedAt time.Time
	// unitConfirmedAt is the last Facts.SameUnitAt that was not zero.
	unitConfirmedAt time.Time
}

// trigger is a condition for a lockout, and the points that it looks at.
type trigger struct {
	when   devicemaps.Condition
	points []*devicemaps.Point
}

// newTrigger leaves out the terms on a point, unless no other point would be left.
func newTrigger(when devicemaps.Condition, without *devicemaps.Point) trigger {
	others := slices.DeleteFunc(slices.Clone(when), func(term devicemaps.Term) bool {
		return without != nil && term.Point == without
	})
	if len(others.Points()) > 0 {
		when = others
	}
	return trigger{when, when.Points()}
}

// New returns a tracker that goes on from a stored state.
func New(table *values.Table, state State, now time.Time) *Tracker {
	m := table.Map
	// A wrong clock must not keep a record expected for long, or drop it at once.
	limitAge := func(at time.Time) time.Time { return now.Add(-min(max(0, now.Sub(at)), slowSweepPeriod)) }
	t := &Tracker{
		State: state.WithTimes(limitAge), values: table, rule: m.Lockout,
		phase: m.Point(devicemaps.Phase), code: m.Point(devicemaps.ErrorCode),
	}
	t.trigger = newTrigger(m.Lockout.When, nil)
	t.triggerWithoutCode = newTrigger(m.Lockout.When, t.code)
	for _, h := range m.Histories {
		t.Histories = append(t.Histories, &History{History: h})
	}
	t.resetHistories()
	return t
}

// resetHistories ends all sweeps, and points each history to its part of State.
func (t *Tracker) resetHistories() {
	for _, h := range t.Histories {
		if t.State.Histories == nil {
			t.State.Histories = map[string]*HistoryState{}
		}
		if t.State.Histories[h.Name] == nil {
			t.State.Histories[h.Name] = &HistoryState{}
		}
		*h = History{History: h.History, state: t.State.Histories[h.Name], ofLockouts: h.History == t.rule.History}
	}
}

// Contact starts afresh with a burner that gives data for the first time, or again.
func (t *Tracker) Contact(now time.Time) {
	t.watched = watched{}
	t.trail = nil
	t.lockedSince = time.Time{}
	t.pendingFault = nil
	t.counter = counterWatch{changedAt: now}
	t.contactAt = now
	t.requestSweeps(now)
}

// Replaced makes this a first contact with other histories and, if newUnit is set, with another burner.
func (t *Tracker) Replaced(newUnit bool, now time.Time) {
	// A lockout that was announced after the contact, but before the unit was identified, is already the new unit's.
	lockoutIsNewUnits := t.announcedAt.After(t.contactAt) && t.announcedAt.After(t.unitConfirmedAt)
	if newUnit && !lockoutIsNewUnits {
		t.State.ForgetUnit()
		t.watched = watched{}
	} else {
		t.State.ForgetHistories()
	}
	t.replacedAt = now
	t.resetHistories()
	for _, h := range t.Histories {
		h.state.Swapped = true
	}
	if active := t.State.Lockout; active != nil && !t.State.OfAnotherUnit {
		t.expectRecord(*active, now)
	}
	t.requestSweeps(now)
}

// Observe looks at the burner after a read.
func (t *Tracker) Observe(f Facts) (d Decision) {
	if !f.SameUnitAt.IsZero() {
		t.unitConfirmedAt = f.SameUnitAt
	}
	if t.listening != nil {
		t.chooseTrigger(f.Now)
		t.takeLateDetails()
	}
	if locked, decided := t.values.Holds(t.trigger.when); decided {
		lockoutPending := t.watchValues(locked || t.onlyCodeCleared(), &f, &d)
		// A record can appear before its error shows. So a sweep waits until the values have been read after it.
		t.findMissed(&f, &d, func(h *History) bool {
			return !lockoutPending && t.pendingFault == nil && t.valuesReadSince(h.sweptAt, f.Now)
		})
	} else {
		t.watched = watched{}
		if t.values.Sample(t.trigger.points[0]).Quality == devicemaps.NotRequested { // the other master never reads it
			t.findMissed(&f, &d, func(*History) bool { return true })
		}
	}
	t.watched.markUnseen(d.Events)
	return d
}

// watchValues announces what the latest values show. It reports whether a lockout may be about to be announced.
func (t *Tracker) watchValues(locked bool, f *Facts, d *Decision) (lockoutPending bool) {
	code := t.values.Sample(t.code)
	lockoutMayFollow := !locked && t.values.LockoutMayFollow()
	if code.Good() {
		if t.lastCode.Good() && code.Int != t.lastCode.Int {
			t.codeChangedAt = f.Now
			t.requestSweeps(f.Now)
			// A new error may be a lockout whose trigger has not been read yet.
			if !locked && !lockoutMayFollow && t.values.HasError() && !f.Read.Has(t.trigger.points[0]) {
				d.ReadNow = append(d.ReadNow, t.trigger.points[0])
			}
		}
		t.lastCode = code
	}
	if f.Read.Has(t.phase, t.values.Map.Point(devicemaps.Output)) {
		t.trail.note(t.values, locked, lockoutMayFollow, f.Now)
	}
	t.watched.note(locked, code)
	t.watchLockout(locked, f, d)
	lockoutPending = lockoutMayFollow || !t.lockedSince.IsZero()
	t.watchFault(locked, lockoutPending, f.Now, d)
	return lockoutPending
}

// findMissed announces the errors that only the histories or the counter show.
func (t *Tracker) findMissed(f *Facts, d *Decision, mayReconcile func(*History) bool) {
	t.followCounter(f, d)
	for _, h := range t.Histories {
		t.watchHistory(h, f.Now)
		if h.swept != nil && mayReconcile(h) {
			t.reconcile(h, f, d)
		}
	}
	t.announceCountedOnly(f.Now, d)
}

// valuesReadSince reports whether the trigger and the error code have been read since a time.
// A listener cannot wait for the code, and a code that does not come after a contact is given up on.
func (t *Tracker) valuesReadSince(at, now time.Time) bool {
	if !t.values.ReadSince(at, t.trigger.points...) {
		return false
	}
	if t.code == nil || t.listening != nil {
		return true
	}
	switch t.values.Sample(t.code).Quality {
	case devicemaps.Good:
		return t.values.ReadSince(at, t.code)
	case devicemaps.Unknown, devicemaps.Stale:
		return now.Sub(t.contactAt) >= codeWait
	}
	return true
}

// MustBeProven reports whether a blank reply to a read could pass for an unchanged "no error" just when an error is
// likely: a lockout waits for its code, or a history has a new record.
func (t *Tracker) MustBeProven(r *plan.Read) bool {
	if triggered, _ := t.values.Holds(t.triggerWithoutCode.when); triggered && t.State.Lockout == nil && r.Has(t.code) {
		return true
	}
	hasNewRecords := func(h *History) bool { return h.swept != nil && history.CountNew(h.swept, h.state.Records) > 0 }
	return slices.ContainsFunc(t.Histories, hasNewRecords) && (r.Has(t.code) || r.Has(t.trigger.points...))
}

// AppendDerived appends the samples of `lockout` and `lockout_count`, where they are known.
// counterSettled says that the device's own counter is believed, or has had the time that it needs.
func (t *Tracker) AppendDerived(samples []decode.Sample, counterSettled bool) []decode.Sample {
	add := func(name string, value int64) {
		samples = append(samples, decode.Sample{Point: t.values.Map.Point(name), Int: value, Quality: devicemaps.Good})
	}
	if _, decided := t.values.Holds(t.trigger.when); !decided {
		return samples
	}
	if t.State.Lockout != nil {
		add(devicemaps.Lockout, 1)
	} else if t.lockedSince.IsZero() {
		add(devicemaps.Lockout, 0)
	}
	counter := t.values.Sample(t.rule.Counter)
	noCounterToWaitFor := t.rule.Counter == nil || counterSettled && !counter.Good()
	if t.State.Count.HasBaseline || noCounterToWaitFor {
		add(devicemaps.LockoutCount, t.State.Count.Published)
	}
	return samples
}

// IsTriggerRead reports whether a read gives the first point of the lockout condition, such as the phase.
func (t *Tracker) IsTriggerRead(r *plan.Read) bool { return r.Has(t.trigger.points[0]) }
