package web

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/sinks"
)

// recorder sums up headline points by the minute, and saves each block once, when it is over.
// It also keeps their last seconds.
type recorder struct {
	archive      Archive
	clock        sinks.Clock
	log          *slog.Logger
	damageLogged atomic.Bool

	mu sync.Mutex
	// stepped is the sum of the clock's steps that the times in tracks and recents include.
	stepped time.Duration
	tracks  map[string]*track
	recents map[string]*recent
}

// track is a device's open block.
type track struct {
	block
	// start is the time of the block's first sample, and its key in the archive. What a restart
	// or a reload records in the same minutes so lies beside the earlier part, and cannot replace it.
	start time.Time
	// source is the map that the columns were made for.
	source *devicemaps.Map
	// minute is the one being filled, and counts holds each column's samples in it.
	minute int64
	counts []int32
}

func newRecorder(archive Archive, clock sinks.Clock, log *slog.Logger) *recorder {
	return &recorder{
		archive: archive, clock: clock, log: log, stepped: clock.Stepped(), tracks: map[string]*track{},
		recents: map[string]*recent{},
	}
}

func hasTrend(p *devicemaps.Point) bool {
	return p.Show == devicemaps.Headline && p.Kind != devicemaps.KindText
}

func seriesOf(p *devicemaps.Point) series {
	if p.Kind == devicemaps.KindFloat && !p.Counter {
		return series{p.Name, p.Unit, summaryMean}
	}
	return series{p.Name, p.Unit, summaryLast}
}

func minuteOf(t time.Time) int64 { return t.Unix() / 60 }

func (r *recorder) add(reading collector.Reading) {
	first := slices.IndexFunc(reading.Samples, func(s decode.Sample) bool { return hasTrend(s.Point) })
	if first < 0 || reading.Time.Unix() < 0 {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.followClock()
	reading.Time = reading.Time.Add(r.stepped - r.clock.SteppedAt(reading.Time))
	t, seconds := r.trackAt(reading.Device, reading.Time), r.recentOf(reading.Device)
	if seconds != nil {
		seconds.moveTo(reading.Time.Unix())
	}
	for i := first; i < len(reading.Samples); i++ {
		s := &reading.Samples[i]
		if hasTrend(s.Point) && s.Good() {
			t.add(s)
		}
		if hasTrend(s.Point) && seconds != nil {
			seconds.add(s)
		}
	}
}

// recentOf returns the device's last seconds, or nil if there is no room for them.
func (r *recorder) recentOf(d *collector.Device) *recent {
	seconds := r.recents[d.Name]
	if seconds == nil && len(r.recents) < mostRecents || seconds != nil && seconds.source.Digest != d.Map.Digest {
		seconds = newRecent(d.Map)
		r.recents[d.Name] = seconds
	}
	return seconds
}

// fillLive copies a device's last seconds into a trend. To keep them from now on, it may drop those that nobody has
// asked for the longest.
func (r *recorder) fillLive(d *collector.Device, now time.Time, t *trend) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.recentOf(d) == nil {
		delete(r.recents, slices.MinFunc(slices.Collect(maps.Keys(r.recents)), func(a, b string) int {
			return r.recents[a].asked.Compare(r.recents[b].asked)
		}))
	}
	seconds := r.recentOf(d)
	seconds.asked = now
	seconds.fill(t)
}

// fillStored copies a device's saved and open blocks into a trend.
func (r *recorder) fillStored(device string, t *trend) {
	// The open block is taken first, so that it cannot slip into the archive unseen.
	open := r.open(device)
	for _, data := range r.archive.Trends(device, time.Unix(t.Start-60*blockMinutes, 0)) {
		b, err := decodeBlock(data)
		if err != nil && !r.damageLogged.Swap(true) {
			r.log.Warn("a stored part of a trend cannot be read, and shows as a gap", "device", device, "error", err)
		}
		t.fill(b)
	}
	t.fill(open)
}

// trackAt returns the device's track, moved on to a time.
func (r *recorder) trackAt(d *collector.Device, now time.Time) *track {
	t, minute := r.tracks[d.Name], minuteOf(now)
	if t == nil || t.source.Digest != d.Map.Digest || minute < t.minute || minute >= t.firstMinute+blockMinutes {
		if t != nil {
			r.store(d.Name, t)
		}
		t = newTrack(d.Map, now)
		r.tracks[d.Name] = t
	}
	if minute != t.minute {
		t.minute = minute
		clear(t.counts)
	}
	return t
}

func newTrack(m *devicemaps.Map, now time.Time) *track {
	t := &track{start: now, source: m, minute: minuteOf(now)}
	t.firstMinute = t.minute - t.minute%blockMinutes
	for _, p := range m.Points {
		if hasTrend(p) {
			t.columns = append(t.columns, column{series: seriesOf(p)})
		}
	}
	t.counts = make([]int32, len(t.columns))
	return t
}

func (t *track) add(s *decode.Sample) {
	for i := range t.columns {
		c := &t.columns[i]
		if c.point != s.Point.Name {
			continue
		}
		slot := t.minute - t.firstMinute
		value := devicemaps.Convert(s.Number(), s.Unit, c.unit)
		t.counts[i]++
		if c.summary == summaryMean {
			value = c.values[slot] + (value-c.values[slot])/float64(t.counts[i])
		}
		c.values[slot] = value
		c.present |= 1 << slot
		return
	}
}

// open returns a copy of a device's unsaved block, which is empty if there is none.
func (r *recorder) open(device string) block {
	r.mu.Lock()
	defer r.mu.Unlock()
	if t := r.tracks[device]; t != nil {
		return block{t.firstMinute, slices.Clone(t.columns)}
	}
	return block{}
}

// saveAbandoned saves the blocks that no later reading has closed, as their device is silent or gone.
func (r *recorder) saveAbandoned(now time.Time) {
	minute := minuteOf(now)
	r.save(func(t *track) bool { return minute > t.firstMinute+blockMinutes || minute < t.firstMinute-1 })
}

func (r *recorder) saveAll() { r.save(func(*track) bool { return true }) }

func (r *recorder) save(due func(*track) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.followClock()
	for device, t := range r.tracks {
		if due(t) {
			r.store(device, t)
			delete(r.tracks, device)
		}
	}
}

func (r *recorder) store(device string, t *track) {
	if slices.ContainsFunc(t.columns, func(c column) bool { return c.present != 0 }) {
		r.archive.SaveTrend(device, t.start, t.encode())
	}
}
