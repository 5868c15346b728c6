// Package schedule decides what a bus does next. Fast reads take turns; paced reads keep their
// periods; other work fills in. After any but a fast read, the fast ones are owed time,
// which is what keeps the rest from coming in bursts. On a crowded line, timed reads go first,
// and all others stand in for the fast ones.
package schedule

import "time"

const (
	mostDebt = 3 * time.Second
	// extraPatience is how long a crowded bus may keep extra work waiting.
	extraPatience = 5 * time.Second
)

// Scheduler shares one bus's time.
type Scheduler struct {
	// epoch aligns the polls of all buses, so that they wake together.
	epoch time.Time
	// stale says that the periods must be worked out again, as they also are at reviewAt.
	stale    bool
	reviewAt time.Time
	// owedPerSecond is the fast time owed for each second of other reads.
	owedPerSecond float64
	// debt goes below 0 by at most credit, so that what a whole fast read overpays is not lost on a crowded bus.
	debt, credit time.Duration
	// writeDebt is the polling owed after writes.
	writeDebt time.Duration
	// lastUntimed is when a task other than a timed read last ran.
	lastExtra, lastUntimed time.Time
	crowded                bool
	// fastOwed says that no fast read has run since the last task of RankMissed.
	fastOwed bool
	together together
}

// New returns a scheduler whose periods count from the epoch.
func New(epoch, now time.Time) Scheduler {
	return Scheduler{epoch: epoch, stale: true, lastExtra: now, lastUntimed: now}
}

// ProbeRank is the rank for asking a silent device whether it is back. On a crowded line, a turn would take too long.
func (s *Scheduler) ProbeRank() Rank {
	if s.crowded {
		return RankTimed
	}
	return RankFast
}

// Choose returns the most pressing of the tasks that are ready and its rank, or RankNone.
func (s *Scheduler) Choose(a *Agenda) (Task, Rank) {
	rank := s.chooseRank(a)
	if !a.has(rank) {
		return Task{}, RankNone
	}
	return a.tasks[rank], rank
}

func (s *Scheduler) chooseRank(a *Agenda) Rank {
	if a.has(RankUrgent) {
		return RankUrgent
	}
	if a.has(RankCommonCause) {
		return RankCommonCause
	}
	// Even a line that is overrun by its timed reads must get to the rest.
	if a.has(RankTimed) && (a.Now.Sub(s.lastUntimed) <= extraPatience || !a.has(RankFast)) {
		return RankTimed
	}
	if a.has(RankMissed) && (!s.fastOwed || !a.has(RankFast)) {
		return RankMissed
	}
	if !a.has(RankFast) {
		s.debt, s.writeDebt = 0, 0
	}
	extra := RankFollowed
	for extra < ranks && !a.has(extra) {
		extra++
	}
	if extra == ranks {
		s.lastExtra = a.Now // none is waiting
	}
	paced := a.tasks[RankPaced]
	switch {
	case a.Now.Sub(s.lastExtra) > extraPatience:
		return extra
	case a.has(RankPaced) && a.Now.Sub(paced.Due) > paced.Job.period/10 && s.debt < mostDebt:
		return RankPaced
	case s.debt > 0:
		return RankFast
	case a.has(RankPaced):
		return RankPaced
	case extra < ranks:
		return extra
	}
	return RankFast
}

// Spent notes how long a task of a rank held the bus.
func (s *Scheduler) Spent(rank Rank, started time.Time, took time.Duration) {
	s.writeDebt -= took
	if rank == RankTimed || rank == RankCommonCause {
		return
	}
	s.lastUntimed = started
	switch rank {
	case RankMissed:
		s.fastOwed = true
	case RankUrgent, RankFast:
		s.debt, s.fastOwed = max(-s.credit, s.debt-took), false
	default:
		s.debt = min(mostDebt, s.debt+time.Duration(float64(took)*s.owedPerSecond))
	}
	if rank > RankPaced {
		s.lastExtra = started
	}
}

// MayWrite reports whether a write may go ahead of polling. A flood of writes must leave time to see a lockout.
func (s *Scheduler) MayWrite() bool { return s.writeDebt <= 0 }

// Wrote notes how long a write held the bus. Polling is owed half of that.
func (s *Scheduler) Wrote(took time.Duration) { s.writeDebt = took / 2 }
