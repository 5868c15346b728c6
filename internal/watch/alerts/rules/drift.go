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

// recoveries are the ways in which the alert ends. The signal wanders from day to day, so the smaller its rise from
// the lowest, the longer it must last in operation. rise and fall are multiples of the fall that counts.
var recoveries = [...]struct {
	rise, fall float64
	lasting    time.Duration
}{
	{1.25, 0.85, time.Hour},
	{0.9, 0.4, 12 * time.Hour},
	{0.5, 0.4, 72 * time.Hour},
}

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
	share float64
	// evidence is for a fall, and recovered for each of the recoveries.
	evidence  evidence
	recovered [len(recoveries)]evidence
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
	b.Sum += signal * span.Seconds()
	b.Seconds += span.Seconds()
	usual, recent := b.level(), &d.recent
	if usual <= 0 || !recent.evidence.reaches(driftFor, recent.follow(b.Fuel, signal/usual, span) > d.limit, span) {
		return
	}
	d.levels.Lowest = recent.share
	clear(recent.recovered[:])
	withUnit := func(value float64) string {
		return strings.TrimSpace(fmt.Sprintf("%.3g %s", value, d.signal.Unit))
	}
	alert := builtInAlert(FlameDrift,
		fmt.Sprintf("the flame signal has fallen to about %s, where %s is usual at this output",
			withUnit(usual*recent.share), withUnit(usual)))
	alert.Point = d.signal.Name
	if d.fuel != nil {
		alert.Fuel = new(b.Fuel)
		alert.FuelText = values.Sample(d.fuel).Text
	}
	alerts.raise(alert)
}

// watchForRise learns nothing, since a level that followed the fall would end the alert with nothing mended.
func (d *drift) watchForRise(b *band, signal float64, span time.Duration, alerts *openAlerts) {
	usual, recent := d.levels.nearestLevel(b.bandKey), &d.recent
	if usual <= 0 {
		return
	}
	fall := recent.follow(b.Fuel, signal/usual, span)
	d.levels.Lowest = min(cmp.Or(d.levels.Lowest, recent.share), recent.share)
	rise := 100 * (recent.share - d.levels.Lowest)
	for i, r := range recoveries {
		if recent.recovered[i].reaches(r.lasting, rise > r.rise*d.limit && fall < r.fall*d.limit, span) {
			d.levels.Lowest = 0
			d.levels.setShare(b.Fuel, recent.share)
			alerts.clear(FlameDrift, fmt.Sprintf("the flame signal is back at %.0f %% of its usual level", 100*recent.share))
			return
		}
	}
}
