package influx

import (
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/format/influxfield"
	"modbus-collector/internal/series/metered"
	"modbus-collector/sinks"
)

// mostBuffered is reached only when the disk hangs.
const mostBuffered = 64 << 20

// batch is gzipped lines.
type batch struct {
	body    []byte
	samples int64
	// newest is the time of its last line, and stepped the sum of the clock's steps that this includes.
	newest  time.Time
	stepped time.Duration
}

// batcher gathers the lines of the next batch. All buses add to it, and one goroutine cuts it.
type batcher struct {
	site          string
	tags          map[string]string
	narrowQuality bool
	clock         sinks.Clock
	// spare and zipper belong to cut, and keep their buffers between batches.
	spare  []byte
	zipper zipper

	mu      sync.Mutex
	lines   []byte
	samples int64
	// stepped is the sum of the clock's steps that the times in lines include.
	stepped  time.Duration
	series   map[*collector.Device][]byte
	types    influxfield.Types
	problems problemLines
	// thinning is nil unless the link is metered.
	thinning *thinning
	// qualityNumbers is for VictoriaMetrics.
	qualityNumbers bool
}

func newBatcher(c Config) *batcher {
	b := &batcher{
		site: c.Site, tags: c.siteTags(), problems: problemLines{tags: c.siteTags()},
		narrowQuality: c.NarrowQuality, clock: c.Clock, stepped: c.Clock.Stepped(),
		series: map[*collector.Device][]byte{}, types: influxfield.Types{}, zipper: zipper{smallest: c.Metered},
	}
	if c.Metered {
		b.thinning = &thinning{thinners: map[*collector.Device]*metered.Thinner{}}
	}
	return b
}

// addReading reports whether there was room for it.
func (b *batcher) addReading(r collector.Reading) bool {
	// Numbers are written out before the lock is taken, or hundreds of buses would queue for it.
	fields := sampleFieldsPool.Get().(*sampleFields)
	defer sampleFieldsPool.Put(fields)
	if b.thinning == nil {
		fields.set(r.Samples)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.lines) > mostBuffered {
		return false
	}
	r.Time = b.batchTime(r.Time)
	if b.thinning != nil {
		fields.set(b.thinning.pick(&r))
	}
	b.addSamples(r.Device, fields, r.Time)
	if b.qualityNumbers {
		for i := range r.QualityChanged {
			b.lines = appendQualityNumber(b.lines, b.site, r.Device.Name, &r.QualityChanged[i], r.Time)
		}
	}
	if b.narrowQuality {
		b.lines = appendNarrowQualities(b.lines, b.site, &r)
	} else if len(r.QualityChanged) > 0 {
		b.lines = appendQualities(b.lines, b.site, &r)
	}
	return true
}

// addSamples takes a time that is the batch's. The caller holds b.mu.
func (b *batcher) addSamples(d *collector.Device, fields *sampleFields, at time.Time) {
	series := b.series[d]
	if series == nil {
		series = deviceSeries(b.site, b.tags, d)
		b.series[d] = series
	}
	b.lines = fields.appendLine(b.lines, series, at)
	b.samples += int64(fields.fields)
}

func (b *batcher) addHealth(buses []collector.BusHealth, outputs []sinks.Health) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.flushThinners() // first, since a batch counts as being as new as its last line
	b.lines = appendHealth(b.lines, b.site, b.tags, b.batchTime(b.clock.Now()), buses, outputs)
}

// batchTime puts a time on the same setting of the clock as the rest of the batch. The caller holds b.mu.
func (b *batcher) batchTime(t time.Time) time.Time { return t.Add(b.stepped - b.clock.SteppedAt(t)) }

// setDevices forgets the earlier devices, and returns the fields that have another type now.
func (b *batcher) setDevices(devices []*collector.Device) (changes []influxfield.Conflict) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.thinning != nil {
		b.flushThinners()
		clear(b.thinning.thinners)
	}
	clear(b.series)
	for _, d := range devices {
		changes = append(changes, b.types.Change(d)...)
	}
	return changes
}

// size is that of the lines so far, in bytes.
func (b *batcher) size() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.lines)
}

// cut returns the batch so far, and begins the next. Its body is nil if it is empty.
func (b *batcher) cut() batch {
	b.mu.Lock()
	b.flushThinners()
	lines, done := b.lines, batch{samples: b.samples, stepped: b.stepped}
	b.lines, b.samples, b.stepped = b.spare[:0], 0, b.clock.Stepped()
	b.mu.Unlock()
	b.spare = lines
	if len(lines) > 0 {
		done.body, done.newest = b.zipper.compress(lines, batchLabel(b.clock.RunID(), done.stepped)), lastTime(lines)
	}
	return done
}
