package collector

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// Constants without a value are read again this often while the device may be starting, and rarely after.
const constantRetry, constantRetryLater = 10 * time.Second, 10 * time.Minute

// offerWork puts all that the device wants from the bus on the agenda.
func (d *device) offerWork(a *schedule.Agenda) {
	d.followExchange(a.Now)
	if d.contact.OnlyProbe() || d.oneShot && d.contact.Misses() > 0 {
		if !d.oneShot || d.contact.Status != StatusOffline {
			a.Offer(d.scheduler.ProbeRank(), schedule.Task{
				Kind: schedule.Probe, Due: d.contact.ProbeAt, Device: d.index,
			}, time.Time{})
		}
		return
	}
	if !d.guard.Starting() && d.queue.OfferOnly(d.identity.Awaited(&d.contact, a.Now), a, d.index) {
		return
	}
	for _, j := range d.queue.Jobs {
		j.Offer(a, d.index, d.table.Decoder.Follows)
	}
	if d.oneShot || d.guard.Starting() {
		return
	}
	if retry := d.registers.NextRetry(); retry != nil {
		a.Offer(schedule.RankExtra+schedule.Rank(devicemaps.Constant), schedule.Task{
			Kind: schedule.Retry, Due: retry.Due, Device: d.index,
		}, time.Time{})
	}
	if d.burner != nil {
		d.offerHistories(a)
	}
}

// poll runs one job.
func (d *device) poll(j *schedule.Job, started time.Time) {
	mayBeRefused := d.contact.Status == StatusOnline && !d.registers.AllKnown(j.Read)
	options := blank.Options{MustBeProven: d.burner != nil && d.burner.MustBeProven(j.Read)}
	read := d.readChecked
	if d.burner != nil && d.scheduler.Rushes(j, started) {
		read = d.readExpectingZeros
		d.burner.skipInputs = true
		defer func() { d.burner.skipInputs = false }()
	}
	words, err := read(j.Read, mayBeRefused, options)
	if blocked, ok := errors.AsType[wire.Blocked](err); ok {
		j.NotBefore = blocked.Until
	}
	if notAsked(err) {
		return
	}
	if d.contact.Misses() == 0 && j.Worked() {
		d.link.noise.note(d.busLog, isSilence(err) || errors.Is(err, wire.ErrGarbled))
	}
	d.scheduler.Reschedule(j, started)
	now := time.Now()
	if errors.Is(err, blank.ErrBlank) {
		d.pollWasBlank(j, now)
		return
	}
	if err != nil {
		d.pollFailed(j, now, err)
		return
	}
	if interval, whole := j.Succeeded(started, now); interval > 0 {
		d.setHealth(func(h *DeviceHealth) {
			if mean := &h.Periods[j.Tier]; *mean > 0 {
				*mean += (interval - *mean) / 16
			} else if whole {
				*mean = interval
			}
		})
	}
	change := d.registers.Answered(j.Read, now)
	d.takeWords(j.Read, words, d.link.arrived)
	d.scheduler.Notice(&d.queue, j, d.table, now)
	d.registersChanged(change, now)
	if j.Tier == devicemaps.Constant && !d.oneShot {
		d.repeatIfIncomplete(j, now)
	}
}

func (d *device) pollFailed(j *schedule.Job, now time.Time, err error) {
	outcome := presence.Classify(err)
	if j.Failed(now) {
		d.loseValues(now, devicemaps.Stale, j.Points)
		d.diagnose(err)
	}
	if outcome == presence.Refused && j.Failures() < schedule.FailuresBeforeStale {
		j.Want(now)
	}
	workedLately := j.Worked() && j.Failures() <= schedule.FailuresBeforeStale
	d.registersChanged(d.registers.Failed(j.Read, outcome, workedLately, now), now)
	if outcome.Missed() {
		d.missed(now, err)
	}
}

// repeatIfIncomplete has a constant read made again while a text in it is empty, or the device contradicts its map.
func (d *device) repeatIfIncomplete(j *schedule.Job, now time.Time) {
	empty := func(p *devicemaps.Point) bool {
		return p.Kind == devicemaps.KindText && d.table.Sample(p).Quality == devicemaps.Invalid
	}
	switch {
	case !d.identity.Contradicts() && !slices.ContainsFunc(j.Points, empty):
	case now.Sub(d.startedAt) < 2*d.Map.Timing.Settle || d.identity.Starting(now):
		j.Want(now.Add(constantRetry))
	default:
		j.Want(now.Add(constantRetryLater))
	}
}

// probe asks a silent device for something that it should answer.
func (d *device) probe(now time.Time) {
	d.probes++
	d.contact.ProbeAt = now.Add(time.Minute)
	for _, r := range d.registers.Probes(d.probes) {
		_, err := d.read(r, false)
		if blocked, ok := errors.AsType[wire.Blocked](err); ok {
			d.contact.ProbeAt = values.Earliest(d.contact.ProbeAt, blocked.Until)
			continue
		}
		now = time.Now()
		d.contact.ProbeAt = now
		if presence.Classify(err).Missed() {
			d.missed(now, err)
		} else if err == nil {
			d.registersChanged(d.registers.Answered(r, now), now)
		}
		return
	}
}

// retry asks again for registers that were unsupported.
func (d *device) retry() {
	retry := d.registers.NextRetry()
	words, err := d.read(retry.Read, true)
	now := time.Now()
	switch blocked, isBlocked := errors.AsType[wire.Blocked](err); {
	case isBlocked:
		retry.Due = blocked.Until
	case err == nil:
		d.log().Info("registers that were unsupported answer now", "registers", retry.String())
		d.registers.RetryAnswered(retry)
		d.takeWords(retry.Read, words, d.link.arrived)
		d.adoptPlan(now)
	case !isLinkError(err):
		d.registers.RetryFailed(retry, now)
	}
}

func (d *device) registersChanged(change presence.Change, now time.Time) {
	if change.Replanned {
		d.adoptPlan(now)
	}
	if long := change.TooLong; long != nil && !d.toldOfLongRead {
		d.toldOfLongRead = true
		d.log().Warn("the device fails on a long read, but answers its parts; the shorter reads are kept",
			"registers", long.String(), "check", fmt.Sprintf("put `limits: {%s: %d}` in its map, or its manual's limit",
				limitKey(long.Table), d.registers.LongestAnswered(long.Table)))
	}
	for _, lost := range change.Unsupported {
		if !d.oneShot {
			d.log().Warn("the device refuses or ignores some registers; their points are unsupported, "+
				"and tried again now and then",
				"registers", lost.String(), "first_point", lost.Points[0].Name,
				"check", "the firmware version, and `map` in the config")
		}
		d.loseValues(now, devicemaps.Unsupported, lost.Points)
	}
}

// limitKey names the map's limit on the length of a read.
func limitKey(table devicemaps.Table) string {
	if table.IsBits() {
		return "read_bits"
	}
	return "read_words"
}

func (d *device) adoptPlan(now time.Time) {
	d.queue.Adopt(d.registers.Reads, now)
	d.scheduler.Invalidate()
	d.setHealth(func(h *DeviceHealth) { h.Unsupported = d.registers.UnsupportedPoints() })
}
