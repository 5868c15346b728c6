// Package lockout turns what a burner reads into lockouts and faults, each announced once: those seen
// live, and those found afterwards in its histories or its counter. It does no I/O and reads no clock.
package lockout

import (
	"time"

	"modbus-collector/collector/internal/event"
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

// Decision is what the shell has to do.
type Decision struct {
	event.Report
	// Store says that State has changed. It also has if there are events, and is stored together with them.
	Store bool
	// ReadNow lists points to read ahead of all else.
	ReadNow []*devicemaps.Point
	// ConfirmUnit, if not zero, asks for the points that tell units apart to be read after this time.
	ConfirmUnit time.Time
}

// sameUnitSince holds back news from a counter or a history until it is known to be this burner's.
func (f *Facts) sameUnitSince(seen time.Time, d *Decision) bool {
	if f.SameUnitAt.Before(seen) && seen.After(d.ConfirmUnit) {
		d.ConfirmUnit = seen
	}
	return !f.SameUnitAt.Before(seen)
}

// Tracker follows one burner.
type Tracker struct {
	State     State
	Histories []*History

	values      *values.Table
	rule        *devicemaps.LockoutRule
	withoutCode *devicemaps.LockoutRule
	// signs are the points that a lockout is seen by.
	signs       []*devicemaps.Point
	phase, code *devicemaps.Point

	// passive is nil unless another master picks the reads.
	passive *passive

	trail   trail
	watched watched
	// lockedSince is set from the first sight of a lockout until it is announced.
	lockedSince time.Time
	// candidate is an error that is not yet known to be a mere fault.
	candidate *event.Event
	lastCode  decode.Sample

	contactAt, replacedAt, announcedAt, codeChangedAt time.Time
	// confirmedAt is the last of Facts.SameUnitAt that was not zero.
	confirmedAt  time.Time
	counterMoved time.Time
	// counterDiffersSince is when the device's counter first read differingCount, which is not yet followed.
	counterDiffersSince time.Time
	differingCount      int64
}

// New returns a tracker that goes on from a stored state.
func New(table *values.Table, state State, now time.Time) *Tracker {
	m := table.Map
	// A wrong clock must not keep a record expected for long, or drop it at once.
	state = state.WithTimes(func(at time.Time) time.Time { return now.Add(-min(max(0, now.Sub(at)), historyRetry)) })
	t := &Tracker{
		State: state, values: table, rule: m.Lockout, signs: m.Lockout.When.Points(), phase: m.Point(devicemaps.Phase),
		code: m.Point(devicemaps.ErrorCode),
	}
	t.withoutCode = ruleWithout(m.Lockout, t.code)
	for _, h := range m.Histories {
		t.Histories = append(t.Histories, &History{History: h})
	}
	t.attachHistories()
	return t
}

func (t *Tracker) attachHistories() {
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

// Contact starts afresh with a burner that answers for the first time, or again.
func (t *Tracker) Contact(now time.Time) {
	t.watched = watched{}
	t.trail, t.lockedSince, t.candidate = nil, time.Time{}, nil
	t.contactAt, t.counterMoved, t.counterDiffersSince = now, now, time.Time{}
	t.checkHistories(now)
}

// Replaced makes this a first contact with other histories and, if newUnit is set, with another burner.
func (t *Tracker) Replaced(newUnit bool, now time.Time) {
	// A lockout can be announced before the burner has said who it is. It is then the new one's already.
	announcedForIt := t.announcedAt.After(t.contactAt) && t.announcedAt.After(t.confirmedAt)
	if newUnit && !announcedForIt {
		t.State.ForgetUnit()
		t.watched = watched{}
	} else {
		t.State.ForgetHistories()
	}
	t.replacedAt = now
	t.attachHistories()
	for _, h := range t.Histories {
		h.state.Swapped = true
	}
	if standing := t.State.Lockout; standing != nil && !t.State.OfAnotherUnit {
		t.expectRecord(*standing, now)
	}
	t.checkHistories(now)
}

// Observe looks at the burner after a read.
func (t *Tracker) Observe(f Facts) Decision {
	d := t.observe(f)
	t.watched.markUnseen(d.Events)
	return d
}

func (t *Tracker) observe(f Facts) (d Decision) {
	if !f.SameUnitAt.IsZero() {
		t.confirmedAt = f.SameUnitAt
	}
	if t.passive != nil {
		t.chooseRule(f.Now)
		t.takeLateDetails()
	}
	locked, decided := t.values.Holds(t.rule.When)
	if !decided {
		t.watched = watched{}
		if t.values.Sample(t.signs[0]).Quality == devicemaps.NotRequested {
			t.observeWithoutSigns(&f, &d)
		}
		return d
	}
	if code := t.values.Sample(t.code); code.Good() {
		if t.lastCode.Good() && code.Int != t.lastCode.Int {
			t.codeChangedAt = f.Now
			t.checkHistories(f.Now)
		}
		t.lastCode = code
	}
	locked = locked || t.onlyCodeCleared()
	lockoutMayFollow := !locked && t.values.LockoutMayFollow()
	if f.Read.Has(t.phase, t.values.Map.Point(devicemaps.Output)) {
		t.trail.note(t.values, locked, lockoutMayFollow, f.Now)
	}
	t.watched.note(locked, t.values.Sample(t.code))
	t.watchLockout(locked, &f, &d)
	lockoutMayFollow = lockoutMayFollow || !t.lockedSince.IsZero()
	t.watchFault(locked, lockoutMayFollow, f.Now, &d)
	t.followCounter(&f, &d)
	for _, h := range t.Histories {
		t.watchHistory(h, f.Now)
		// A record may be there before its error shows, so the burner is looked at once more first.
		if h.swept != nil && !lockoutMayFollow && t.candidate == nil && t.seenSince(h.sweptAt) {
			t.reconcile(h, &f, &d)
		}
	}
	t.announceUnexplained(f.Now, &d)
	return d
}

// seenSince reports whether the signs and the error code have been read since a time. A listener cannot wait for the
// code.
func (t *Tracker) seenSince(at time.Time) bool {
	code := t.values.Sample(t.code)
	return t.values.ReadSince(at, t.signs...) && (!code.Good() || t.passive != nil || t.values.ReadSince(at, t.code))
}

// AppendDerived appends the samples of `lockout` and `lockout_count`, where they are known.
// counterSettled says that the device's own counter is believed, or has had the time that it needs.
func (t *Tracker) AppendDerived(samples []decode.Sample, counterSettled bool) []decode.Sample {
	add := func(name string, value int64) {
		samples = append(samples, decode.Sample{Point: t.values.Map.Point(name), Int: value, Quality: devicemaps.Good})
	}
	if _, decided := t.values.Holds(t.rule.When); !decided {
		return samples
	}
	if t.State.Lockout != nil {
		add(devicemaps.Lockout, 1)
	} else if t.lockedSince.IsZero() {
		add(devicemaps.Lockout, 0)
	}
	if counter := t.values.Sample(t.rule.Counter); t.rule.Counter == nil || t.State.Count.HasBaseline ||
		counterSettled && !counter.Good() {
		add(devicemaps.LockoutCount, t.State.Count.Published)
	}
	return samples
}

// SeenBy reports whether a read gives the first of the points that a lockout is seen by.
func (t *Tracker) SeenBy(r *plan.Read) bool { return r.Has(t.signs[0]) }
