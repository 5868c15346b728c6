package presence

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps"
)

// Unit holds, by point, what tells one unit of a kind from another. It is replaced, never changed.
type Unit map[string]string

// Differs reports whether the two are known to be different units, by these points.
func (u Unit) Differs(other Unit, points []*devicemaps.Point) bool {
	return slices.ContainsFunc(points, func(p *devicemaps.Point) bool {
		return u[p.Name] != "" && other[p.Name] != "" && u[p.Name] != other[p.Name]
	})
}

// Same reports whether the two are known to be one unit, by these points.
func (u Unit) Same(other Unit, points []*devicemaps.Point) bool {
	return slices.ContainsFunc(points, func(p *devicemaps.Point) bool { return u[p.Name] != "" }) &&
		!slices.ContainsFunc(points, func(p *devicemaps.Point) bool { return u[p.Name] != other[p.Name] })
}

// Key joins the values of these points. It is "" unless the unit has them all.
func (u Unit) Key(points []*devicemaps.Point) string {
	parts := make([]string, len(points))
	for i, p := range points {
		parts[i] = u[p.Name]
	}
	if slices.Contains(parts, "") {
		return ""
	}
	return strings.Join(parts, " ")
}

// UnitChange is what Compare has found.
type UnitChange struct {
	// Learnt says that Unit has changed, and must be stored.
	Learnt bool
	// FirstSeen says that the device has told for the first time which unit it is.
	FirstSeen bool
	// NewUnit says that another device answers. NewHistories says that the histories are another's, as they also are then.
	NewUnit, NewHistories bool
	// Text names what differs.
	Text string
	// ReadAgain lists the points to read before a difference is believed.
	ReadAgain []*devicemaps.Point
}

// Compare holds what was last read against Unit. A difference counts once every point has been read again and it still
// stands.
func (id *Identity) Compare(now time.Time) (change UnitChange) {
	if id.contradicts {
		return change
	}
	present, blank := Unit{}, false
	for _, p := range id.unitPoints {
		// A number reads 0 while the device starts.
		if v := id.latest[p]; v.Good() && (p.Kind == devicemaps.KindText || v.Number() != 0) {
			present[p.Name] = v.String()
		} else if v.Good() || v.Quality == devicemaps.Invalid {
			blank = blank || id.Unit[p.Name] != ""
		}
	}
	if !blank {
		id.blankSince = time.Time{}
	} else if id.blankSince.IsZero() {
		id.blankSince = now
	}
	if !id.Unit.Differs(present, id.unitPoints) {
		id.differsSince = time.Time{}
		wasKnown := id.Unit.Key(id.m.Identity) != ""
		change.Learnt = id.learn(present, blank && !id.Starting(now))
		change.FirstSeen = !wasKnown && id.Unit.Key(id.m.Identity) != ""
		return change
	}
	if id.differsSince.IsZero() {
		id.differsSince = now
		if id.Unit.Differs(present, id.m.Identity) {
			id.verifySince = now
		}
	}
	change.ReadAgain = id.UnitUnread(id.differsSince.Add(time.Nanosecond))
	if len(change.ReadAgain) > 0 || id.Starting(now) {
		return change
	}
	var differences []string
	for _, p := range id.unitPoints {
		if id.Unit.Differs(present, []*devicemaps.Point{p}) {
			differences = append(differences, fmt.Sprintf("%s was %s and is %s", p.Name, id.Unit[p.Name], present[p.Name]))
		}
	}
	change = UnitChange{
		Learnt: true, NewUnit: id.Unit.Differs(present, id.m.Identity), NewHistories: true,
		Text: strings.Join(differences, "; "),
	}
	id.Unit, id.differsSince, id.blankSince = present, time.Time{}, time.Time{}
	return change
}

// learn adds what Unit lacks, and reports whether Unit has changed. With dropBlank it takes out what has been blank for
// long.
func (id *Identity) learn(present Unit, dropBlank bool) bool {
	for _, p := range id.unitPoints {
		quality := id.latest[p].Quality
		blank := present[p.Name] == "" && (quality == devicemaps.Good || quality == devicemaps.Invalid)
		if id.Unit[p.Name] != "" && (!blank || !dropBlank) {
			present[p.Name] = id.Unit[p.Name]
		}
	}
	learnt := !maps.Equal(present, id.Unit)
	id.Unit = present
	return learnt
}

// Starting reports whether what the unit has called itself reads blank, and has not done so for long.
func (id *Identity) Starting(now time.Time) bool {
	return !id.blankSince.IsZero() && now.Sub(id.blankSince) < 2*id.m.Timing.Settle
}

// UnitUnread lists the points of the unit that have not been read since a time, though they can be.
func (id *Identity) UnitUnread(since time.Time) []*devicemaps.Point {
	return slices.DeleteFunc(slices.Clone(id.unitPoints), func(p *devicemaps.Point) bool {
		v := id.latest[p]
		return v.Quality == devicemaps.Unsupported || v.Quality == devicemaps.Stale ||
			v.Quality != devicemaps.Unknown && !v.Time.Before(since)
	})
}

// SameUnitAt returns the last time at which the device is known to have been the stored unit, or the zero time.
// What cannot be read is passed over: a lockout must not wait for ever.
func (id *Identity) SameUnitAt(now time.Time) time.Time {
	if !id.differsSince.IsZero() || id.Starting(now) {
		return time.Time{}
	}
	for _, p := range id.unitPoints {
		if v := id.latest[p]; id.Unit[p.Name] != "" && v.Quality != devicemaps.Unsupported &&
			v.Quality != devicemaps.Stale && v.Time.Before(now) {
			now = v.Time
		}
	}
	return now
}
