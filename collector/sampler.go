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

// sampling is what a device remembers in order to hold back samples that are in doubt.
type sampling struct {
	hidden  []*devicemaps.Point
	steps   plausible.Steps
	unitLag plausible.UnitLag
	// apartFailures counts, for each point whose words are apart, the tries in a row that gave no value.
	apartFailures map[*devicemaps.Point]int
	// confirming is set while scales are read again, so that those reads ask for no confirmation of their own.
	confirming bool
}

// takeWords turns the words of a read into samples. It holds back what is in doubt, sends the rest on, and shows it to
// the parts that raise events.
func (d *device) takeWords(r *plan.Read, words []uint16, now time.Time) {
	decoded := getScratch()
	defer decoded.release()
	decoded.samples = d.table.Decoder.Decode(decoded.samples, r.Points, r.Address, words)
	samples := decoded.samples
	d.completeApart(r, words, samples)
	if !d.identity.Contradicts() {
		samples = d.confirmSamples(samples, now)
	}
	d.acceptSamples(r, samples, now)
}

// confirmSamples checks after a change that the unit and its scales are still the same. It returns the sure samples.
func (d *device) confirmSamples(samples []decode.Sample, now time.Time) []decode.Sample {
	watchSteps := len(d.Map.Identity) > 0 || d.Map.Timing.UnitLag > 0
	var sudden []*devicemaps.Point
	if watchSteps {
		sudden = d.sampling.steps.Sudden(samples, d.table)
		d.checkUnit(len(sudden), now)
	}
	scales := plausible.AppendSelectors(plausible.ScalesToConfirm(samples, d.table), samples, d.table)
	if len(scales) > 0 {
		samples = d.confirmScales(samples, scales)
	}
	samples, settings := d.sampling.unitLag.Screen(samples, sudden, d.table, now)
	for _, p := range settings {
		d.queue.Want(p, d.sampling.unitLag.ProvenAt())
	}
	if watchSteps {
		d.sampling.steps.Learn(samples, d.table)
	}
	return samples
}

// acceptSamples takes samples whose scales are sure.
func (d *device) acceptSamples(r *plan.Read, samples []decode.Sample, now time.Time) {
	if d.contact.Status != StatusOnline {
		return
	}
	if d.identity.Observe(samples, now) {
		d.checkIdentity(now)
	}
	if !d.listenOnly && len(d.identity.Unverified(now)) > 0 {
		return
	}
	samples = d.screenSamples(samples, now)
	d.refreshFollowers(r, samples, now)
	d.publisher.emit(samples, now)
	if d.oneShot {
		return
	}
	if events := d.rules.Observe(d.table); events != nil {
		d.commit(events...)
	}
	if remote := d.Map.Remote; remote != nil && !d.listenOnly {
		if r.Has(remote.Mode) {
			d.observeMode(now)
		}
		if slices.ContainsFunc(r.Points, remote.Governs) {
			d.control.ObserveSetpoints()
		}
	}
	if d.burner != nil {
		d.observeBurner(r, now)
	}
}

// screenSamples removes the samples that have no value yet, and marks those that are in doubt as having none.
func (d *device) screenSamples(samples []decode.Sample, now time.Time) []decode.Sample {
	kept := samples[:0]
	for i := range samples {
		sample := &samples[i]
		switch p := sample.Point; {
		case !sample.Good():
		case d.identity.Contradicts() && p != d.Map.ModelPoint:
			*sample = decode.Missing(p, devicemaps.Invalid)
		case p.Counter && !d.oneShot:
			d.followUpCounter(p, d.counters.Screen(sample, d.table, now), now)
		}
		if sample.Quality != devicemaps.Unknown && !slices.Contains(d.sampling.hidden, sample.Point) {
			kept = append(kept, *sample)
		}
	}
	return kept
}

func (d *device) followUpCounter(counter *devicemaps.Point, doubt plausible.Doubt, now time.Time) {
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
func (d *device) confirmScales(samples []decode.Sample, scales []*devicemaps.Point) []decode.Sample {
	unsure := scales
	if !d.sampling.confirming {
		before := map[*devicemaps.Point]decode.Sample{}
		started := time.Now()
		for _, p := range scales {
			before[p] = d.table.Sample(p)
		}
		d.sampling.confirming = true
		for _, r := range d.registers.ReadsOf(scales) {
			words, err := d.read(r, false)
			if err != nil {
				break
			}
			d.takeWords(r, words, time.Now())
		}
		d.sampling.confirming = false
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
func (d *device) refreshFollowers(r *plan.Read, samples []decode.Sample, now time.Time) {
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

// loseValues gives points a quality that says why they have no value, and so too the points that depend on them.
func (d *device) loseValues(now time.Time, why devicemaps.Quality, points []*devicemaps.Point) {
	d.publisher.drop(points, why, now)
	if d.contact.Status == StatusOnline && d.identity.Lose(points, why, now) {
		d.checkIdentity(now)
	}
}
