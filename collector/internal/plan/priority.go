package plan

import (
	"slices"
	"time"

	"modbus-collector/devicemaps"
)

// Class says what a read is promised on a crowded line.
type Class uint8

// The classes. All but ClassRest are timed: they go first, and keep their periods.
const (
	// ClassRest reads share what the others leave.
	ClassRest Class = iota
	// ClassTrigger reads are those that a lockout is seen by.
	ClassTrigger
	// ClassMedium reads hold medium points, or fast ones that are recorded around a lockout.
	ClassMedium
	// ClassWaiting reads hold only settings, or points that a slow read gives too.
	ClassWaiting
)

// Activity is how closely a burner needs to be watched.
type Activity uint8

// The activities.
const (
	Steady Activity = iota
	// Busy is a burner that is starting, or has a new error.
	Busy
	// Resting is one in standby, or long locked out.
	Resting
)

// Attention is what a device needs of a crowded line at present.
type Attention struct {
	Activity Activity
	// SettingsChanging says that a setting has lately changed, so that none should wait.
	SettingsChanging bool
}

const (
	// triggerShare is the part of the bus reserved for the trigger points. On a line that is slower than its maps say,
	// they may take up to mostTriggerShare to keep the period that this gives.
	triggerShare, mostTriggerShare = 0.225, 0.4
	// wantedTriggerPeriod, in seconds, is what they get beyond that share, while the timed reads take at most
	// mostTimedForTriggers. An LMV5's medium read gives the phase too, so that it then comes every 1.2 s.
	wantedTriggerPeriod, mostTimedForTriggers = 1.53, 0.87
	// longestWait keeps a setting that comes late within 2 minutes.
	longestWait = 110 * time.Second
	// longestResting bounds how far a resting burner's reads give way to those of others. While histories are read, they
	// take twice as long, which is still within 2 minutes.
	longestResting = 45 * time.Second
	// mediumSlack is what medium periods yield to a full line. Each percent saves slow points half a second.
	mediumSlack = 1.03
	// Timed reads that take more of the bus than this queue up behind one another. The second limit is for a line with
	// time to spare.
	mostTimed, mostTimedWithSpare = 0.83, 0.9
	// busyWeight is how many turns a busy burner gets for one of a steady one, and that for one of a resting one.
	busyWeight = 3
	unbounded  = 1e6
)

// classify sets the demand's class, and its bound: the period that it should not exceed.
func (d *Demand) classify() {
	p, r, poll := d.planner, d.Read, d.device.Poll
	covered := func(by func(*Read) bool) bool {
		return slices.ContainsFunc(d.siblings, func(other *Read) bool { return by(other) && covers(other, r) })
	}
	hasSmallRead := slices.ContainsFunc(d.siblings, func(other *Read) bool {
		return other.Has(p.triggerPoints...) && covers(r, other)
	})
	isMedium := func(point *devicemaps.Point) bool {
		tier := d.device.Tier(point)
		return tier == devicemaps.Medium ||
			tier == devicemaps.Fast && r.Tier == devicemaps.Fast && point.Role != devicemaps.NoRole
	}
	onlySettings := p.waiting != nil && !slices.ContainsFunc(r.Atoms, func(a *Atom) bool { return !p.waiting[a.Index] })
	d.Class, d.bound = ClassRest, poll[devicemaps.Slow]
	switch {
	case d.extra:
		d.Class, d.bound = ClassTrigger, unbounded*time.Second
	case d.hasTrigger && !hasSmallRead:
		d.Class, d.bound = ClassTrigger, poll[devicemaps.Medium]
	case d.hasTrigger || slices.ContainsFunc(r.Points, isMedium):
		d.Class, d.bound = ClassMedium, poll[devicemaps.Medium]
	case onlySettings && !d.attention.SettingsChanging, covered(func(other *Read) bool {
		return other.Tier == devicemaps.Slow
	}):
		d.Class = ClassWaiting
	}
}

// Grace returns how long a timed read that is due can wait for another.
func (d *Demand) Grace() time.Duration {
	const usual = 500 * time.Millisecond
	switch d.Class {
	case ClassMedium:
		return usual + max(0, d.bound-d.Period)
	case ClassWaiting:
		return 10 * usual
	}
	return usual
}

// sharing is one way to share a crowded line. Times are in seconds. A larger value of any field lowers the load.
type sharing struct {
	// triggerLimit is the longest period of the trigger points.
	triggerLimit float64
	// pressure, from 0.5 to 1, scales the limits of a busy burner's timed reads. Above 1 it scales all medium periods, as
	// slack does.
	pressure, slack float64
	// stretch scales the limits of the rest.
	stretch float64
	// turn is the period of a fast read that is within its limit.
	turn float64
}

// shareCrowded gives each read its limit, and all that is left to the fast reads. If nothing is left, the rest
// stretches.
func shareCrowded(demands []*Demand) {
	s := sharing{slack: 1, stretch: 1, turn: unbounded}
	var planned, measured float64
	for _, d := range demands {
		d.classify()
		if d.Class == ClassTrigger {
			planned += d.Cost.Seconds()
			measured += d.costAsMeasured()
		}
	}
	reserved := max(planned/triggerShare, measured/mostTriggerShare)
	allFit := func() bool { all, timed := s.apply(demands); return all <= 1 && timed <= mostTimedWithSpare }
	s.fitTimed(demands, reserved)
	if allFit() {
		lower(&s.turn, 0, allFit)
	} else {
		s.slack = mediumSlack
		s.fitTimed(demands, reserved)
		lower(&s.stretch, 1, allFit)
	}
	s.apply(demands)
}

// fitTimed sets the limits of the timed reads. reserved is the period that the trigger points' share gives them.
func (s *sharing) fitTimed(demands []*Demand, reserved float64) {
	timedLoad := func() float64 {
		_, timed := s.apply(demands)
		return timed
	}
	s.triggerLimit = reserved
	lower(&s.pressure, 0.5, func() bool { return timedLoad() <= mostTimed })
	mediumKeepsItsPeriod := s.pressure <= 1
	if mediumKeepsItsPeriod && reserved > wantedTriggerPeriod {
		lower(&s.triggerLimit, wantedTriggerPeriod, func() bool {
			return s.triggerLimit >= reserved || timedLoad() <= mostTimedForTriggers
		})
	}
}

// lower sets a value to the least, from low on, that fits.
func lower(value *float64, low float64, fits func() bool) {
	*value = low
	if fits() {
		return
	}
	high := float64(unbounded)
	for high-low > 1e-4 {
		*value = (low + high) / 2
		if fits() {
			high = *value
		} else {
			low = *value
		}
	}
	*value = high
}

// apply sets the periods, and returns the load of all reads and of the timed ones.
func (s *sharing) apply(demands []*Demand) (all, timed float64) {
	for _, d := range demands {
		period := s.periodOf(d)
		d.Paced, d.Period = true, time.Duration(period*float64(time.Second))
		load := d.costAsMeasured() / period
		all += load
		if d.Class != ClassRest {
			timed += load
		}
	}
	return all, timed
}

func (s *sharing) periodOf(d *Demand) float64 {
	shortest, limit, weight := d.Wish.Seconds(), s.limitOf(d), 1.0
	if d.Read.Tier != devicemaps.Fast {
		return max(shortest, limit)
	}
	if d.Class == ClassTrigger {
		shortest, weight = triggerPeriod.Seconds(), 2
	}
	switch activity := d.attention.Activity; {
	case activity == Busy && (d.Class == ClassTrigger || d.Class == ClassMedium):
		shortest, limit, weight = shortest/2, limit*min(1, s.pressure), weight*busyWeight
	case activity == Busy:
		weight *= busyWeight
	case activity == Resting && d.Class != ClassTrigger:
		weight /= busyWeight
	}
	return max(d.Wish.Seconds(), shortest, min(limit, s.turn/weight))
}

func (s *sharing) limitOf(d *Demand) float64 {
	bound, mediumFactor := d.bound.Seconds(), s.slack*max(1, s.pressure)
	switch {
	case d.Class == ClassTrigger:
		return min(s.triggerLimit, bound*mediumFactor)
	case d.Class == ClassMedium:
		return bound * mediumFactor
	case d.Class == ClassWaiting:
		return max(longestWait.Seconds(), bound*mediumFactor)
	case d.attention.Activity == Resting:
		twiceAsFar := bound * (2*s.stretch - 1)
		return max(bound*s.stretch, min(twiceAsFar, longestResting.Seconds()))
	}
	return bound * s.stretch
}

// costAsMeasured allows for a gateway or an adapter that adds to each request.
func (d *Demand) costAsMeasured() float64 { return max(d.Cost, d.Took).Seconds() }
