package rules

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"modbus-collector/devicemaps"
)

const (
	// smoothing is the time constant of the recent signal, and driftFor how long that must be low, both in operation.
	smoothing, driftFor = 15 * time.Minute, time.Hour
)

// drift compares the flame signal with the level that is usual at the same fuel and output.
type drift struct {
	signal, output, stage, fuel *devicemaps.Point
	// limit is the fall that counts, in % of the usual signal.
	limit  float64
	levels *levels
	recent recentSignal
}

// recentSignal begins anew with each fuel, since one fuel may have a detector of its own.
type recentSignal struct {
	fuel int64
	// share is the recent signal as a share of the usual one, or 0 if there is none yet.
	share    float64
	evidence evidence
	// risen says that the signal has risen in some band since it was last seen low.
	risen bool
}

func startDrift(d *Device, rule string) {
	m := d.device.Map
	if flameSignal(m) == nil {
		return
	}
	d.drift = &drift{
		signal: flameSignal(m), output: m.Point(devicemaps.Output), stage: m.Point(devicemaps.OutputStage),
		fuel: m.Point(devicemaps.Fuel), limit: d.settings.FlameDriftDrop, levels: &d.state.Levels,
	}
	d.keys = append(d.keys, rule)
	d.latest.Keep(d.drift.output, d.drift.stage, d.drift.fuel)
	watchFlame(d, func(now time.Time, signal float64, span time.Duration) {
		d.drift.judge(now, signal, span, d.latest, &d.alerts)
	})
}

func (d *drift) bandNow(values *watched) (key bandKey, known bool) {
	fuel, output, stage := values.Sample(d.fuel), values.Sample(d.output), values.Sample(d.stage)
	if fuel.Good() {
		key.Fuel = fuel.Int
	}
	switch {
	case output.Good():
		key.Output = int64(math.Round(output.Number() / bandWidth))
	case stage.Good():
		key.Stage = stage.Int
	default:
		return key, d.output == nil && d.stage == nil
	}
	return key, true
}

func (d *drift) judge(now time.Time, signal float64, span time.Duration, values *watched, alerts *openAlerts) {
	key, known := d.bandNow(values)
	if !known {
		return
	}
	d.levels.turnTo(now.Unix() / 86400)
	b := d.levels.band(key)
	if alert := alerts.find(FlameDrift); alert == nil {
		d.watchForFall(b, signal, span, values, alerts)
	} else if alert.Fuel == nil || *alert.Fuel == key.Fuel {
		d.watchForRise(b, signal, span, alerts)
	}
}

// follow returns how far the recent signal is below the usual one, in %.
func (r *recentSignal) follow(fuel int64, share float64, span time.Duration) float64 {
	if r.share == 0 || r.fuel != fuel {
		*r = recentSignal{fuel: fuel, share: share}
	}
	r.share += (share - r.share) * min(float64(span)/float64(smoothing), 1)
	return 100 * (1 - r.share)
}

func (d *drift) watchForFall(b *band, signal float64, span time.Duration, values *watched, alerts *openAlerts) {
	b.Sum, b.Seconds = b.Sum+signal*span.Seconds(), b.Seconds+span.Seconds()
	usual, recent := b.level(), &d.recent
	if usual <= 0 || !recent.evidence.reaches(driftFor, recent.follow(b.Fuel, signal/usual, span) > d.limit, span) {
		return
	}
	for _, other := range d.levels.Bands {
		other.Fallen, other.recentFor = 0, 0
	}
	b.Fallen, recent.risen = usual*recent.share, false
	withUnit := func(value float64) string {
		return strings.TrimSpace(fmt.Sprintf("%.3g %s", value, d.signal.Unit))
	}
	alert := builtInAlert(FlameDrift,
		fmt.Sprintf("the flame signal has fallen to about %s, where %s is usual at this output",
			withUnit(b.Fallen), withUnit(usual)))
	alert.Point = d.signal.Name
	if d.fuel != nil {
		alert.Fuel, alert.FuelText = new(b.Fuel), values.Sample(d.fuel).Text
	}
	alerts.raise(alert)
}

// watchForRise learns nothing, since a level that followed the fall would end the alert with nothing mended.
// Nor is a usual signal enough: the burner may have moved to a band whose level was learned during the fall.
func (d *drift) watchForRise(b *band, signal float64, span time.Duration, alerts *openAlerts) {
	b.recentFor = min(b.recentFor+span, smoothing)
	b.recent += (signal - b.recent) * min(float64(span)/float64(b.recentFor), 1)
	usual, recent := d.levels.nearestLevel(b.bandKey), &d.recent
	if usual <= 0 {
		return
	}
	isBack := recent.follow(b.Fuel, signal/usual, span) < d.limit/2
	if b.recentFor == smoothing {
		b.Fallen = cmp.Or(b.Fallen, b.recent)
		recent.risen = isBack && (recent.risen || b.recent > b.Fallen*(1+d.limit/100))
	}
	if recent.evidence.reaches(driftFor, isBack && recent.risen, span) {
		alerts.clear(FlameDrift, "the flame signal is back at its usual level")
	}
}
