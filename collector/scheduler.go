package collector

import (
	"time"

	"modbus-collector/devicemaps"
)

// scheduler decides what a bus does next. Fast reads take turns; paced reads keep their
// periods; other work fills in. After any but a fast read, the fast ones are owed time,
// which is what keeps the rest from coming in bursts.
type scheduler struct {
	// stale says that the periods must be worked out again, as they also are at reviewAt.
	stale    bool
	reviewAt time.Time
	// owedPerSecond is the fast time owed for each second of other reads.
	owedPerSecond float64
	// debt goes below 0 by at most credit, so that what a whole fast read overpays is not lost on a crowded bus.
	debt, credit time.Duration
	writeDebt    time.Duration
	lastExtra    time.Time
}

const (
	mostDebt = 3 * time.Second
	// extraPatience is how long a crowded bus may keep extra work waiting.
	extraPatience             = 5 * time.Second
	idle                      = time.Minute
	firstReview, laterReviews = 5 * time.Second, 5 * time.Minute
)

// rank orders the kinds of work, the most pressing first.
type rank int

const (
	rankUrgent rank = iota
	rankFast
	rankPaced
	rankFollowed // the first read of a unit or a scale, which other points wait for
	rankLockouts // a history that may hold a lockout which polling has missed
	rankExtra    // plus the tier
	rankHistory  = rankExtra + rank(unread)
	ranks        = rankHistory + 1
)

type task struct {
	due     time.Time
	job     *job
	probe   *device
	history *historyReader
}

// agenda collects, for each rank, the task that has been due the longest.
type agenda struct {
	now, wake time.Time
	tasks     [ranks]task
}

func (a *agenda) offer(r rank, t task, notBefore time.Time) {
	ready := t.due
	if notBefore.After(ready) {
		ready = notBefore
	}
	switch {
	case t.due.IsZero():
	case ready.After(a.now):
		a.wake = earliest(a.wake, ready)
	case a.tasks[r].due.IsZero() || t.due.Before(a.tasks[r].due):
		a.tasks[r] = t
	}
}

func (a *agenda) has(r rank) bool { return !a.tasks[r].due.IsZero() }

// step does the most pressing task and returns the zero time, or returns when the next is due.
func (b *bus) step() time.Time {
	a := agenda{now: time.Now()}
	if a.now.Before(b.reopenAt) {
		b.writeDebt = 0
		return b.reopenAt
	}
	for _, d := range b.devices {
		d.rejoin(a.now)
	}
	if b.stale || a.now.After(b.reviewAt) {
		b.setPeriods(a.now)
	}
	for _, d := range b.devices {
		d.offerWork(&a)
	}
	chosen, ok := b.choose(&a)
	if !ok {
		return earliest(a.wake, a.now.Add(idle))
	}
	switch t := a.tasks[chosen]; {
	case t.probe != nil:
		t.probe.probe(a.now)
	case t.history != nil:
		t.history.step(a.now)
	default:
		t.job.device.poll(t.job, a.now)
	}
	took := time.Since(a.now)
	b.writeDebt -= took
	if chosen <= rankFast {
		b.debt = max(-b.credit, b.debt-took)
	} else {
		b.debt = min(mostDebt, b.debt+time.Duration(float64(took)*b.owedPerSecond))
	}
	if chosen > rankPaced {
		b.lastExtra = a.now
	}
	return time.Time{}
}

func (b *bus) choose(a *agenda) (rank, bool) {
	if a.has(rankUrgent) {
		return rankUrgent, true
	}
	if !a.has(rankFast) {
		b.debt, b.writeDebt = 0, 0
	}
	extra := rankFollowed
	for extra < ranks && !a.has(extra) {
		extra++
	}
	if extra == ranks {
		b.lastExtra = a.now // none is waiting
	}
	paced := a.tasks[rankPaced]
	switch {
	case a.now.Sub(b.lastExtra) > extraPatience:
		return extra, true
	case a.has(rankPaced) && a.now.Sub(paced.due) > paced.job.period/10 && b.debt < mostDebt:
		return rankPaced, true
	case b.debt > 0:
		return rankFast, true
	case a.has(rankPaced):
		return rankPaced, true
	case extra < ranks:
		return extra, true
	}
	return rankFast, a.has(rankFast)
}

func (d *device) offerWork(a *agenda) {
	if d.status == StatusOffline || d.misses >= missesBeforeProbe || d.bus.oneShot && d.misses > 0 {
		if !d.bus.oneShot || d.status != StatusOffline {
			a.offer(rankFast, task{due: d.probeAt, probe: d}, time.Time{})
		}
		return
	}
	for _, j := range d.jobs {
		if !j.wanted.IsZero() {
			a.offer(d.rankOfExtra(j), task{due: j.wanted, job: j}, j.notBefore)
		}
		if j.paced {
			a.offer(rankPaced, task{due: j.due, job: j}, j.notBefore)
		} else {
			a.offer(rankFast, task{due: j.due, job: j}, j.notBefore)
		}
	}
	if d.burner != nil {
		d.burner.offerWork(a)
	}
}

func (d *device) rankOfExtra(j *job) rank {
	switch {
	case j.urgent, j.tier == devicemaps.Fast && j.lastGood.IsZero() && j.failures == 0:
		return rankUrgent
	case j.retry == 0 && d.holdsFollowed(j):
		return rankFollowed
	}
	return rankExtra + rank(j.tier)
}
