package trend

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series"
)

const (
	// LiveSpan is how far the live trend reaches back, by the second. It is never stored.
	LiveSpan = 10 * time.Minute
	// mostLiveDevices and liveBytes bound its memory. In a larger plant, a device gets its turn when it is looked at.
	mostLiveDevices = 32
	liveBytes       = 256 << 10
	// longestHold is how long values stand while nothing at all is heard from their device.
	longestHold = 90 * time.Second
)

// liveRing holds a device's stored points, and all its points once it has been looked at.
type liveRing struct {
	*series.Ring
	mapDigest string
	asked     clock.Moment
}

// liveRingOf returns nil if there is no room for another. The caller holds t.mu.
func (t *Trends) liveRingOf(deviceID string, m *devicemaps.Map) *liveRing {
	live := t.live[deviceID]
	if live == nil && len(t.live) < mostLiveDevices || live != nil && live.mapDigest != m.Digest {
		ring := series.NewRing(t.channelsOf(m, devicemaps.Detail), LiveSpan+longestHold, liveBytes)
		ring.LeastShow = t.leastShow
		live = &liveRing{Ring: ring, mapDigest: m.Digest}
		t.live[deviceID] = live
	}
	return live
}

// lookAt returns a device's last samples. To keep them from now on, it may drop those asked for the longest ago.
func (t *Trends) lookAt(d *collector.Device, lines []*Line, now clock.Moment) *series.File {
	id := t.idOf(d)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.markLiveOnly(lines)
	if t.liveRingOf(id, d.Map) == nil {
		delete(t.live, slices.MinFunc(slices.Collect(maps.Keys(t.live)), func(a, b string) int {
			return cmp.Compare(t.live[a].asked.Milli, t.live[b].asked.Milli)
		}))
	}
	live := t.liveRingOf(id, d.Map)
	live.asked = now
	live.LeastShow = devicemaps.Detail
	return live.File(0)
}

// FillLive gives lines their seconds, on an axis from LiveAxis.
func (t *Trends) FillLive(axis Axis, lines []*Line) {
	timeline := t.clock.Timeline()
	for d, group := range byDevice(lines) {
		file := t.lookAt(d, group, timeline.Now)
		fillSeconds(axis, group, file, timeline.Correction(timeline.Now.Run), t.plant.Values(d.Name))
	}
}

// fillSeconds lets each value stand until its point is read again or loses it, up to the last second heard from.
func fillSeconds(axis Axis, lines []*Line, file *series.File, toWall time.Duration, latest []collector.Value) {
	for _, line := range lines {
		line.Values = gaps(axis.Length)
	}
	var standing []float64
	fill := func(first, last int64) {
		for step := max(0, first-axis.Start); step <= min(last-axis.Start, int64(axis.Length)-1); step++ {
			for i, line := range lines {
				line.Values[step] = standing[i]
			}
		}
	}
	in := reader{lines: lines}
	var heard int64
	_ = in.play(file, func(e series.Entry) { // a ring's file is intact
		at := time.UnixMilli(e.Time).Add(toWall)
		if standing == nil {
			standing = standingSince(at, lines, latest)
		} else if at.Unix()-heard <= int64(longestHold.Seconds()) {
			fill(heard+1, at.Unix()-1)
		}
		for _, n := range e.Channels {
			i, v := in.value(e, n)
			standing[i] = v.Number
			if v.Missing != "" {
				standing[i] = math.NaN()
			}
		}
		heard = at.Unix()
		fill(heard, heard)
	})
	for _, line := range lines {
		line.round()
	}
}

// standingSince returns the value of each line whose point has not been read since a time, as a constant is not.
func standingSince(since time.Time, lines []*Line, latest []collector.Value) []float64 {
	standing := gaps(len(lines))
	for i, line := range lines {
		for _, v := range latest {
			if v.Point == line.Point && v.Good() && v.Time.Before(since) {
				standing[i] = line.convert(v.Number(), v.Unit)
			}
		}
	}
	return standing
}
