package listen

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// firstRound is how long after a device's first reply a point that was not asked for is said to be so.
	firstRound = 5 * time.Second
	// refusalsToBelieve is how many refusals in a row make a point unsupported.
	refusalsToBelieve = 3
	// heldPatience is the longest that a value stands beyond its own time while a newer one waits for its scale or unit.
	heldPatience = 15 * time.Second
)

// Missing returns a sample for each point that has no value now, and whose quality does not yet say why.
func (d *Device) Missing(now time.Time) (samples []decode.Sample) {
	for _, p := range d.points {
		if state := &d.state[p.Index]; state.held != nil && now.Sub(state.held.readAt) > state.rhythm.patience() {
			state.held = nil
		}
		why := d.lacks(p, now)
		if why == devicemaps.Good || why == d.table.Sample(p).Quality ||
			why == devicemaps.NotRequested && now.Sub(d.firstReply) < firstRound {
			continue
		}
		samples = append(samples, decode.Missing(p, why))
		if why != devicemaps.Stale {
			d.state[p.Index].held = nil
		}
		d.table.Decoder.Set(decode.Missing(p, devicemaps.Stale))
	}
	return samples
}

// lacks returns why a point has no value, or Good if its last sample stands or its first may yet come.
func (d *Device) lacks(p *devicemaps.Point, now time.Time) devicemaps.Quality {
	if p.Derived {
		return d.lockoutLacks(now)
	}
	state := &d.state[p.Index]
	switch {
	case !state.rhythm.started():
		return devicemaps.NotRequested
	case state.refusals >= refusalsToBelieve:
		return devicemaps.Unsupported
	}
	patience := state.rhythm.patience()
	for _, followed := range p.Follows {
		if _, stated := d.stated[followed]; !stated {
			if why := d.lacks(followed, now); why != devicemaps.Good {
				return why
			}
		}
		if wait := d.state[followed.Index].rhythm.patience(); state.givenAt.IsZero() {
			patience = max(patience, wait)
		} else if state.held != nil {
			patience = max(patience, min(wait, heldPatience))
		}
	}
	since := state.givenAt
	if since.IsZero() {
		since = state.rhythm.first
	} else if p.Tier == devicemaps.Constant && state.held == nil {
		return devicemaps.Good
	}
	if now.Sub(since) > patience {
		return devicemaps.Stale
	}
	return devicemaps.Good
}

// lockoutLacks returns why it is not known whether the burner is locked out. It can be known without the error code.
func (d *Device) lockoutLacks(now time.Time) devicemaps.Quality {
	when := d.table.Map.Lockout.When
	_, decided := d.table.Holds(when)
	for i, p := range when.Points() {
		if why := d.lacks(p, now); why != devicemaps.Good && (i == 0 || !decided && p.Name != devicemaps.ErrorCode) {
			return why
		}
	}
	return devicemaps.Good
}

// unrequested lists the points that the master has never asked for, and the config does not state.
func (d *Device) unrequested() []*devicemaps.Point {
	return slices.DeleteFunc(slices.Clone(d.points), func(p *devicemaps.Point) bool {
		_, stated := d.stated[p]
		return !p.Polled() || stated || d.state[p.Index].rhythm.started()
	})
}

// PointsIn lists the points of which a read holds a word.
func (d *Device) PointsIn(r Request) []*devicemaps.Point {
	e := r.Extent().In(d.table.Map)
	return slices.DeleteFunc(slices.Clone(d.points), func(p *devicemaps.Point) bool {
		return p.Table != e.Table || !slices.ContainsFunc(d.state[p.Index].addresses, e.Has)
	})
}

// UnitsNeeded lists the points that the config would have to state for all that the master reads to have a value.
func (d *Device) UnitsNeeded() []*devicemaps.Point {
	statable := d.table.Map.Statable()
	return slices.DeleteFunc(d.unrequested(), func(unit *devicemaps.Point) bool {
		return !slices.Contains(statable, unit) || !slices.ContainsFunc(d.points, func(p *devicemaps.Point) bool {
			return d.state[p.Index].rhythm.started() && slices.Contains(p.Follows, unit)
		})
	})
}

// Periods returns, for each tier, the longest time that the master leaves between two reads of a point that it still
// reads.
func (d *Device) Periods(now time.Time) (periods devicemaps.Periods) {
	for _, p := range d.points {
		if r := &d.state[p.Index].rhythm; p.Tier != devicemaps.Constant && now.Sub(r.last) < r.patience() {
			periods[p.Tier] = max(periods[p.Tier], r.period())
		}
	}
	return periods
}

// HeardTwice reports whether the master has come round again to all that it was heard to read, constants aside.
func (d *Device) HeardTwice(now time.Time) bool {
	return !d.firstReply.IsZero() && now.Sub(d.firstReply) >= firstRound &&
		!slices.ContainsFunc(d.points, func(p *devicemaps.Point) bool {
			r := &d.state[p.Index].rhythm
			return p.Tier != devicemaps.Constant && r.started() && r.turns == 0
		})
}
