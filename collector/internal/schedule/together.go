package schedule

import (
	"slices"
	"time"
)

const (
	// freshTrigger is the age up to which a burner's trigger points are not read again for another's lockout.
	freshTrigger = 500 * time.Millisecond
	// togetherWithin is the longest time between two lockouts that count as together.
	togetherWithin = 1500 * time.Millisecond
	// A lockout of an LMV5 takes half a second of reads at 19200 baud. So mostWithoutRush burners are all announced
	// within 2.5 s in the usual way.
	mostWithoutRush = 3
)

// together follows lockouts with a common cause, such as a failure of the gas, on a crowded line.
type together struct {
	// newTrouble says that a burner is in trouble, and that the others have not yet been hurried for it.
	newTrouble bool
	// lockouts counts those that came together, the last at lastLockout.
	lockouts    int
	lastLockout time.Time
	// burners counts those that answer on the line.
	burners int
}

func (t *together) noteTrouble(locked bool, now time.Time) {
	t.newTrouble = true
	if !locked {
		return
	}
	if now.Sub(t.lastLockout) > togetherWithin {
		t.lockouts = 0
	}
	t.lockouts++
	t.lastLockout = now
}

// hurryTriggers has other burners read next, once one is in trouble: the one that was read longest ago, or all of them
// after several lockouts. So a single lockout hardly delays the medium points.
func (t *together) hurryTriggers(queues []*Queue, now time.Time) {
	if !t.newTrouble {
		return
	}
	t.newTrouble = false
	t.burners = 0
	var unsure []*Job
	for _, q := range queues {
		i := slices.IndexFunc(q.Jobs, func(j *Job) bool { return j.isTrigger })
		if i < 0 || q.Offline {
			continue
		}
		t.burners++
		if j := q.Jobs[i]; !q.attention.situation.locked && j.failures == 0 && now.Sub(j.lastGood) > freshTrigger {
			unsure = append(unsure, j)
		}
	}
	if len(unsure) > 0 && !t.several(now) {
		unsure = []*Job{slices.MinFunc(unsure, func(a, b *Job) int { return a.lastGood.Compare(b.lastGood) })}
	}
	for _, j := range unsure {
		j.Hurry(now, RankCommonCause)
	}
}

// several reports whether more than one burner has just locked out, so that the others probably have too.
func (t *together) several(now time.Time) bool {
	return t.lockouts > 1 && now.Sub(t.lastLockout) <= togetherWithin
}

// Rushes reports whether a job is likely to find one of many lockouts. The caller then makes as few reads for it as it
// safely can, since the other burners wait.
func (s *Scheduler) Rushes(j *Job, now time.Time) bool {
	return j.hurry == RankCommonCause && s.together.burners > mostWithoutRush && s.together.several(now)
}
