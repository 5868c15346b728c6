package collector

import (
	"slices"
	"sync"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// publisher keeps a device's latest values, and hands them to the sink.
type publisher struct {
	settings *Device
	sink     Sink
	clock    wallClock
	// mu is held to change the table, and to read it from another goroutine.
	mu    sync.Mutex
	table *values.Table
}

// emit records samples as the latest, and hands them to the sink.
func (pub *publisher) emit(samples []decode.Sample, now time.Time) {
	if len(samples) == 0 {
		return
	}
	changed := getScratch()
	defer changed.release()
	pub.mu.Lock()
	for i := range samples {
		if pub.table.Put(&samples[i], now) {
			changed.samples = append(changed.samples, samples[i])
		}
	}
	pub.mu.Unlock()
	pub.sink.Reading(Reading{pub.settings, pub.clock.justNow(now), samples, changed.samples})
}

func (pub *publisher) status(online bool) { pub.sink.Status(pub.settings, online) }

// latest may be called from any goroutine.
func (pub *publisher) latest() []Value {
	pub.mu.Lock()
	defer pub.mu.Unlock()
	points := pub.table.Map.Points
	all := []Value{}
	for _, p := range points {
		if v := pub.table.Value(p); v.Point != nil {
			all = append(slices.Grow(all, len(points)-len(all)), Value{v.Sample, pub.clock.wall(v.Time)})
		}
	}
	return all
}

// drop emits samples without a value for the points, and for those that depend on them.
func (pub *publisher) drop(points []*devicemaps.Point, why devicemaps.Quality, now time.Time) {
	pub.emit(pub.missing(why, points), now)
}

func (pub *publisher) missing(why devicemaps.Quality, points []*devicemaps.Point) (samples []decode.Sample) {
	lost := func(p *devicemaps.Point) bool { return slices.Contains(points, p) }
	for _, p := range pub.settings.Points() {
		if isComputed(p) { // it follows its inputs by itself
			continue
		}
		follows := p.Follows
		if p.Derived && p.Name == devicemaps.Lockout {
			follows = pub.table.Map.Lockout.When.Points()
		}
		quality := pub.table.Sample(p).Quality
		if (lost(p) || slices.ContainsFunc(follows, lost)) && quality != why && quality != devicemaps.Unsupported &&
			quality != devicemaps.NotRequested {
			samples = append(samples, decode.Missing(p, why))
			pub.table.Decoder.Set(samples[len(samples)-1])
		}
	}
	return samples
}
