package book

import (
	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

// These are in seconds.
const (
	// lockoutFollows is how long after the end of a run a lockout still is its outcome.
	lockoutFollows = 3
	// longestPause is how long a start can be in no known state before it counts as aborted.
	longestPause = 300
	// counterWait is how long a run that a gap has cut waits for the start counter to tell whether it goes on.
	counterWait = 120
	// counterLead is how long before a start is seen the counter may show it, and counterLag how long after its end.
	counterLead, counterLag = 5, 60
)

// runs tells one start from the next, and matches them with the device's start counter.
// Its JSON is part of the store's format.
type runs struct {
	Current *run `json:"current,omitempty"`
	// Ended waits for its outcome, and Cut for the start counter, after a gap.
	Ended *run `json:"ended,omitempty"`
	Cut   *run `json:"cut,omitempty"`
	// Unmatched is the starts that were counted, less those that were seen or are booked as unseen.
	Unmatched int64 `json:"unmatched,omitempty"`
	// Unseen counts the unseen starts since the last one that was seen.
	Unseen int64 `json:"unseen,omitempty"`

	*Layout `json:"-"`
	// wasIdle says that the burner was in standby or locked out since its last run.
	wasIdle bool
	// activeSinceGap says that each look since the gap has shown the burner starting or firing.
	activeSinceGap bool
	// countedSinceGap says that the start counter has been read since the gap.
	countedSinceGap               bool
	gapEnded, lastActive, counted clock.Moment
}

// journal takes what runs finds.
type journal interface {
	startSeen()
	startsUnseen(count int64)
	runEnded(r *run, outcome string)
}

// follow takes a look. before is the one before it, or nil after a gap.
func (t *runs) follow(before, now *look, timeline *clock.Timeline, j journal) {
	if before == nil {
		t.gapEnded = now.at
		t.activeSinceGap = true
	}
	t.activeSinceGap = t.activeSinceGap && now.active()
	if t.Current != nil {
		t.followCurrent(before, now, j)
	}
	t.decideCut(now, timeline, j)
	if t.Current == nil && t.begins(before, now) {
		t.Current = newRun(before, now, !t.wasIdle)
		t.wasIdle = false
		if !t.Current.Doubtful {
			t.count(j)
		}
		t.followCurrent(before, now, j)
	}
	t.decideEnded(now, j)
	if now.active() {
		t.lastActive = now.at
	} else if now.locked || now.state == devicemaps.StateStandby || !t.hasStandby {
		t.wasIdle = true
	}
	t.bookUnseen(now, j)
}

func (t *runs) begins(before, now *look) bool {
	switch {
	case t.Cut != nil && t.activeSinceGap:
		return false
	case now.state == devicemaps.StateStarting:
		return true
	}
	return now.active() && before != nil && !before.active()
}

// count notes that the current run is a start.
func (t *runs) count(j journal) {
	t.Current.Doubtful = false
	t.Current.Record.UnseenStarts = t.Unseen
	t.Unseen = 0
	if !t.Current.Counted {
		t.Unmatched--
	}
	j.startSeen()
}

func (t *runs) followCurrent(before, now *look, j journal) {
	r := t.Current
	wasFiring := r.Firing
	startsAgain := before != nil && !before.active() && now.state == devicemaps.StateStarting && r.repeats(now)
	if !startsAgain {
		r.follow(before, now, t.Map.Lockout.InputRefresh.Seconds())
	}
	if r.Doubtful && (r.Firing || r.Reached) {
		t.count(j)
	}
	isOver := now.locked || now.failing || now.state == devicemaps.StateStandby || startsAgain
	switch {
	case now.firing || now.state == devicemaps.StateOperation && !startsAgain:
		isOver = startsAgain
	case r.Reached || wasFiring:
		isOver = true
	case !now.active() && r.Started != now.at:
		isOver = isOver || !t.hasStandby || secondsBetween(t.lastActive, now.at) > longestPause
	}
	if !isOver {
		return
	}
	t.Current = nil
	if !r.Doubtful {
		t.finishEnded(j)
		t.Ended = r
	}
}

func (t *runs) decideEnded(now *look, j journal) {
	switch {
	case t.Ended == nil:
	case now.locked:
		j.runEnded(t.Ended, collector.RunLockout)
		t.Ended = nil
	case now.failing:
		t.Ended.Last = now.at
	case secondsBetween(t.Ended.Last, now.at) >= lockoutFollows:
		t.finishEnded(j)
	}
}

func (t *runs) finishEnded(j journal) {
	switch {
	case t.Ended == nil:
	case t.Ended.Reached:
		j.runEnded(t.Ended, collector.RunRan)
	default:
		j.runEnded(t.Ended, collector.RunAborted)
	}
	t.Ended = nil
}

// interrupt notes that the burner is no longer seen.
func (t *runs) interrupt(j journal) {
	if t.Current != nil && !t.Current.Doubtful {
		t.giveUpCut("", j)
		t.Cut = t.Current
	} else if t.Ended != nil && t.Cut == nil { // the lockout that may follow can still be seen after the gap
		t.Cut = t.Ended
		t.Cut.Over = true
		t.Ended = nil
	}
	t.finishEnded(j)
	t.Current = nil
	t.wasIdle = false
	t.countedSinceGap = false
}

// decideCut goes on with the run that a gap has cut, if the counter shows that it is still the same one.
func (t *runs) decideCut(now *look, timeline *clock.Timeline, j journal) {
	if t.Cut == nil || t.starts != nil && !t.countedSinceGap && secondsBetween(t.gapEnded, now.at) < counterWait {
		return
	}
	isSameRun := t.countedSinceGap && t.Unmatched <= 0 && t.Current == nil
	switch {
	case isSameRun && t.activeSinceGap && !t.Cut.Over && (now.firing || !t.Cut.Reached):
		t.Cut.resume(now, timeline.Sub(now.at, t.Cut.Last).Seconds())
		t.Current = t.Cut
		t.Cut = nil
	case isSameRun && now.locked:
		t.giveUpCut(collector.RunLockout, j)
	default:
		t.giveUpCut("", j)
	}
}

// giveUpCut ends the run that a gap has cut with what was seen of it.
func (t *runs) giveUpCut(outcome string, j journal) {
	r := t.Cut
	if r == nil {
		return
	}
	t.Cut = nil
	if outcome == "" && r.Reached {
		outcome = collector.RunRan
	}
	r.Record.Incomplete = true
	r.FiredUnknown = r.FiredUnknown || !r.Over
	j.runEnded(r, outcome)
}

// counterRead takes the increase of the start counter. goesOn is false if it has no earlier reading to go on from.
func (t *runs) counterRead(at clock.Moment, increase int64, goesOn bool, j journal) {
	t.countedSinceGap = true
	t.Unmatched += increase
	if increase > 0 {
		t.counted = at
	}
	isLongIdle := t.Current == nil && t.Cut == nil && secondsBetween(t.lastActive, at) > counterLag
	switch {
	case !goesOn:
		t.giveUpCut("", j)
		t.Unmatched = 0
		if t.Current != nil {
			t.Current.Counted = true
		}
	case t.Unmatched < 0 && isLongIdle: // the control does not count a start that ends so early
		t.Unmatched = 0
	}
}

func (t *runs) bookUnseen(now *look, j journal) {
	mayBeSeen := t.Cut != nil || t.Current != nil && t.Current.Doubtful
	if t.Unmatched > 0 && !mayBeSeen && secondsBetween(t.counted, now.at) >= counterLead {
		j.startsUnseen(t.Unmatched)
		t.Unseen += t.Unmatched
		t.Unmatched = 0
	}
}
