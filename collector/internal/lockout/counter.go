package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
)

const (
	// counterLag is the longest that the burner's counter, its history and polling may disagree about a lockout.
	counterLag = 2 * historyLag
	// mostCountedOnly bounds the events for lockouts that only the counter shows.
	mostCountedOnly = 20
)

// counterWatch follows the readings of the burner's own count of lockouts.
type counterWatch struct {
	// changedAt is when a new reading was last accepted.
	changedAt time.Time
	// pending is a new reading that waits for the unit to be identified. pendingSince is zero if there is none.
	pending      int64
	pendingSince time.Time
}

// followCounter accepts a new reading of the counter, and has the history read if it shows an unknown lockout.
func (t *Tracker) followCounter(f *Facts, d *Decision) {
	count, watch := &t.State.Count, &t.counter
	reading := t.values.Sample(t.rule.Counter)
	isNew := reading.Good() && t.values.ReadSince(t.replacedAt, t.rule.Counter) &&
		(!count.HasBaseline || reading.Int != count.Device)
	if !isNew || !t.lockedSince.IsZero() { // a lockout that is about to be announced would be counted twice
		watch.pendingSince = time.Time{}
		return
	}
	if watch.pendingSince.IsZero() || reading.Int != watch.pending {
		watch.pending = reading.Int
		watch.pendingSince = f.Now
	}
	if count.HadBaseline && !d.requireSameUnit(f, watch.pendingSince) {
		return
	}
	var uncounted int64
	if t.State.Lockout != nil || f.Now.Sub(t.announcedAt) < counterLag {
		uncounted = 1
	}
	count.follow(reading.Int, uncounted)
	watch.changedAt = f.Now
	d.Store = true
	for _, h := range t.Histories {
		if h.ofLockouts && count.unannounced() > 0 {
			h.requestSweep(f.Now)
		}
	}
}

// announceCountedOnly announces the lockouts that the burner has counted, but that polling and its history lack.
func (t *Tracker) announceCountedOnly(now time.Time, d *Decision) {
	count := &t.State.Count
	if t.rule.Counter == nil || count.unannounced() <= 0 || !t.lockedSince.IsZero() || !t.counterIsSteady(now) {
		return
	}
	history := t.lockoutHistory()
	missed := min(count.unannounced(), mostCountedOnly)
	text := "counted by the burner; the details are not in its history"
	switch {
	case t.listening != nil && !t.masterHadTime(now):
		return
	case t.listening != nil:
		text = "counted by the burner; the other master did not read it"
	case history == nil:
	case !history.upToDateFor(t.counter.changedAt):
		return
	case !count.Overflowed:
		missed = 0 // no record was lost, so the difference is a lockout from just before the first contact
	}
	for range missed {
		t.announceRecovered(event.Event{Kind: event.Lockout, Text: text}, d)
		// The master may read its record later.
		if t.listening != nil && history != nil && len(history.state.Expected) < mostExpected {
			history.state.Expected = append(history.state.Expected, Expectation{Kind: event.Lockout, Since: now})
		}
	}
	count.catchUp()
	d.Store = true
}

// counterIsSteady reports whether the counter has read the same again, and polling and the history have had their time.
func (t *Tracker) counterIsSteady(now time.Time) bool {
	reading, changedAt := t.values.Value(t.rule.Counter), t.counter.changedAt
	readAgain := reading.Good() && reading.Int == t.State.Count.Device && reading.Time.After(changedAt)
	return readAgain && now.Sub(changedAt) >= counterLag
}

// lockoutHistory returns the history to take lockouts from, or nil if there is none that can be read.
func (t *Tracker) lockoutHistory() *History {
	if i := slices.IndexFunc(t.Histories, func(h *History) bool { return h.ofLockouts && !h.unsupported }); i >= 0 {
		return t.Histories[i]
	}
	return nil
}
