// Package metered decides which samples are worth their bytes on a link that is paid by volume.
// docs/reference/metered.md has the rules.
package metered

import (
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// Heartbeat is the default time after which an unchanged value is published again.
	Heartbeat = 12 * time.Hour
	// publishEvery is the least time between two messages of a measurement.
	publishEvery = 15 * time.Minute
	// zeroEvery limits a measurement that keeps going to and from 0.
	zeroEvery = 30 * time.Second
)

// isMeasurement tells a point that drifts or counts from a state, of which each change matters.
func isMeasurement(p *devicemaps.Point) bool {
	if p.Running || p.Counter {
		return true
	}
	return !isSetting(p) && (p.Kind == devicemaps.KindFloat || p.Unit != "" || p.Deadband > 0)
}

func isSetting(p *devicemaps.Point) bool { return (p.Setting || p.Writable) && !p.Counter }

func hasChanged(next, sent *decode.Sample) bool {
	return next.Int != sent.Int || next.Float != sent.Float || next.Text != sent.Text || next.Unit != sent.Unit
}

// isUrgent reports whether a sample must not wait. age is that of the sample last sent.
func isUrgent(next, sent *decode.Sample, age time.Duration) bool {
	switch p := next.Point; {
	case next.Quality != sent.Quality:
		return true
	case !isMeasurement(p):
		return hasChanged(next, sent)
	case p.Kind == devicemaps.KindFloat && p.Show >= devicemaps.Main && !p.Counter:
		// such as a flame that lights or goes out
		return (next.Float == 0) != (sent.Float == 0) && age >= zeroEvery
	}
	return false
}

// MayPublish reports whether a changed sample goes to the broker now. age is that of the sample last sent.
func MayPublish(next, sent *decode.Sample, age time.Duration) bool {
	return age >= publishEvery || isUrgent(next, sent, age)
}
