// Package inputs tells which of a burner's inputs changed at an error, and when they must be read.
// It only decides: it has no clock, and reads nothing itself.
package inputs

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

const (
	// reaction is how long a burner may go on running after an input has changed.
	reaction = 3 * time.Second
	// safetyPhase is how long an error code may come before its lockout, where the map cannot tell that phase.
	safetyPhase = time.Minute
	// mostChanges bounds the memory that a chattering input takes.
	mostChanges = 4
)

type change struct {
	event.InputChange
	explainedWhen devicemaps.Condition
	// explained says that the change is a shutdown's doing, and judged that this is decided.
	explained, judged bool
}

type input struct {
	point *devicemaps.Point
	// value was last read at readAt, which is zero before the first read.
	value   bool
	readAt  time.Time
	changes []change
}

// Watcher follows the inputs of one burner, from one contact with it.
type Watcher struct {
	values        *values.Table
	rule          *devicemaps.LockoutRule
	code          *devicemaps.Point
	triggerPoints []*devicemaps.Point
	inputs        []input

	// The error happened between lastHealthy and firstTrouble, which is zero while there is none.
	lastHealthy, firstTrouble time.Time
	// lockedSince is zero while the burner is not locked out.
	lockedSince time.Time
	lastCode    values.Value
	codeSince   time.Time
}

// New returns a watcher for a device whose map has a lockout rule.
func New(table *values.Table) *Watcher {
	m := table.Map
	w := &Watcher{
		values: table, rule: m.Lockout, code: m.Point(devicemaps.ErrorCode), triggerPoints: m.Lockout.When.Points(),
	}
	for _, p := range m.WithRole(devicemaps.RoleInput) {
		w.inputs = append(w.inputs, input{point: p})
	}
	return w
}

// Observe looks at the burner after a read. When an error or a lockout has just shown,
// it returns the inputs and output bits to read at once.
func (w *Watcher) Observe(now time.Time) (readNow []*devicemaps.Point) {
	isNew := w.observeError(now)
	for i := range w.inputs {
		in := &w.inputs[i]
		if v := w.values.Value(in.point); v.Good() && v.Time.After(in.readAt) {
			in.observe(v.Int != 0, v.Time, w.rule.InputRefresh, w.firstTrouble)
		}
		for j := range in.changes {
			w.judge(&in.changes[j])
		}
	}
	if !isNew {
		return nil
	}
	return slices.DeleteFunc(w.values.Map.WithRole(devicemaps.RoleInput, devicemaps.RoleOutputBit),
		func(p *devicemaps.Point) bool {
			// A sign that is read again could take back a lockout before it is announced.
			isSign := func(sign *devicemaps.Point) bool { return sign.Table == p.Table && sign.Address == p.Address }
			return w.values.ReadSince(now, p) || slices.ContainsFunc(w.triggerPoints, isSign)
		})
}

func (w *Watcher) observeError(now time.Time) (isNew bool) {
	code, before := w.values.Sample(w.code), w.lastCode
	newCode := w.values.HasError() && before.Good() && code.Int != before.Int
	if code.Good() {
		w.lastCode = w.values.Value(w.code)
	}
	if newCode {
		w.codeSince = now
	}
	locked, decided := w.values.Holds(w.rule.When)
	trouble := w.values.HasError() && now.Sub(w.codeSince) < safetyPhase
	if len(w.rule.PrecededBy) > 0 {
		trouble = w.values.LockoutMayFollow()
	}
	wasLocked := !w.lockedSince.IsZero()
	switch {
	case !decided:
		return false
	case !locked && !trouble:
		w.lastHealthy = w.oldestRead(w.triggerPoints, now)
		w.firstTrouble = time.Time{}
		isNew = newCode
	case w.firstTrouble.IsZero():
		w.firstTrouble = now
		isNew = true
	case newCode && wasLocked && w.rule.History == nil && !before.Time.Before(w.lockedSince):
		// The burner was reset and has locked out again between two polls.
		w.lastHealthy = before.Time
		w.firstTrouble = now
		isNew = true
	}
	if !locked {
		w.lockedSince = time.Time{}
	} else if !wasLocked {
		w.lockedSince = now
		isNew = true
	}
	return isNew
}

// oldestRead returns the time since which all the points have been read.
func (w *Watcher) oldestRead(points []*devicemaps.Point, oldest time.Time) time.Time {
	for _, p := range points {
		if at := w.values.Value(p).Time; at.Before(oldest) {
			oldest = at
		}
	}
	return oldest
}

func (in *input) observe(value bool, now time.Time, refresh time.Duration, firstTrouble time.Time) {
	// The device may have shown the old value for one refresh after the input had changed.
	after := in.readAt.Add(-refresh)
	laterThanTheError := !firstTrouble.IsZero() && after.After(firstTrouble)
	if !in.readAt.IsZero() && value != in.value && !laterThanTheError {
		seen := event.InputChange{
			Point: in.point.Name, Title: in.point.Title, From: in.value, To: value, After: after, Before: now,
		}
		in.changes = append(in.changes[max(0, len(in.changes)+1-mostChanges):], change{
			InputChange: seen, explainedWhen: in.point.ExplainedWhen,
		})
	}
	in.value, in.readAt = value, now
}

// judge tests explained_when until all its points have been read since the change: the outputs may come in a later read
// than the inputs.
func (w *Watcher) judge(c *change) {
	when := c.explainedWhen
	// If the burner ran on after the change, the shutdown at the error cannot explain it.
	ranOn := !w.firstTrouble.IsZero() && w.lastHealthy.After(c.Before)
	if c.judged || len(when) == 0 || ranOn {
		return
	}
	c.explained, _ = w.values.Holds(when)
	c.judged = w.values.ReadSince(c.Before, when.Points()...)
}

// Changed returns the changes that may have been at the present error, the oldest first, less those that a shutdown
// explains. There are none if the burner was not seen before its error.
func (w *Watcher) Changed() (changed []event.InputChange) {
	for _, in := range w.inputs {
		for i, c := range in.changes {
			// A switch that closed in a start and has opened again did not close at the error.
			undone := c.To && i < len(in.changes)-1
			if !c.explained && !undone && !w.lastHealthy.IsZero() && w.lastHealthy.Sub(c.Before) <= reaction {
				changed = append(changed, c.InputChange)
			}
		}
	}
	slices.SortStableFunc(changed, func(a, b event.InputChange) int { return a.Before.Compare(b.Before) })
	return changed
}
