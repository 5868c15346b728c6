package schedule

import (
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/values"
)

// Rank orders the kinds of work, the most pressing first.
type Rank int

// The ranks.
const (
	RankNone Rank = iota
	RankUrgent
	// RankCommonCause is for the trigger points of the other burners, after one has locked out.
	RankCommonCause
	// RankTimed is for the reads that keep their periods on a crowded line. All others there are RankFast.
	RankTimed
	// RankMissed is for the reads that a missed lockout waits for. They take turns with the fast reads.
	RankMissed
	RankFast
	RankPaced
	// RankFollowed is for the first read of a unit or a scale, which other points wait for.
	RankFollowed
	// RankLockouts is for a history that may hold a lockout which polling has missed.
	RankLockouts
	// RankExtra, plus its tier, is for any other read out of turn.
	RankExtra
	RankHistory = RankExtra + Rank(plan.Unread)
	ranks       = RankHistory + 1
)

// Kind says what a task does.
type Kind uint8

// The kinds of task.
const (
	// Poll runs a Job.
	Poll Kind = iota
	// Probe asks a silent device whether it is back.
	Probe
	// Retry asks for registers that were unsupported.
	Retry
	// History makes the next read of a history.
	History
)

// Task is one piece of work for the bus.
type Task struct {
	Kind Kind
	// Due is zero for no task.
	Due time.Time
	// grace is how long the task can wait for others of its rank.
	grace time.Duration
	// Device is the device's place on its bus, and History the history's in its map.
	Device, History int
	Job             *Job
}

// Agenda collects, for each rank, the task that has been due the longest.
type Agenda struct {
	Now time.Time
	// wake is when the first of the other tasks will be ready.
	wake  time.Time
	tasks [ranks]Task
}

// Offer puts a task on the agenda. It is ready once it is due and notBefore has come.
func (a *Agenda) Offer(r Rank, t Task, notBefore time.Time) {
	ready := t.Due
	if notBefore.After(ready) {
		ready = notBefore
	}
	switch {
	case t.Due.IsZero():
	case ready.After(a.Now):
		a.wake = values.Earliest(a.wake, ready)
	case !a.has(r) || t.Due.Add(t.grace).Before(a.tasks[r].Due.Add(a.tasks[r].grace)):
		a.tasks[r] = t
	}
}

func (a *Agenda) has(r Rank) bool { return !a.tasks[r].Due.IsZero() }

// Wake returns when to look again, if no task is ready.
func (a *Agenda) Wake() time.Time { return values.Earliest(a.wake, a.Now.Add(time.Minute)) }
