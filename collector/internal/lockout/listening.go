package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/history"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// On a line that is only listened to, no read can be asked for. So each wait for one has an end.
const (
	// A lockout waits codePatience for its code, and then detailPatience for the points that go with the code.
	codePatience, detailPatience = 15 * time.Second, 3 * time.Second
	// recordPatience is how long a lockout that only the counter tells of waits for the master to read its record.
	recordPatience = 3 * historyLag
)

var errorDetails = []string{devicemaps.DiagnosticCode, devicemaps.ErrorClass, devicemaps.ErrorPhase}

// passive is what a tracker needs when another master picks the reads.
type passive struct {
	// withoutCode is the map's rule less its terms on the error code. It has held since signsSince.
	signsSince time.Time
	// codeHeardAt is when the code of the lockout that waits to be announced was first read.
	codeHeardAt time.Time
	// lastChanceAt is when the signs were last about to go stale.
	lastChanceAt time.Time
	// codeOwedSince is when a lockout was announced whose code the master has yet to read.
	codeOwedSince time.Time
}

// OnlyListen tells the tracker that none of the reads that it asks for will be made.
func (t *Tracker) OnlyListen() { t.passive = &passive{} }

func ruleWithout(whole *devicemaps.LockoutRule, p *devicemaps.Point) *devicemaps.LockoutRule {
	rule := *whole
	others := slices.DeleteFunc(slices.Clone(rule.When), func(term devicemaps.Term) bool { return term.Point == p })
	if len(others.Points()) > 0 {
		rule.When = others
	}
	return &rule
}

// AwaitsCode reports whether a lockout is held back for its code, so that Observe should be called even if no read
// comes.
func (t *Tracker) AwaitsCode() bool {
	return !t.lockedSince.IsZero() && (t.values.HasError() || !t.heardSince(t.lockedSince, t.code))
}

// StopWaiting has the next Observe announce that lockout with what is known.
func (t *Tracker) StopWaiting(now time.Time) { t.passive.lastChanceAt = now }

func (t *Tracker) heardSince(since time.Time, p *devicemaps.Point) bool {
	return t.values.Sample(p).Quality == devicemaps.Good && t.values.ReadSince(since, p)
}

// chooseRule leaves the error code out of the rule while it has not been read since the other signs appeared.
func (t *Tracker) chooseRule(now time.Time) {
	p := t.passive
	if holds, _ := t.values.Holds(t.withoutCode.When); !holds {
		p.signsSince = time.Time{}
	} else if p.signsSince.IsZero() {
		p.signsSince = now
	}
	t.rule = t.values.Map.Lockout
	if !t.heardSince(p.signsSince, t.code) {
		t.rule = t.withoutCode
	}
	t.signs = t.rule.When.Points()
}

// awaitsError reports whether a lockout should still wait for its code or the details.
func (t *Tracker) awaitsError(f *Facts) bool {
	mayCome := func(p *devicemaps.Point) bool {
		quality := t.values.Sample(p).Quality
		return p != nil && t.passive.lastChanceAt.Before(t.lockedSince) &&
			(quality == devicemaps.Unknown || quality == devicemaps.Good && !t.values.ReadSince(t.lockedSince, p))
	}
	codeHeard := t.heardSince(t.lockedSince, t.code)
	switch {
	case codeHeard && t.values.HasError():
		if t.passive.codeHeardAt.Before(t.lockedSince) {
			t.passive.codeHeardAt = f.Now
		}
		return f.Now.Sub(t.passive.codeHeardAt) < detailPatience && slices.ContainsFunc(errorDetails, func(name string) bool {
			return mayCome(t.values.Map.Point(name))
		})
	case codeHeard: // a lockout with no error is what a device shows that is starting
		return f.Now.Sub(t.lockedSince) < t.values.Map.Timing.Settle
	}
	return mayCome(t.code) && f.Now.Sub(t.lockedSince) < codePatience
}

// endedWhileAwaited reports whether a lockout that is over was only waiting for the master to read more about it.
func (t *Tracker) endedWhileAwaited(f *Facts) bool {
	if t.passive == nil || t.lockedSince.IsZero() {
		return false
	}
	codeSpokeAgainst := t.heardSince(t.lockedSince, t.code) && t.passive.codeHeardAt.Before(t.lockedSince)
	return !codeSpokeAgainst
}

// announceOverheard announces a lockout with what the master has read of it.
func (t *Tracker) announceOverheard(f *Facts, d *Decision) {
	t.announceLockout(f, d)
	if t.State.Lockout.Code == nil {
		t.passive.codeOwedSince = f.Now
		if t.values.HasError() { // it was read before this lockout, so it is no new fault
			t.State.SpentCode = new(t.values.Sample(t.code).Int)
		}
	}
}

// ofThisError returns a point's sample, unless it is a part of an error that was last read before the present one.
func (t *Tracker) ofThisError(name string) decode.Sample {
	since, p := t.codeChangedAt, t.values.Map.Point(name)
	if !t.lockedSince.IsZero() {
		since = t.lockedSince
	}
	if t.passive != nil && (name == devicemaps.ErrorCode || slices.Contains(errorDetails, name)) &&
		!t.heardSince(since, p) {
		return decode.Sample{}
	}
	return t.values.Sample(p)
}

// takeLateDetails completes a fault with what the master has read after its code.
// The first code after a lockout without one is that lockout's, and no new fault.
func (t *Tracker) takeLateDetails() {
	if p := t.passive; !p.codeOwedSince.IsZero() && t.heardSince(p.codeOwedSince, t.code) {
		p.codeOwedSince = (time.Time{})
		if t.values.HasError() {
			t.State.SpentCode = new(t.values.Sample(t.code).Int)
		}
	}
	if c := t.candidate; c != nil && c.Code != nil && t.values.HasError() && *c.Code == t.values.Sample(t.code).Int &&
		t.lockedSince.IsZero() {
		e := t.describeError(event.Fault)
		e.Time = c.Time
		*c = e
	}
}

// observeWithoutSigns finds lockouts by the counter and the histories alone, for a master that never reads the signs.
func (t *Tracker) observeWithoutSigns(f *Facts, d *Decision) {
	t.followCounter(f, d)
	for _, h := range t.Histories {
		t.watchHistory(h, f.Now)
		if h.swept != nil {
			t.reconcile(h, f, d)
		}
	}
	t.announceUnexplained(f.Now, d)
}

// masterHadTime reports whether the master has had its time to read a lockout that only the counter shows, or its
// record.
func (t *Tracker) masterHadTime(now time.Time) bool {
	mayStillStand := t.values.Sample(t.signs[0]).Quality == devicemaps.Good &&
		!t.values.ReadSince(t.counterMoved, t.signs...)
	return !mayStillStand && now.Sub(t.counterMoved) >= recordPatience
}

// Overheard takes the newest records, as far as another master has read them. Those further down are taken to be the
// known ones.
func (h *History) Overheard(newest []history.Record, started, now time.Time) {
	known, records := h.state.Records, newest
	for fresh := range newest {
		common := min(len(newest)-fresh, len(known))
		if common > 0 && slices.EqualFunc(newest[fresh:][:common], known[:common], slices.Equal) {
			records = slices.Concat(newest[:fresh], known)
			break
		}
	}
	h.swept, h.startedAt, h.sweptAt = append([]history.Record{}, records[:min(len(records), h.Records)]...), started, now
}
