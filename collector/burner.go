package collector

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	phasesKept = 12
	// faultPatience lets an error show whether it is a lockout before it is called a fault.
	faultPatience = time.Second
)

// burner turns what a device with a lockout rule reads into lockouts and faults, each once.
type burner struct {
	*device
	rule *devicemaps.LockoutRule
	// signs are the points that a lockout is seen by, and code the error code, if the map has one.
	signs     []*devicemaps.Point
	code      *devicemaps.Point
	histories []*historyReader

	trail []visit
	// lockedSince is set from the first sight of a lockout until it is announced.
	lockedSince time.Time
	// candidate is an error that is not yet known to be a mere fault.
	candidate    *Event
	lastCode     decode.Sample
	counterMoved time.Time
}

// visit is a phase that the burner was seen in, and its output at the last sight of it.
type visit struct {
	PhaseChange
	output *float64
	stage  *int64
	// running says that it was neither a lockout nor on the way to one.
	running bool
}

func newBurner(d *device) *burner {
	b := &burner{device: d, rule: d.Map.Lockout, signs: d.Map.Lockout.When.Points(), code: d.Map.Point(devicemaps.ErrorCode)}
	for _, h := range d.Map.Histories {
		b.histories = append(b.histories, newHistoryReader(b, h))
	}
	return b
}

// contact starts afresh with a device that answers for the first time, or again.
func (b *burner) contact(now time.Time) {
	b.trail, b.lockedSince, b.candidate, b.counterMoved = nil, time.Time{}, nil, now
	b.checkHistories(now)
}

func (b *burner) checkHistories(now time.Time) {
	for _, h := range b.histories {
		h.trigger(now)
	}
}

func (b *burner) offerWork(a *agenda) {
	// A device that is starting shows an empty history, and a count of starts that is not yet believed.
	if starts := b.Map.Point(devicemaps.StartupCount); b.bus.oneShot || starts != nil && !b.settled(starts) {
		return
	}
	for _, h := range b.histories {
		place := rankHistory
		if h.tells(EventLockout) && h.memory().Seen {
			place = rankLockouts
		}
		if h.swept == nil {
			a.offer(place, task{due: h.due, history: h}, h.notBefore)
		}
	}
}

// settled reports whether a counter is believed, or has had all the time that it needs.
func (b *burner) settled(p *devicemaps.Point) bool {
	s, c := b.sample(p), b.counters[p]
	return s.Good() || s.Quality != devicemaps.Unknown && s.Quality != devicemaps.Stale && (c == nil || c.lowSince.IsZero())
}

func (b *burner) hasError() bool {
	code := b.sample(b.code)
	return code.Good() && !b.rule.NoError.Contains(code.Int)
}

// observe looks at the burner after each read.
func (b *burner) observe(r *read, now time.Time) {
	locked, decided := b.holds(b.rule.When)
	if !decided {
		return
	}
	if code := b.sample(b.code); code.Good() {
		if b.lastCode.Good() && code.Int != b.lastCode.Int {
			b.checkHistories(now)
		}
		b.lastCode = code
	}
	if slices.Contains(r.points, b.Map.Point(devicemaps.Phase)) || slices.Contains(r.points, b.Map.Point(devicemaps.Output)) {
		b.notePhase(locked, now)
	}
	events := b.watchLockout(locked, now)
	wavering := !b.lockedSince.IsZero()
	if len(b.rule.PrecededBy) > 0 && !locked {
		wavering, _ = b.holds(b.rule.PrecededBy)
	}
	events = append(events, b.watchFault(locked, wavering, now)...)
	changed := b.watchCounter(now)
	for _, h := range b.histories {
		h.watchCounter(now)
		// A record may be there before its error shows, so the burner is looked at once more first.
		if h.swept != nil && !wavering && b.candidate == nil && b.readSince(h.sweptAt, b.signs...) {
			recovered, remembered := h.reconcile(now)
			events, changed = append(events, recovered...), changed || remembered
		}
	}
	events = append(events, b.unexplainedLockouts(now)...)
	if changed || len(events) > 0 {
		b.commit(now, events...)
	}
	if len(events) > 0 || slices.Contains(r.points, b.signs[0]) {
		b.emitDerived(now)
	}
}

func (b *burner) notePhase(locked bool, now time.Time) {
	phase := b.named(devicemaps.Phase)
	if !phase.Good() {
		return
	}
	if len(b.trail) == 0 || b.trail[len(b.trail)-1].Phase != phase.Int {
		b.trail = append(b.trail[max(0, len(b.trail)+1-phasesKept):], visit{PhaseChange: PhaseChange{now, phase.Int, phase.Text}})
	}
	if !locked {
		seen, last := describe("", b.named), &b.trail[len(b.trail)-1]
		wavering, _ := b.holds(b.rule.PrecededBy)
		last.output, last.stage, last.running = seen.Output, seen.OutputStage, !wavering || len(b.rule.PrecededBy) == 0
	}
}

// describeError describes the error now shown, with the output that the burner had when it happened.
func (b *burner) describeError(kind string) Event {
	e := describe(kind, b.named)
	e.Output, e.OutputStage = nil, nil
	// Further back than the last two, the same phase would be that of an earlier firing.
	running := slices.DeleteFunc(slices.Clone(b.trail), func(v visit) bool { return !v.running })
	for _, v := range running[max(0, len(running)-2):] {
		if e.Phase == nil || v.Phase == *e.Phase {
			e.Output, e.OutputStage = v.output, v.stage
		}
	}
	if !b.hasError() {
		return Event{Kind: kind, Fuel: e.Fuel, FuelText: e.FuelText}
	}
	return e
}

func (b *burner) watchLockout(locked bool, now time.Time) (events []Event) {
	m := &b.memory
	// Without a history, another code is the only trace of a reset and a new lockout between two polls.
	replaced := locked && m.Lockout != nil && b.rule.History == nil && b.hasError() && m.Lockout.Code != nil && *m.Lockout.Code != b.sample(b.code).Int
	if m.Lockout != nil && (!locked || replaced) {
		events, m.Lockout = append(events, m.Lockout.ended()), nil
		b.checkHistories(now)
	}
	if !locked || m.Lockout != nil {
		b.lockedSince = time.Time{}
		return events
	}
	if b.lockedSince.IsZero() {
		b.lockedSince = now
		if j := b.jobOf(b.code); j != nil && !b.readSince(now, b.code) {
			j.wanted, j.urgent = now, true
		}
	}
	// A device that is starting reads all zeros, which looks like a lockout with no error.
	explained := b.code == nil || b.sample(b.code).Quality == devicemaps.Unsupported || b.hasError() && b.readSince(b.lockedSince, b.code)
	if !explained && now.Sub(b.lockedSince) < b.Map.Timing.Settle {
		return events
	}
	e := b.describeError(EventLockout)
	m.Lockout, m.SpentCode = new(e), e.Code
	e.Time, b.lockedSince, b.candidate = b.lockedSince, time.Time{}, nil
	for _, v := range b.trail {
		e.Phases = append(e.Phases, v.PhaseChange)
	}
	m.Count.add()
	b.expectRecord(e, now)
	return append(events, e)
}

func (b *burner) watchFault(locked, wavering bool, now time.Time) (events []Event) {
	m, code := &b.memory, b.sample(b.code)
	if !code.Good() {
		return nil
	}
	shown := func(e *Event) bool { return e.Code != nil && *e.Code == code.Int }
	if locked && m.Lockout != nil && b.hasError() {
		m.SpentCode = &code.Int
	} else if m.SpentCode != nil && *m.SpentCode != code.Int && !locked {
		m.SpentCode = nil
	}
	if c := b.candidate; c != nil && !locked && (!shown(c) || !wavering && b.readSince(c.Time.Add(faultPatience), b.signs...)) {
		events, m.Fault, b.candidate = append(events, *c), c, nil
		b.expectRecord(*c, now)
	}
	if m.Fault != nil && !shown(m.Fault) {
		events, m.Fault = append(events, m.Fault.ended()), nil
	}
	if !locked && b.hasError() && b.candidate == nil && m.Fault == nil && m.SpentCode == nil {
		b.candidate = new(b.describeError(EventFault))
		b.candidate.Time = now
	}
	return events
}

// expectRecord tells the histories that an error is announced, so that its record is not announced again.
func (b *burner) expectRecord(e Event, now time.Time) {
	for _, h := range b.histories {
		h.expect(e, now)
		h.trigger(now)
	}
}

func (b *burner) emitDerived(now time.Time) {
	samples := b.bus.samples[:0]
	add := func(name string, value int64) {
		samples = append(samples, decode.Sample{Point: b.Map.Point(name), Int: value, Quality: devicemaps.Good})
	}
	if b.memory.Lockout != nil {
		add(devicemaps.Lockout, 1)
	} else if b.lockedSince.IsZero() {
		add(devicemaps.Lockout, 0)
	}
	if b.rule.Counter == nil || b.memory.Count.Based || b.settled(b.rule.Counter) && !b.counterIsGood() {
		add(devicemaps.LockoutCount, b.memory.Count.Shown)
	}
	b.emit(samples, now)
}
