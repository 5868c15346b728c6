package presence

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Fit says whether a device is of the kind that its map describes.
type Fit uint8

// The answers.
const (
	// Undecided: what the map's `identify` looks at has not been read, or is blank.
	Undecided Fit = iota
	Fits
	Contradicts
)

// longestWait is how long after the first reply other reads wait for those of `identify`.
const longestWait = 5 * time.Second

// Identity tells whether a device fits its map, and whether it is still the same unit.
type Identity struct {
	// Unit is what the unit last called itself. It is stored.
	Unit Unit

	m       *devicemaps.Map
	decoder *decode.Decoder
	rules   []devicemaps.Condition
	// unitPoints tell one unit from another.
	unitPoints []*devicemaps.Point
	// latest has an entry for each point that matters here. The table of values will not do: it has none while the device
	// contradicts its map.
	latest map[*devicemaps.Point]values.Value

	contradicts bool
	// awaited says that polling waits for the first answer to `identify`.
	awaited bool
	// differsSince is when a point first differed from Unit, and blankSince when one of Unit's first read blank.
	differsSince, blankSince time.Time
	// verifySince is when it became doubtful which unit answers: see Unverified.
	verifySince time.Time
	// checkOwed says that values have jumped since checkedAt: see CheckDue.
	checkOwed bool
	checkedAt time.Time
}

// NewIdentity starts with nothing read. With trustMap the map fits, whatever the device says.
func NewIdentity(table *values.Table, unit Unit, exclude []string, trustMap bool) Identity {
	m := table.Map
	id := Identity{Unit: unit, m: m, decoder: table.Decoder}
	if !trustMap {
		id.rules = m.Identify
	}
	id.unitPoints = slices.DeleteFunc(slices.Concat(m.Identity, m.HistoryIdentity), func(p *devicemaps.Point) bool {
		return slices.Contains(exclude, p.Name)
	})
	for _, p := range id.Watched() {
		if id.latest == nil {
			id.latest = map[*devicemaps.Point]values.Value{}
		}
		id.latest[p] = values.Value{}
	}
	id.awaited = len(id.rules) > 0
	return id
}

// RulePoints lists the points that any of the rules looks at.
func RulePoints(rules []devicemaps.Condition) (points []*devicemaps.Point) {
	for _, rule := range rules {
		points = append(points, rule.Points()...)
	}
	return points
}

// Observe takes the samples of a read, or those that say that a read has failed. It reports whether any of them matters
// here.
func (id *Identity) Observe(samples []decode.Sample, now time.Time) (matters bool) {
	if id.latest == nil {
		return false
	}
	for i := range samples {
		if _, watched := id.latest[samples[i].Point]; watched {
			id.latest[samples[i].Point], matters = values.Value{Sample: samples[i], Time: now}, true
		}
	}
	if matters {
		fit, _, unread := id.judge(time.Time{})
		id.contradicts = fit == Contradicts || fit == Undecided && id.contradicts
		id.awaited = id.awaited && len(unread) > 0
	}
	return matters
}

// Lose notes that points cannot be read. It reports whether any of them matters here.
func (id *Identity) Lose(points []*devicemaps.Point, why devicemaps.Quality, now time.Time) bool {
	samples := make([]decode.Sample, len(points))
	for i, p := range points {
		samples[i] = decode.Missing(p, why)
	}
	return id.Observe(samples, now)
}

// GiveUpOn notes that those of the points which have not been read since a time cannot be read just now.
func (id *Identity) GiveUpOn(points []*devicemaps.Point, since, now time.Time) {
	for _, p := range points {
		if v := id.latest[p]; v.Quality == devicemaps.Unknown || v.Time.Before(since) {
			id.latest[p] = values.Value{Sample: decode.Missing(p, devicemaps.Stale), Time: now}
		}
	}
}

// Watched lists the points that say what the device is.
func (id *Identity) Watched() []*devicemaps.Point {
	return slices.Concat(RulePoints(id.rules), id.unitPoints)
}

// Forget drops what was read, since another device may be there now.
func (id *Identity) Forget() {
	for p, v := range id.latest {
		if v.Quality != devicemaps.Unsupported {
			id.latest[p] = values.Value{}
		}
	}
	id.awaited, id.differsSince, id.blankSince = len(id.rules) > 0, time.Time{}, time.Time{}
}

// Contradiction returns the sample that shows that the device is not what its map describes, if it is not.
func (id *Identity) Contradiction() (decode.Sample, bool) {
	if !id.contradicts {
		return decode.Sample{}, false
	}
	_, rule, _ := id.judge(time.Time{})
	for i := range rule {
		if s := id.latest[rule[i].Point].Sample; s.Good() && !rule[i].Matches(s.Int, s.Text) {
			return s, true
		}
	}
	return decode.Missing(rule.Points()[0], devicemaps.Unsupported), true
}

// Contradicts reports whether the device is known not to be what its map describes.
func (id *Identity) Contradicts() bool { return id.contradicts }

// Awaited returns the points to read before any other, so that a wrong device or another unit gives no value.
func (id *Identity) Awaited(contact *Contact, now time.Time) []*devicemaps.Point {
	if !id.awaited {
		return id.Unverified(now)
	}
	_, _, unread := id.judge(time.Time{})
	// Old firmware may ignore them, and lockouts must not wait for that to be found out.
	id.awaited = len(unread) > 0 && contact.Misses() == 0 &&
		(contact.Status != Online || now.Sub(contact.Since) < longestWait)
	if !id.awaited {
		return nil
	}
	return unread
}

// FitSince judges by what was read since a time. If that is Undecided, it lists the points to read for a decision;
// blank ones are not listed.
func (id *Identity) FitSince(since time.Time) (Fit, []*devicemaps.Point) {
	fit, _, unread := id.judge(since)
	return fit, unread
}

// judge goes by the first rule that the device has the registers for. While that reads blank, a later one can only
// speak against the device.
func (id *Identity) judge(since time.Time) (_ Fit, _ devicemaps.Condition, unread []*devicemaps.Point) {
	if len(id.rules) == 0 {
		return Fits, nil, nil
	}
	sample := func(p *devicemaps.Point) decode.Sample {
		if v := id.latest[p]; v.Quality == devicemaps.Unsupported || !v.Time.Before(since) {
			return v.Sample
		}
		return decode.Sample{}
	}
	last, blank := Contradicts, false // if it has the registers of none
	for _, rule := range id.rules {
		with := func(q devicemaps.Quality) []*devicemaps.Point {
			return slices.DeleteFunc(rule.Points(), func(p *devicemaps.Point) bool { return sample(p).Quality != q })
		}
		switch holds, decided := id.decoder.Holds(rule, sample); {
		case holds && blank:
			return Undecided, rule, nil
		case holds:
			return Fits, rule, nil
		case decided:
			return Contradicts, rule, nil
		case len(with(devicemaps.Unsupported)) > 0:
		case len(with(devicemaps.Stale)) > 0:
			last = Undecided
		case len(with(devicemaps.Unknown)) > 0:
			return Undecided, rule, with(devicemaps.Unknown)
		default:
			last, blank = Undecided, true
		}
	}
	return last, id.rules[0], nil
}
