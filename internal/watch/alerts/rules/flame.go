package rules

import (
	"cmp"
	"fmt"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

const (
	// flameSettles is how long after a start the signal is left alone.
	flameSettles = 15 * time.Second
	// weakFlameMargin is how far above its limit a weak flame must come back, in points of the signal.
	weakFlameMargin = 5
	// longestSample caps the time that one sample stands for.
	longestSample = time.Minute
)

// flame watches a burner's flame signal, and counts only the time in operation.
type flame struct {
	burner *devicemaps.Map
	signal *devicemaps.Point
	// firingSince and lastRead are zero while the burner is not in operation.
	firingSince, lastRead time.Time
	// Either is nil if its rule does not apply.
	weak  *weakFlame
	drift *drift
}

// evidence is time that speaks for a change, less time that speaks against it. So noise neither makes nor hides a
// change.
type evidence time.Duration

// reaches adds a sample's time, and starts anew once there is enough.
func (e *evidence) reaches(enough time.Duration, inFavour bool, span time.Duration) bool {
	if !inFavour {
		*e = max(*e-evidence(span), 0)
		return false
	}
	*e += evidence(span)
	if *e < evidence(enough) {
		return false
	}
	*e = 0
	return true
}

// newFlame returns nil if no rule watches the device's flame.
func newFlame(d *collector.Device, settings *Settings, learned *levels, values *watched) *flame {
	m := d.Map
	signals := m.WithRole(devicemaps.RoleFlame)
	if m.Lockout == nil || len(signals) == 0 {
		return nil
	}
	f := &flame{burner: m, signal: signals[0]}
	if settings.watches(WeakFlame, d.Name) && f.signal.Unit == "%" {
		f.weak = &weakFlame{point: f.signal.Name, limit: settings.WeakFlameBelow, enough: settings.WeakFlameFor}
	}
	output, stage, fuel := m.Point(devicemaps.Output), m.Point(devicemaps.OutputStage), m.Point(devicemaps.Fuel)
	if settings.watches(FlameDrift, d.Name) {
		f.drift = &drift{
			signal: f.signal, output: output, stage: stage, fuel: fuel, limit: settings.FlameDriftDrop, levels: learned,
		}
	}
	if f.weak == nil && f.drift == nil {
		return nil
	}
	values.Keep(append(m.Lockout.When.Points(), f.signal, output, stage, fuel)...)
	for _, state := range m.Lockout.States {
		values.Keep(state.When.Points()...)
	}
	return f
}

// rules returns those that apply. f may be nil.
func (f *flame) rules() (names []string) {
	if f != nil && f.weak != nil {
		names = append(names, WeakFlame)
	}
	if f != nil && f.drift != nil {
		names = append(names, FlameDrift)
	}
	return names
}

func (f *flame) judge(now time.Time, signalRead bool, values *watched, alerts *standingAlerts) {
	signal := values.Sample(f.signal)
	if values.decoder.BurnerState(f.burner, values.Sample) != devicemaps.StateOperation || !signal.Good() {
		f.firingSince, f.lastRead = time.Time{}, time.Time{}
		return
	}
	// A signal of 0 is a flame that has gone out before the phase was read again.
	f.firingSince = cmp.Or(f.firingSince, now)
	if !signalRead || signal.Number() <= 0 {
		return
	}
	span := min(now.Sub(cmp.Or(f.lastRead, now)), longestSample)
	f.lastRead = now
	if now.Sub(f.firingSince) < flameSettles || span <= 0 {
		return
	}
	if f.weak != nil {
		f.weak.judge(signal.Number(), span, alerts)
	}
	if f.drift != nil {
		f.drift.judge(now, signal.Number(), span, values, alerts)
	}
}

type weakFlame struct {
	point    string
	limit    float64
	enough   time.Duration
	evidence evidence
}

func (w *weakFlame) judge(signal float64, span time.Duration, alerts *standingAlerts) {
	if alerts.has(WeakFlame) {
		if w.evidence.reaches(w.enough, signal >= min(w.limit+weakFlameMargin, 100), span) {
			alerts.clear(WeakFlame, fmt.Sprintf("the flame signal is %.0f %% again", signal))
		}
	} else if w.evidence.reaches(w.enough, signal < w.limit, span) {
		alert := builtInAlert(WeakFlame, fmt.Sprintf("firing with a flame signal of %.4g %%, below %g %%", signal, w.limit))
		alert.Point = w.point
		alerts.raise(WeakFlame, alert)
	}
}
