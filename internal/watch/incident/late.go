package incident

import (
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
)

// FindLateChanges sets LateChanges. The device is the event's, or nil if that has left the config.
func (r *Report) FindLateChanges(d *collector.Device) {
	if d == nil || d.Map.Lockout == nil || d.Map.Lockout.InputRefresh == 0 || r.Recording == nil ||
		r.Event.Kind != collector.EventLockout || eventtext.Unseen(&r.Event) {
		return
	}
	for _, s := range r.Recording.Series {
		if p := d.Map.Point(s.Point); p != nil && p.Role == devicemaps.RoleInput {
			if change, found := r.lateChange(s, p, d.Map.Lockout.InputRefresh); found {
				r.LateChanges = append(r.LateChanges, change)
			}
		}
	}
	slices.SortStableFunc(r.LateChanges, func(a, b collector.InputChange) int { return a.Before.Compare(b.Before) })
}

// lateChange returns an input's first change after the event, if the refresh allows that it lay before the event.
func (r *Report) lateChange(
	s *Series, p *devicemaps.Point, refresh time.Duration,
) (_ collector.InputChange, found bool) {
	at := func(i int) time.Time { return r.Event.Time.Add(time.Duration(s.Times[i]) * time.Millisecond) }
	before := -1
	for i, v := range s.Values {
		switch {
		case v.Missing != "":
		case before < 0 || s.Times[i] <= 0 || v == s.Values[before]:
			before = i
		default:
			change := collector.InputChange{
				Point: s.Point, Title: s.Title, From: v.Number == 0, To: v.Number != 0, After: at(before).Add(-refresh),
				Before: at(i),
			}
			named := slices.ContainsFunc(r.Event.Changed, func(c collector.InputChange) bool { return c.Point == s.Point })
			return change, !named && change.After.Before(r.Event.Time) && !r.Recording.mayExplain(p.ExplainedWhen, s.Times[i])
		}
	}
	return collector.InputChange{}, false
}

// mayExplain reports whether the first reads from a time on leave it possible that a shutdown explains a change.
func (r *Recording) mayExplain(when devicemaps.Condition, from int64) bool {
	for _, term := range when {
		for _, s := range r.Series {
			i, _ := slices.BinarySearch(s.Times, from)
			if term.Point != nil && s.Point == term.Point.Name && i < len(s.Values) && s.Values[i].Missing == "" &&
				!term.Matches(int64(s.Values[i].Number), "") {
				return false
			}
		}
	}
	return len(when) > 0
}
