package collector

import (
	"errors"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	failuresBeforeStale = 3
	// Blank constants are read again this often while the device may be starting, and rarely after.
	blankRetry, blankRetryLater = 10 * time.Second, 10 * time.Minute
)

// poll runs one job.
func (d *device) poll(j *job, now time.Time) {
	words, err := d.fetch(j.read, d.status == StatusOnline && !d.answeredAll(j.read))
	if blocked, ok := errors.AsType[errBlocked](err); ok {
		j.notBefore = blocked.until
		return
	}
	if _, linkFailed := errors.AsType[wire.LinkError](err); linkFailed {
		return
	}
	if d.misses == 0 && !j.lastGood.IsZero() {
		d.bus.noise.note(d.bus.log, isMiss(err))
	}
	j.reschedule(now)
	started, now := now, time.Now()
	if err != nil {
		d.failed(j, now, err)
		return
	}
	// It falls at once and rises slowly, since opening the line or a hiccup is no read's cost.
	if took := now.Sub(started); j.took == 0 || took < j.took {
		j.took = took
	} else {
		j.took += (took - j.took) / 8
	}
	d.succeeded(j, now)
	d.take(j.read, words, d.bus.arrived)
	d.afterConstants(j, now)
}

func (d *device) succeeded(j *job, now time.Time) {
	if j.tier != devicemaps.Constant && !j.lastGood.IsZero() {
		d.bus.mu.Lock()
		mean := &d.health.Periods[j.tier]
		if interval := now.Sub(j.lastGood); *mean > 0 {
			*mean += (interval - *mean) / 16
		} else if interval > j.period*3/4 { // not an extra read
			*mean = interval
		}
		d.bus.mu.Unlock()
	}
	if j.lastGood.IsZero() {
		for _, a := range j.atoms {
			d.known[a.index] = true
		}
	}
	j.lastGood, j.failures, j.strikes = now, 0, 0
	if j.retry > 0 {
		d.supportAgain(j, now)
	}
	d.blameSuspects(now)
}

func (d *device) failed(j *job, now time.Time, err error) {
	if j.retry > 0 {
		j.retry = d.nextRetry(j)
		j.wanted = now.Add(j.retry)
		return
	}
	if j.failures++; j.failures == failuresBeforeStale {
		d.lose(now, devicemaps.Stale, j.points)
	}
	if j.paced || j.due.IsZero() {
		j.want(now.Add(min(time.Duration(j.failures-1)*time.Second, time.Minute)))
	}
	if refusal, ok := errors.AsType[wire.Exception](err); ok && !refusal.Busy() {
		d.strike(j, refusal.Permanent(), now)
	} else if isMiss(err) {
		d.suspects = append(d.suspects, j)
		d.missed(now, err)
	}
}

// probe asks a silent device for something that it should answer.
func (d *device) probe(now time.Time) {
	var candidates []*read
	for _, j := range d.jobs {
		if d.answeredAll(j.read) && j.retry == 0 {
			candidates = append(candidates, j.read)
		}
	}
	if len(candidates) == 0 {
		candidates = d.firstQuestions()
	}
	d.probeAt = now.Add(idle)
	for _, r := range candidates {
		_, err := d.fetch(r, false)
		if blocked, ok := errors.AsType[errBlocked](err); ok {
			d.probeAt = earliest(d.probeAt, blocked.until)
			continue
		}
		if d.probeAt = time.Now(); isMiss(err) {
			d.missed(d.probeAt, err)
		} else if err == nil {
			d.blameSuspects(d.probeAt)
		}
		return
	}
}

// firstQuestions lists what to ask a device never heard from. Every other time the list
// starts with another read, in case the device ignores the first.
func (d *device) firstQuestions() (reads []*read) {
	start := 0
	if d.probes++; d.probes%2 == 0 {
		start = d.probes / 2
	}
	for i := range d.jobs {
		r := d.jobs[(start+i)%len(d.jobs)].read
		reads = append(reads, newRead(r.tier, r.atoms[:1]), r)
	}
	return reads
}

// take turns the words of a read into samples, and sends them on.
func (d *device) take(r *read, words []uint16, now time.Time) {
	b := d.bus
	b.samples = d.decoder.Decode(b.samples[:0], r.points, r.address, words)
	if followed := d.followedToConfirm(r, b.samples); len(followed) > 0 {
		words = slices.Clone(words)
		confirmed := d.confirm(followed)
		b.samples = d.decoder.Decode(b.samples[:0], r.points, r.address, words)
		if !confirmed {
			b.samples = slices.DeleteFunc(b.samples, func(s decode.Sample) bool { return len(s.Point.Follows) > 0 })
		}
	}
	if d.status != StatusOnline {
		return
	}
	samples := b.samples[:0]
	for i := range b.samples {
		s := &b.samples[i]
		if s.Point.Counter && s.Good() && !b.oneShot {
			d.guardCounter(s, now)
		}
		if s.Quality != devicemaps.Unknown {
			samples = append(samples, *s)
		}
	}
	d.refreshFollowers(r, samples, now)
	d.emit(samples, now)
	d.checkIdentity()
	if !b.oneShot {
		d.watchRules(now)
		d.watchLease(now)
		if d.burner != nil {
			d.burner.observe(r, now)
		}
	}
}

// emit records samples as the latest, and hands them to the sink.
func (d *device) emit(samples []decode.Sample, now time.Time) {
	if len(samples) == 0 {
		return
	}
	b := d.bus
	b.changed = b.changed[:0]
	b.mu.Lock()
	for i := range samples {
		latest := &d.values[samples[i].Point.Index]
		if latest.Quality != samples[i].Quality {
			b.changed = append(b.changed, samples[i])
		}
		*latest = Value{samples[i], now}
	}
	b.mu.Unlock()
	b.collector.options.Sink.Reading(Reading{d.Device, now, samples, b.changed})
	if cap(b.changed) > 8 {
		b.changed = nil // only a first or last reading needs that much
	}
}

// lose takes the value from points. Those that follow a stale point lose theirs too.
func (d *device) lose(now time.Time, why devicemaps.Quality, points []*devicemaps.Point) {
	lost := func(p *devicemaps.Point) bool { return slices.Contains(points, p) }
	var samples []decode.Sample
	for _, p := range d.Points() {
		follows := p.Follows
		if p.Derived && p.Name == devicemaps.Lockout {
			follows = d.Map.Lockout.When.Points()
		}
		quality := d.sample(p).Quality
		if (lost(p) || slices.ContainsFunc(follows, lost)) && quality != why && quality != devicemaps.Unsupported {
			samples = append(samples, decode.Missing(p, why))
			d.decoder.Set(samples[len(samples)-1])
		}
	}
	d.emit(samples, now)
}

// afterConstants has a constant read repeated while a text in it is blank.
func (d *device) afterConstants(j *job, now time.Time) {
	blank := func(p *devicemaps.Point) bool {
		return p.Kind == devicemaps.KindText && d.sample(p).Quality == devicemaps.Invalid
	}
	switch {
	case j.tier != devicemaps.Constant || j.retry > 0 || d.bus.oneShot || !slices.ContainsFunc(j.points, blank):
	case now.Sub(d.onlineSince) < 2*d.Map.Timing.Settle:
		j.want(now.Add(blankRetry))
	default:
		j.want(now.Add(blankRetryLater))
	}
}
