package collector

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// sampler turns the words of a device's reads into samples. It holds back what is in doubt,
// sends the rest on, and shows it to the parts that raise events.
type sampler struct {
	device  *device
	hidden  []*devicemaps.Point
	apart   apartReader
	steps   plausible.Steps
	unitLag plausible.UnitLag
	// confirming is set while scales are read again, so that those reads ask for no confirmation of their own.
	confirming bool
	// contradiction says, for people, how the device differs from its map.
	contradiction string
	// replacements counts how often another unit has taken the device's place.
	replacements int
}

func (s *sampler) take(r *plan.Read, words []uint16, now time.Time) {
	d, decoded := s.device, borrowScratch()
	defer decoded.giveBack()
	decoded.samples = d.table.Decoder.Decode(decoded.samples, r.Points, r.Address, words)
	samples := decoded.samples
	s.apart.complete(d, r, words, samples)
	if !d.identity.Contradicts() {
		samples = s.confirm(samples, now)
	}
	s.accept(r, samples, now)
}

// confirm makes the reads that show whose the samples are and in which scale, and returns those that are sure.
func (s *sampler) confirm(samples []decode.Sample, now time.Time) []decode.Sample {
	d := s.device
	watchSteps := len(d.Map.Identity) > 0 || d.Map.Timing.UnitLag > 0
	var sudden []*devicemaps.Point
	if watchSteps {
		sudden = s.steps.Sudden(samples, d.table)
		s.checkUnit(len(sudden), now)
	}
	scales := plausible.AppendSelectors(plausible.ScalesToConfirm(samples, d.table), samples, d.table)
	if len(scales) > 0 {
		samples = s.confirmScales(samples, scales)
	}
	samples, settings := s.unitLag.Screen(samples, sudden, d.table, now)
	for _, p := range settings {
		d.queue.Want(p, s.unitLag.ProvenAt())
	}
	if watchSteps {
		s.steps.Learn(samples, d.table)
	}
	return samples
}

// accept takes samples whose scales are sure.
func (s *sampler) accept(r *plan.Read, samples []decode.Sample, now time.Time) {
	d, b := s.device, s.device.bus
	if d.contact.Status != StatusOnline {
		return
	}
	if d.identity.Observe(samples, now) {
		s.checkIdentity(now)
	}
	if !b.ListenOnly && len(d.identity.Unverified(now)) > 0 {
		return
	}
	samples = s.screen(samples, now)
	s.refreshFollowers(r, samples, now)
	s.emit(samples, now)
	if b.oneShot {
		return
	}
	if events := d.rules.Observe(d.table); events != nil {
		d.journal.commit(events...)
	}
	if remote := d.Map.Remote; remote != nil && !b.ListenOnly {
		if r.Has(remote.Mode) {
			d.writer.observeMode(now)
		}
		if slices.ContainsFunc(r.Points, remote.Governs) {
			d.writer.control.ObserveSetpoints()
		}
	}
	if d.burner != nil {
		d.burner.observe(r, now)
	}
}

// screen takes out the samples that have no value yet, and takes the value from those that are in doubt.
func (s *sampler) screen(samples []decode.Sample, now time.Time) []decode.Sample {
	d, kept := s.device, samples[:0]
	for i := range samples {
		sample := &samples[i]
		switch p := sample.Point; {
		case !sample.Good():
		case d.identity.Contradicts() && p != d.Map.ModelPoint:
			*sample = decode.Missing(p, devicemaps.Invalid)
		case p.Counter && !d.bus.oneShot:
			s.followUp(p, d.counters.Screen(sample, d.table, now), now)
		}
		if sample.Quality != devicemaps.Unknown && !slices.Contains(s.hidden, sample.Point) {
			kept = append(kept, *sample)
		}
	}
	return kept
}

func (s *sampler) followUp(counter *devicemaps.Point, doubt plausible.Doubt, now time.Time) {
	d := s.device
	if !doubt.ReadAgain.IsZero() {
		d.queue.Want(counter, doubt.ReadAgain)
	}
	if doubt.Fell {
		d.readConstantsAgain(now)
	} else if doubt.Jumped && counter.Kind == devicemaps.KindInteger {
		// a meter jumps with the load, but a count of starts does not
		d.queue.Hurry(d.identity.UnitUnread(now.Add(-time.Minute)), now, schedule.RankExtra)
	}
}

// confirmScales reads scales and units again at once, and keeps the samples whose own have not changed.
func (s *sampler) confirmScales(samples []decode.Sample, scales []*devicemaps.Point) []decode.Sample {
	d, unsure := s.device, scales
	if !s.confirming {
		before, started := map[*devicemaps.Point]decode.Sample{}, time.Now()
		for _, p := range scales {
			before[p] = d.table.Sample(p)
		}
		s.confirming = true
		for _, r := range d.registers.ReadsOf(scales) {
			words, err := d.requester.read(r, false)
			if err != nil {
				break
			}
			s.take(r, words, time.Now())
		}
		s.confirming = false
		unsure = slices.DeleteFunc(scales, func(p *devicemaps.Point) bool {
			return d.table.ReadSince(started, p) && d.table.Sample(p) == before[p]
		})
	}
	samples, dropped := plausible.DropFollowers(samples, unsure)
	for _, p := range dropped {
		d.queue.Want(p, time.Now().Add(time.Second))
	}
	return samples
}

// refreshFollowers asks for the other reads that depend on a point which has just changed.
func (s *sampler) refreshFollowers(r *plan.Read, samples []decode.Sample, now time.Time) {
	d := s.device
	for i := range samples {
		sample := &samples[i]
		if !d.table.Decoder.Follows(sample.Point) || *sample == d.table.Sample(sample.Point) {
			continue
		}
		for _, j := range d.queue.Jobs {
			follows := func(p *devicemaps.Point) bool { return slices.Contains(p.Follows, sample.Point) }
			if j.Read != r && slices.ContainsFunc(j.Points, follows) {
				j.Want(now)
			}
		}
	}
}

// emit records samples as the latest, and hands them to the sink.
func (s *sampler) emit(samples []decode.Sample, now time.Time) {
	if len(samples) == 0 {
		return
	}
	d, b := s.device, s.device.bus
	changed := borrowScratch()
	defer changed.giveBack()
	b.mu.Lock()
	for i := range samples {
		if d.table.Put(&samples[i], now) {
			changed.samples = append(changed.samples, samples[i])
		}
	}
	b.mu.Unlock()
	b.collector.options.Sink.Reading(Reading{d.Device, b.collector.clock.justNow(now), samples, changed.samples})
}

// lose takes the value from points. Those that follow one of them lose theirs too.
func (s *sampler) lose(now time.Time, why devicemaps.Quality, points []*devicemaps.Point) {
	d := s.device
	s.emit(s.missing(why, points), now)
	if d.contact.Status == StatusOnline && d.identity.Lose(points, why, now) {
		s.checkIdentity(now)
	}
}

func (s *sampler) missing(why devicemaps.Quality, points []*devicemaps.Point) (samples []decode.Sample) {
	d := s.device
	lost := func(p *devicemaps.Point) bool { return slices.Contains(points, p) }
	for _, p := range d.Points() {
		follows := p.Follows
		if p.Derived && p.Name == devicemaps.Lockout {
			follows = d.Map.Lockout.When.Points()
		}
		quality := d.table.Sample(p).Quality
		if (lost(p) || slices.ContainsFunc(follows, lost)) && quality != why && quality != devicemaps.Unsupported &&
			quality != devicemaps.NotRequested {
			samples = append(samples, decode.Missing(p, why))
			d.table.Decoder.Set(samples[len(samples)-1])
		}
	}
	return samples
}
