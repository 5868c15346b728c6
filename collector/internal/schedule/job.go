package schedule

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// FailuresBeforeStale is how many times in a row a read may fail before its values are stale.
const FailuresBeforeStale = 3

// Job is one of a device's reads, and when it is next wanted.
type Job struct {
	*plan.Read
	// NotBefore holds the job back while a late reply could pass for its answer.
	NotBefore time.Time

	// due is when the job repeats; it is zero for one that does not.
	due    time.Time
	period time.Duration
	paced  bool
	// rank is that of its repeats. On a crowded line, turn is when the last was due, and grace how long one can wait.
	rank  Rank
	turn  time.Time
	grace time.Duration
	// isTrigger marks the read that a lockout is seen by, on a crowded line.
	isTrigger bool
	// offset spreads the paced jobs of a bus over their period.
	offset time.Duration
	// wanted, if not zero, is when an extra read is needed: the first, or after a change.
	wanted time.Time
	// hurry, if not RankNone, is the rank of that extra read.
	hurry    Rank
	lastGood time.Time
	// took is how long the read has lately taken. It stands in for the cost where the map has no reply times.
	took time.Duration
	// meanTook also counts hiccups, which a full line has no time to spare for.
	meanTook time.Duration
	failures int // in a row
	// settings are those of the last read, on a crowded line.
	settings []decode.Sample
}

// Want asks for an extra read at a time, or sooner if one is already wanted.
func (j *Job) Want(at time.Time) { j.wanted = values.Earliest(j.wanted, at) }

// Hurry asks for an extra read now, with at least this rank.
func (j *Job) Hurry(now time.Time, rank Rank) {
	j.Want(now)
	if j.hurry == RankNone || rank < j.hurry {
		j.hurry = rank
	}
}

// Worked reports whether the read has been answered since the device was last offline.
func (j *Job) Worked() bool { return !j.lastGood.IsZero() }

// Failures counts those in a row.
func (j *Job) Failures() int { return j.failures }

// Succeeded notes an answer. It returns the time since the last one for a repeating read, and whether that is about a
// whole period.
func (j *Job) Succeeded(started, now time.Time) (interval time.Duration, whole bool) {
	// It falls at once and rises slowly, since opening the line or a hiccup is no read's cost.
	took := now.Sub(started)
	if j.took == 0 || took < j.took {
		j.took = took
	} else {
		j.took += (took - j.took) / 8
	}
	j.meanTook += (min(took, 3*j.took) - j.meanTook) / 4
	if j.Tier != devicemaps.Constant && j.Worked() {
		interval = now.Sub(j.lastGood)
	}
	j.lastGood, j.failures = now, 0
	return interval, interval > j.period*3/4
}

// Failed has the read tried again, less and less often. It reports whether its values have just gone stale.
func (j *Job) Failed(now time.Time) (stale bool) {
	j.failures++
	if j.paced || j.due.IsZero() {
		j.Want(now.Add(min(time.Duration(j.failures-1)*time.Second, time.Minute)))
	}
	return j.failures == FailuresBeforeStale
}

// Queue holds one device's jobs.
type Queue struct {
	Device  *plan.Device
	Planner *plan.Planner
	Jobs    []*Job
	// Offline queues take no share of the bus.
	Offline bool

	attention attentionWatch
}

// Adopt makes jobs of a plan. A read that stays keeps its job; a new one is wanted at once.
func (q *Queue) Adopt(reads []*plan.Read, now time.Time) {
	old := q.Jobs
	q.Jobs = make([]*Job, 0, len(reads))
	for _, r := range reads {
		if i := slices.IndexFunc(old, func(j *Job) bool { return j.Read == r }); i >= 0 {
			q.Jobs = append(q.Jobs, old[i])
		} else {
			q.Jobs = append(q.Jobs, &Job{Read: r, wanted: now})
		}
	}
}

// Restart wants everything read again, as from a device that was away.
func (q *Queue) Restart(now time.Time) {
	for _, j := range q.Jobs {
		j.lastGood, j.failures = time.Time{}, 0
		j.Want(now)
	}
}

// JobOf returns the job that reads a point most often, or nil.
func (q *Queue) JobOf(p *devicemaps.Point) *Job {
	for _, j := range q.Jobs {
		if j.Has(p) {
			return j
		}
	}
	return nil
}

// Hurry asks for the points to be read now, with at least this rank.
func (q *Queue) Hurry(points []*devicemaps.Point, now time.Time, rank Rank) {
	for _, p := range points {
		if j := q.JobOf(p); j != nil && j.failures < FailuresBeforeStale {
			j.Hurry(now, rank)
		}
	}
}

// Want asks for a point to be read at a time.
func (q *Queue) Want(p *devicemaps.Point, at time.Time) {
	if j := q.JobOf(p); j != nil {
		j.Want(at)
	}
}

// OfferOnly puts the reads of these points on the agenda, as urgent, and reports whether there are any.
func (q *Queue) OfferOnly(points []*devicemaps.Point, a *Agenda, device int) (offered bool) {
	for _, p := range points {
		if j := q.JobOf(p); j != nil && j.failures < FailuresBeforeStale {
			a.Offer(RankUrgent, Task{Due: values.Earliest(j.wanted, a.Now), Device: device, Job: j}, j.NotBefore)
			offered = true
		}
	}
	return offered
}

// Unread reports whether a read is still wanted that has not failed too often.
func (q *Queue) Unread() bool {
	return slices.ContainsFunc(q.Jobs, func(j *Job) bool {
		return !j.wanted.IsZero() && j.failures <= FailuresBeforeStale
	})
}

// Offer puts a job on the agenda. isFollowed tells the points that others wait for, such as a unit.
func (j *Job) Offer(a *Agenda, device int, isFollowed func(*devicemaps.Point) bool) {
	if !j.wanted.IsZero() {
		a.Offer(j.rankOfExtra(isFollowed), Task{Due: j.wanted, Device: device, Job: j}, j.NotBefore)
	}
	a.Offer(j.rank, Task{Due: j.due, grace: j.grace, Device: device, Job: j}, j.NotBefore)
}

func (j *Job) rankOfExtra(isFollowed func(*devicemaps.Point) bool) Rank {
	switch {
	case j.Tier == devicemaps.Fast && !j.Worked() && j.failures == 0:
		return RankUrgent
	case j.hurry != RankNone:
		return j.hurry
	case j.Tier != devicemaps.Constant && slices.ContainsFunc(j.Points, isFollowed):
		return RankFollowed
	}
	return RankExtra + Rank(j.Tier)
}
