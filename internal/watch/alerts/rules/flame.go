package rules

import (
	"cmp"
	"fmt"
	"time"

	"modbus-collector/decode"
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
	// judges get each settled sample of the signal, with the time that it stands for.
	judges []func(now time.Time, signal float64, span time.Duration)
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

// flameSignal returns nil unless the map is of a burner that has one.
func flameSignal(m *devicemaps.Map) *devicemaps.Point {
	signals := m.WithRole(devicemaps.RoleFlame)
	if m.Lockout == nil || len(signals) == 0 {
		return nil
	}
	return signals[0]
}

// watchFlame adds a judge of the flame signal. The device must have one.
func watchFlame(d *Device, judge func(now time.Time, signal float64, span time.Duration)) {
	if m := d.device.Map; d.flame == nil {
		d.flame = &flame{burner: m, signal: flameSignal(m)}
		d.latest.Keep(append(m.Lockout.When.Points(), d.flame.signal)...)
		for _, state := range m.Lockout.States {
			d.latest.Keep(state.When.Points()...)
		}
		d.onReading = append(d.onReading, func(now time.Time, samples []decode.Sample) {
			d.flame.judge(now, hasSample(samples, d.flame.signal), d.latest)
		})
	}
	d.flame.judges = append(d.flame.judges, judge)
}

func (f *flame) judge(now time.Time, signalRead bool, values *watched) {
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
	for _, judge := range f.judges {
		judge(now, signal.Number(), span)
	}
}

func startWeakFlame(d *Device, rule string) {
	signal := flameSignal(d.device.Map)
	if signal == nil || signal.Unit != "%" {
		return
	}
	w := &weakFlame{point: signal.Name, limit: d.settings.WeakFlameBelow, enough: d.settings.WeakFlameFor}
	d.keys = append(d.keys, rule)
	watchFlame(d, func(_ time.Time, signal float64, span time.Duration) { w.judge(signal, span, &d.alerts) })
}

type weakFlame struct {
	point    string
	limit    float64
	enough   time.Duration
	evidence evidence
}

func (w *weakFlame) judge(signal float64, span time.Duration, alerts *openAlerts) {
	if alerts.has(WeakFlame) {
		if w.evidence.reaches(w.enough, signal >= min(w.limit+weakFlameMargin, 100), span) {
			alerts.clear(WeakFlame, fmt.Sprintf("the flame signal is %.0f %% again", signal))
		}
	} else if w.evidence.reaches(w.enough, signal < w.limit, span) {
		alert := builtInAlert(WeakFlame, fmt.Sprintf("firing with a flame signal of %.4g %%, below %g %%", signal, w.limit))
		alert.Point = w.point
		alerts.raise(alert)
	}
}
