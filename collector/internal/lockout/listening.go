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
	// codeWait is how long a lockout waits for the master to read its code.
	codeWait = 15 * time.Second
	// detailWait is how long it then waits for the errorDetails.
	detailWait = 3 * time.Second
	// recordWait is how long a lockout that only the counter shows waits for the master to read its record.
	recordWait = 3 * historyLag
)

var errorDetails = []string{devicemaps.DiagnosticCode, devicemaps.ErrorClass, devicemaps.ErrorPhase}

// listening is what a tracker needs when another master picks the reads.
type listening struct {
	// firstHeardAt is when the last reply was first heard.
	firstHeardAt time.Time
	// triggeredSince is when triggerWithoutCode began to hold.
	triggeredSince time.Time
	// codeHeardAt is when the code of the lockout that waits to be announced was first read.
	codeHeardAt time.Time
	// stoppedWaitingAt is when StopWaiting was last called.
	stoppedWaitingAt time.Time
	// codeMissingSince is when a lockout was announced whose code the master has yet to read.
	codeMissingSince time.Time
}

// OnlyListen tells the tracker that none of the reads that it asks for will be made.
func (t *Tracker) OnlyListen() { t.listening = &listening{} }

// FirstHeardAt tells when the next reply to be observed was first heard. Zeros are held back until other data has come,
// and that may be the code of the lockout that they show.
func (t *Tracker) FirstHeardAt(at time.Time) { t.listening.firstHeardAt = at }

// AwaitsCode reports whether a lockout is held back for its code. Observe must then be called even if no read comes.
func (t *Tracker) AwaitsCode() bool {
	return !t.lockedSince.IsZero() && (t.values.HasError() || !t.heardSince(t.lockedSince, t.code))
}

// StopWaiting has the next Observe announce that lockout with what is known. Call it before the values go stale.
func (t *Tracker) StopWaiting(now time.Time) { t.listening.stoppedWaitingAt = now }

func (t *Tracker) heardSince(since time.Time, p *devicemaps.Point) bool {
	return t.values.Sample(p).Quality == devicemaps.Good && t.values.ReadSince(since, p)
}

// chooseTrigger leaves the error code out of the condition until it has been read after the rest began to hold.
func (t *Tracker) chooseTrigger(now time.Time) {
	l := t.listening
	if holds, _ := t.values.Holds(t.triggerWithoutCode.when); !holds {
		l.triggeredSince = time.Time{}
	} else if l.triggeredSince.IsZero() {
		l.triggeredSince = now
		if !l.firstHeardAt.IsZero() && t.values.HasError() && t.heardSince(l.firstHeardAt, t.code) {
			l.triggeredSince = l.firstHeardAt
		}
	}
	t.trigger = t.triggerWithoutCode
	if t.heardSince(l.triggeredSince, t.code) {
		t.trigger = newTrigger(t.rule.When, nil)
	}
}

// firstSight returns when a lockout that the values now show was first heard of.
func (t *Tracker) firstSight(now time.Time) time.Time {
	if l := t.listening; l != nil && l.triggeredSince.Equal(l.firstHeardAt) && !l.triggeredSince.IsZero() {
		return l.triggeredSince
	}
	return now
}

// waitsForMaster reports whether a lockout should still wait for the master to read its code or its details.
func (t *Tracker) waitsForMaster(now time.Time) bool {
	l := t.listening
	switch {
	case !t.heardSince(t.lockedSince, t.code):
		return t.mayStillBeRead(devicemaps.ErrorCode) && now.Sub(t.lockedSince) < codeWait
	case !t.values.HasError():
		return t.waitsForCode(now)
	}
	if l.codeHeardAt.Before(t.lockedSince) {
		l.codeHeardAt = now
	}
	return now.Sub(l.codeHeardAt) < detailWait && slices.ContainsFunc(errorDetails, t.mayStillBeRead)
}

// mayStillBeRead reports whether the master may yet read a point that it has not read since the lockout began.
func (t *Tracker) mayStillBeRead(name string) bool {
	p := t.values.Map.Point(name)
	if p == nil || !t.listening.stoppedWaitingAt.Before(t.lockedSince) {
		return false
	}
	quality := t.values.Sample(p).Quality
	return quality == devicemaps.Unknown || quality == devicemaps.Good && !t.values.ReadSince(t.lockedSince, p)
}

// endedBeforeAnnounced reports whether a lockout that is over was only waiting for the master to read more about it.
func (t *Tracker) endedBeforeAnnounced() bool {
	if t.listening == nil || t.lockedSince.IsZero() {
		return false
	}
	codeSaidNoError := t.heardSince(t.lockedSince, t.code) && t.listening.codeHeardAt.Before(t.lockedSince)
	return !codeSaidNoError
}

// announceOverheard announces a lockout with what the master has read of it.
func (t *Tracker) announceOverheard(now time.Time, d *Decision) {
	t.announceLockout(now, d)
	if t.State.Lockout.Code == nil {
		t.listening.codeMissingSince = now
		t.ignoreShownCode() // it was read before this lockout
	}
}

// ignoreShownCode keeps the code that the burner shows from being announced as a new fault.
func (t *Tracker) ignoreShownCode() {
	if t.values.HasError() {
		t.State.SpentCode = new(t.values.Sample(t.code).Int)
	}
}

// sampleOfThisError returns a point's sample. For a listener, it leaves out a code or detail of an earlier error.
func (t *Tracker) sampleOfThisError(name string) decode.Sample {
	since := t.codeChangedAt
	if !t.lockedSince.IsZero() {
		since = t.lockedSince
	}
	p := t.values.Map.Point(name)
	describesError := name == devicemaps.ErrorCode || slices.Contains(errorDetails, name)
	if t.listening != nil && describesError && !t.heardSince(since, p) {
		return decode.Sample{}
	}
	return t.values.Sample(p)
}

// takeLateDetails uses what the master has read after an error was first seen.
func (t *Tracker) takeLateDetails() {
	// The first code after a lockout without one belongs to that lockout.
	if l := t.listening; !l.codeMissingSince.IsZero() && t.heardSince(l.codeMissingSince, t.code) {
		l.codeMissingSince = time.Time{}
		t.ignoreShownCode()
	}
	if fault := t.pendingFault; fault != nil && t.showsErrorOf(fault) && t.lockedSince.IsZero() {
		completed := t.describeError(event.Fault)
		completed.Time = fault.Time
		*fault = completed
	}
}

// masterHadTime reports whether the master has had its time to read a lockout that only the counter shows,
// or its record.
func (t *Tracker) masterHadTime(now time.Time) bool {
	changedAt := t.counter.changedAt
	triggerIsRead := t.values.Sample(t.trigger.points[0]).Quality == devicemaps.Good
	mayStillBeLocked := triggerIsRead && !t.values.ReadSince(changedAt, t.trigger.points...)
	return !mayStillBeLocked && now.Sub(changedAt) >= recordWait
}

// Overheard takes the newest records, as far as another master has read them. The older ones are taken to be unchanged.
func (h *History) Overheard(newest []history.Record, started, now time.Time) {
	known, records := h.state.Records, newest
	for fresh := range newest {
		common := min(len(newest)-fresh, len(known))
		if common > 0 && slices.EqualFunc(newest[fresh:][:common], known[:common], slices.Equal) {
			records = slices.Concat(newest[:fresh], known)
			break
		}
	}
	h.sweepStartedAt = started
	h.finishSweep(records[:min(len(records), h.Records)], now)
}
