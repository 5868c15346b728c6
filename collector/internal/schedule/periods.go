package schedule

import (
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

const (
	firstReview, laterReviews = 5 * time.Second, 5 * time.Minute
	// crowdedReviews are more frequent, as a full line must follow what its reads really take.
	crowdedReviews = 20 * time.Second
	// mostMadeUp is how much lateness a timed read makes up for. Past that its turn moves, which spreads reads that have
	// bunched.
	mostMadeUp = 300 * time.Millisecond
)

// Invalidate has the periods worked out again, after a change of jobs or of the devices that answer.
func (s *Scheduler) Invalidate() { s.stale = true }

// Review shares the bus between the devices that answer, and spreads their paced reads evenly, when that is due.
// It is called before each choice of a task.
func (s *Scheduler) Review(queues []*Queue, now time.Time) {
	s.together.hurryTriggers(queues, now)
	if !s.stale && !now.After(s.reviewAt) {
		return
	}
	jobs, demands := demandsOf(queues)
	shares := plan.Share(demands)
	s.crowded = shares.Crowded
	switch {
	case s.stale:
		s.stale, s.reviewAt = false, now.Add(firstReview)
	case s.crowded:
		s.reviewAt = now.Add(crowdedReviews)
	default:
		s.reviewAt = now.Add(laterReviews)
	}
	total, placed := map[time.Duration]time.Duration{}, map[time.Duration]time.Duration{}
	var fastPass time.Duration
	for _, d := range demands {
		if d.Paced {
			total[d.Period] += d.Cost
		} else if d.Period > 0 {
			fastPass += d.Cost
		}
	}
	for i, j := range jobs {
		d := demands[i]
		j.paced, j.period, j.offset, j.rank, j.grace = d.Paced, d.Wish, 0, RankFast, 0
		if j.paced {
			j.period, j.rank = d.Period, RankPaced
			j.offset = time.Duration(float64(d.Period) * float64(placed[d.Period]) / float64(total[d.Period]))
			placed[d.Period] += d.Cost
		}
		j.isTrigger = shares.Crowded && d.Class == plan.ClassTrigger
		s.place(j, d, now)
	}
	s.setSpare(shares.PacedLoad, fastPass)
}

// place sets when a job is next due. A paced job's first read is extra work; its slot is the latest that it may be.
func (s *Scheduler) place(j *Job, d *plan.Demand, now time.Time) {
	switch {
	case !s.crowded:
		j.turn = time.Time{}
	case d.Class == plan.ClassRest:
		j.rank = RankFast
	default:
		j.rank, j.grace = RankTimed, d.Grace()
	}
	switch {
	case d.Period == 0:
		j.due = time.Time{}
	case !j.turn.IsZero(): // periods change often on a crowded line, and a new slot each time would cost a read
		j.due = values.Earliest(j.due, j.turn.Add(j.period))
	case j.due.IsZero() || j.due.After(now.Add(j.period)):
		j.due = s.slotAfter(j, now)
	}
}

// setSpare decides how much of the bus extra work gets.
func (s *Scheduler) setSpare(pacedLoad float64, fastPass time.Duration) {
	if s.crowded { // half of what the timed reads leave
		s.owedPerSecond, s.credit = 1, 0
		return
	}
	// Little enough to keep a quick round under a second.
	spare := 0.4
	s.credit = fastPass / 4
	if fastPass < time.Second {
		spare, s.credit = 0.2, 0
	}
	others := min(0.97, pacedLoad+spare)
	s.owedPerSecond = (1 - others) / others
}

func demandsOf(queues []*Queue) (jobs []*Job, demands []*plan.Demand) {
	for _, q := range queues {
		if q.Offline {
			continue
		}
		var reads []*plan.Read
		for _, j := range q.Jobs {
			if j.Tier != devicemaps.Constant {
				jobs, reads = append(jobs, j), append(reads, j.Read)
			}
		}
		for _, d := range q.Planner.Demands(q.Device, reads, q.attention.Attention) {
			j := jobs[len(demands)]
			d.Took = max(j.took, j.meanTook)
			if !q.Device.Map.Timing.Modelled && j.took > 0 {
				d.Cost = j.took
			}
			demands = append(demands, d)
		}
	}
	return jobs, demands
}

// slotAfter returns the job's first place, after a time, on a grid that all buses share.
func (s *Scheduler) slotAfter(j *Job, after time.Time) time.Time {
	origin := s.epoch.Add(j.offset - j.period)
	return origin.Add(after.Sub(origin).Truncate(j.period) + j.period)
}

// Reschedule notes that a job's turn came at a time.
func (s *Scheduler) Reschedule(j *Job, now time.Time) {
	j.wanted, j.hurry = time.Time{}, RankNone
	switch {
	case j.due.IsZero(), j.due.After(now):
	case s.crowded:
		madeUp := j.period
		if j.rank == RankTimed {
			madeUp = min(j.period/2, mostMadeUp)
		}
		j.turn = now.Add(-min(now.Sub(j.due), madeUp))
		j.due = j.turn.Add(j.period)
	case !j.paced && now.Sub(j.due) >= j.period:
		j.due = now // behind its wish: to the back of the queue
	default:
		j.due = s.slotAfter(j, now)
	}
}
