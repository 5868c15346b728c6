package book

import (
	"math"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
)

const (
	// The settled flame signal is the mean from settlesAfter to settledUntil, in seconds of operation.
	settlesAfter, settledUntil = 15, 75
	// ignitionLasts is how many seconds after the release of fuel a flame signal can still be that of the ignition.
	ignitionLasts = 15
	// mostPhases bounds the record of a control that keeps changing its phase.
	mostPhases = 40
)

// run measures one start, until the flame is out. Its JSON is part of the store's format.
type run struct {
	// Started is zero if the beginning was not seen. Last is the last look at the run.
	Started clock.Moment `json:"started,omitzero"`
	Last    clock.Moment `json:"last"`
	// Record has the fields of the event that are known so far.
	Record collector.Event `json:"record"`
	// Doubtful says that it did not follow standby, as with valve proving after a shutdown. It counts once it fires.
	Doubtful bool `json:"doubtful,omitempty"`
	// Counted says that the first reading of the start counter includes it.
	Counted bool `json:"counted,omitempty"`
	// Over says that it was seen to end.
	Over    bool `json:"over,omitempty"`
	Reached bool `json:"reached_operation,omitempty"`
	Firing  bool `json:"firing,omitempty"`
	// Fired and its PlusMinus are in seconds. FiredUnknown says that it began or ended unseen.
	Fired        float64 `json:"fired,omitempty"`
	PlusMinus    float64 `json:"plus_minus,omitempty"`
	FiredUnknown bool    `json:"fired_unknown,omitempty"`
	Output       mean    `json:"output,omitzero"`
	Settled      mean    `json:"settled,omitzero"`
	// Operated is the seconds since operation began.
	Operated float64 `json:"operated,omitempty"`

	// phase is the one that is being timed, since phaseSince, or nil.
	phase      *collector.PhaseTime
	phaseSince clock.Moment
	// startWindow is the seconds within which the beginning lay.
	startWindow float64
}

type mean struct {
	Sum    float64 `json:"sum"`
	Weight float64 `json:"weight"`
}

func (m *mean) add(value, weight float64) {
	m.Sum += value * weight
	m.Weight += weight
}

func (m mean) value() *float64 {
	if m.Weight == 0 {
		return nil
	}
	return new(tenths(m.Sum / m.Weight))
}

func tenths(value float64) float64 { return math.Round(value*10) / 10 }

// tenthsUp rounds an uncertainty, and allows for the rounding of the value that it belongs to.
func tenthsUp(value float64) float64 { return math.Ceil((value+0.05)*10) / 10 }

// newRun begins at a look. before is the one before it, or nil after a gap.
func newRun(before, now *look, doubtful bool) *run {
	r := &run{Last: now.at, Doubtful: doubtful}
	if before == nil {
		r.Record.Incomplete = true
		r.Firing = now.firing
		r.FiredUnknown = now.firing
		return r
	}
	r.Started = now.at
	r.startWindow = max(secondsBetween(before.at, now.at), now.firingWindow)
	return r
}

// follow takes the next look. refresh is how old the flame signal that the device reports may be, in seconds.
func (r *run) follow(before, now *look, refresh float64) {
	seconds := secondsBetween(r.Last, now.at)
	r.Last = now.at
	if r.Firing {
		r.Fired += seconds
		if before != nil && before.output.Good() {
			r.Output.add(before.output.Number(), seconds)
		}
	}
	if now.firing != r.Firing {
		r.changeFiring(now)
	}
	if now.active() && now.fuel.Good() && !r.Reached {
		r.Record.Fuel = new(now.fuel.Int)
		r.Record.FuelText = now.fuel.Text
	}
	if r.Reached {
		r.Operated += seconds
	} else {
		r.followStart(before, now)
	}
	if now.firing && now.flame.Good() && now.flame.Number() > 0 {
		r.takeFlame(now.flame.Number(), refresh)
	}
}

// changeFiring puts the change in the middle between the two readings that show it.
func (r *run) changeFiring(now *look) {
	r.Firing = now.firing
	r.PlusMinus += now.firingWindow / 2
	if now.firing {
		r.Fired += now.firingWindow / 2
	} else {
		r.Fired = max(0, r.Fired-now.firingWindow/2)
	}
}

func (r *run) followStart(before, now *look) {
	changed := before != nil && before.phase.Good() && now.phase.Good() && before.phase.Int != now.phase.Int
	if changed && r.phase != nil && len(r.Record.StartPhases) < mostPhases {
		r.phase.Seconds = tenths(max(0, r.phase.Seconds+secondsBetween(r.phaseSince, now.at)-now.phaseWindow/2))
		r.phase.PlusMinus = tenthsUp(r.phase.PlusMinus + now.phaseWindow/2)
		r.Record.StartPhases = append(r.Record.StartPhases, *r.phase)
	}
	if changed || !now.phase.Good() {
		r.phase = nil
	}
	if changed && now.state == devicemaps.StateStarting {
		half := now.phaseWindow / 2
		r.phase = &collector.PhaseTime{Phase: now.phase.Int, Text: now.phase.Text, Seconds: half, PlusMinus: half}
		r.phaseSince = now.at
	}
	r.Reached = now.state == devicemaps.StateOperation
	if r.Reached && !r.Record.Incomplete && r.Started != now.at {
		window := max(secondsBetween(before.at, now.at), now.firingWindow)
		r.Record.SecondsToOperation = new(tenths(secondsBetween(r.Started, now.at) + (r.startWindow-window)/2))
		r.Record.SecondsToOperationPlusMinus = tenthsUp((r.startWindow + window) / 2)
	}
}

func (r *run) takeFlame(signal, refresh float64) {
	if r.Record.FlameAtIgnition == nil && !r.FiredUnknown && r.Fired <= ignitionLasts {
		earliest := max(0, r.Fired-r.PlusMinus-refresh)
		latest := r.Fired + r.PlusMinus
		r.Record.FlameAtIgnition = new(signal)
		r.Record.FlameAfterSeconds = new(tenths((earliest + latest) / 2))
		r.Record.FlameAfterSecondsPlusMinus = tenthsUp((latest - earliest) / 2)
	}
	if r.Operated >= settlesAfter+refresh && r.Operated <= settledUntil+refresh {
		r.Settled.add(signal, 1)
	}
}

// repeats reports whether the start is back in a phase that it has left.
func (r *run) repeats(now *look) bool {
	isNow := func(p collector.PhaseTime) bool { return p.Phase == now.phase.Int }
	return now.phase.Good() && slices.ContainsFunc(r.Record.StartPhases, isNow)
}

// resume goes on after a gap in which no other start was counted.
func (r *run) resume(now *look, gapSeconds float64) {
	r.Record.Incomplete = true
	if r.Firing && now.firing && gapSeconds >= 0 {
		r.Fired += gapSeconds
	} else if r.Firing || now.firing {
		r.FiredUnknown = true
	}
	if r.Reached {
		r.Operated += max(gapSeconds, 0)
	} else if now.state == devicemaps.StateOperation {
		r.Reached = true
		r.Operated = math.MaxInt32 // when it settled was not seen
	}
	r.Firing = now.firing
	r.Last = now.at
	r.phase = nil
}

// event returns the record of a run that has ended. The outcome is "" if it was not seen.
func (r *run) event(outcome string, timeline clock.Timeline) collector.Event {
	e := r.Record
	e.Kind = collector.EventBurnerRun
	e.Outcome = outcome
	e.Started = timeline.Wall(r.Started)
	e.FlameSettled = r.Settled.value()
	e.MeanOutput = r.Output.value()
	if !r.FiredUnknown {
		e.SecondsFired = new(tenths(r.Fired))
	}
	if !r.FiredUnknown && r.PlusMinus > 0 {
		e.SecondsFiredPlusMinus = tenthsUp(r.PlusMinus)
	}
	return e
}
