package dispatch

import (
	"cmp"
	"slices"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// A reminder waits for others that fall due within this part of Rules.Repeat. From then on they share a message.
const reminderGathering = 4

// reminder is an unacknowledged problem, and the time until it is to be told again. That is negative once it is due.
type reminder struct {
	entry *digest.Entry
	left  time.Duration
}

// readProblems collects the open problems that are to be told, for the first time or again.
func (r *round) readProblems() {
	opened := map[string]clock.Moment{}
	for i := range r.Problems.Open {
		p := &r.Problems.Open[i]
		isItself := p.Kind == problem.KindOutput && p.Event.Source == r.rules.Output
		isTaken := r.rules.After > 0 && p.Acknowledged != nil
		if isItself || !r.lists(p.Event.DeviceID) || !r.takesSeverity(p.Severity) {
			continue
		}
		k := r.state.Known[p.Key]
		if k == nil || k.ID != p.ID {
			k = r.admit(p, opened)
		}
		if k == nil || isTaken || r.isSilenced(p.Device) || r.isAmongNews(p.ID) {
			continue
		}
		entry := r.entry(0, p.Event, p.Severity)
		switch {
		case k.Owed, p.Acknowledged == nil && r.hoursBeganSince(k.Told):
			r.owed = append(r.owed, entry)
		case p.Acknowledged == nil && r.rules.Repeat > 0:
			left := r.rules.Repeat - r.Time.Since(k.Told)
			r.reminders = append(r.reminders, reminder{entry, left})
			if r.isDue(left) {
				r.step.Backlog++
			}
		}
	}
	r.state.Opened = opened
}

// admit makes a problem known if its time has come, and otherwise returns nil.
func (r *round) admit(p *problem.Problem, opened map[string]clock.Moment) *known {
	k := &known{ID: p.ID, DeviceID: p.Event.DeviceID, Severity: p.Severity}
	if r.wasToldByEarlierRelease(p) {
		k.Told = r.Time.Now
		r.state.Known[p.Key] = k
		return k
	}
	if r.rules.After > 0 && (p.Acknowledged != nil || !r.hasWaitedLongEnough(p, opened)) {
		return nil
	}
	if !r.onDuty || r.isSilenced(p.Device) {
		return nil
	}
	k.Owed = true
	r.state.Known[p.Key] = k
	r.step.HasNews = true
	return k
}

func (r *round) wasToldByEarlierRelease(p *problem.Problem) bool {
	isPending := func(e sinks.QueuedEvent) bool { return e.ID == p.ID }
	return r.state.Upgraded && slices.Contains(r.state.Devices, p.Event.DeviceID) &&
		!slices.ContainsFunc(r.Events, isPending)
}

// hasWaitedLongEnough notes in opened when a problem began. That moment still grows older
// if the machine starts again with its clock behind the problem's time.
func (r *round) hasWaitedLongEnough(p *problem.Problem, opened map[string]clock.Moment) bool {
	age := r.now.Sub(p.Event.Time)
	began, noted := r.state.Opened[p.ID]
	if !noted {
		began = r.Time.Now.Add(-max(age, 0))
	}
	opened[p.ID] = began
	return r.isDue(r.rules.After - max(age, r.Time.Since(began)))
}

func (r *round) hoursBeganSince(told clock.Moment) bool {
	began := r.hoursBegan()
	return !began.IsZero() && r.Time.Since(told) > r.now.Sub(began)
}

// dueOwed returns one problem of a severity, or all if they are many. Earlier events of its subject go first.
func (r *round) dueOwed(severity string) []*digest.Entry {
	var due []*digest.Entry
	for _, e := range r.owed {
		hasNews := slices.ContainsFunc(r.news, func(n *digest.Entry) bool { return n.Subject() == e.Subject() })
		if e.Severity == severity && !hasNews {
			due = append(due, e)
		}
	}
	if due == nil || !r.isFreeOrWithinBudget(severity) {
		return nil
	}
	if len(due) > mostSingly {
		return due
	}
	return due[:1]
}

// isFreeOrWithinBudget lets a critical problem that is owed use the reserve.
func (r *round) isFreeOrWithinBudget(severity string) bool {
	return severity == critical || r.withinBudget(severity)
}

// dueReminders returns the entries of the next reminder, or nil.
func (r *round) dueReminders() (due []*digest.Entry) {
	if r.reminders == nil {
		return nil
	}
	first := slices.MinFunc(r.reminders, func(a, b reminder) int { return cmp.Compare(a.left, b.left) })
	for _, next := range r.reminders {
		switch {
		case r.isDue(next.left):
			due = append(due, next.entry)
		case next.left-first.left <= r.rules.Repeat/reminderGathering:
			return nil
		}
	}
	if !r.withinBudget(digest.MostSevere(due)) {
		return nil
	}
	return due
}
