package collector

import (
	"time"

	"modbus-collector/devicemaps"
)

// job is one of a device's reads, and when it is next wanted.
type job struct {
	*read
	device *device
	// due is when the job repeats; it is zero for one that does not.
	due    time.Time
	period time.Duration
	paced  bool
	// offset spreads the paced jobs of a bus over their period.
	offset time.Duration
	// wanted, if not zero, is when an extra read is needed: the first, or after a change.
	wanted time.Time
	urgent bool
	// notBefore holds the job back while a late reply could pass for its answer.
	notBefore time.Time
	lastGood  time.Time
	// took is how long the read has lately taken. It stands in for the cost where the map has no reply times.
	took time.Duration
	// failures counts those in a row, and strikes those that the device was alive for.
	failures, strikes int
	// retry, if not 0, marks a job that tries an unsupported atom again, and is the wait until the next try.
	retry time.Duration
}

// setPeriods shares the bus between the devices that answer, and spreads their paced reads evenly.
func (b *bus) setPeriods(now time.Time) {
	if b.reviewAt = now.Add(laterReviews); b.stale {
		b.stale, b.reviewAt = false, now.Add(firstReview)
	}
	if b.oneShot {
		return
	}
	var jobs []*job
	var demands []*demand
	for _, d := range b.devices {
		for _, j := range d.jobs {
			if d.status != StatusOffline && j.tier != devicemaps.Constant {
				demand := demandOf(d.Device, d.planner, j.read)
				if !d.Map.Timing.Modelled && j.took > 0 {
					demand.cost = j.took
				}
				jobs, demands = append(jobs, j), append(demands, demand)
			}
		}
	}
	pacedLoad := share(demands)
	total, placed := map[time.Duration]time.Duration{}, map[time.Duration]time.Duration{}
	var fastPass time.Duration
	for _, d := range demands {
		if d.paced {
			total[d.period] += d.cost
		} else {
			fastPass += d.cost
		}
	}
	for i, j := range jobs {
		d := demands[i]
		j.paced, j.period, j.offset = d.paced, d.wish, 0
		if j.paced {
			j.period = d.period
			j.offset = time.Duration(float64(d.period) * float64(placed[d.period]) / float64(total[d.period]))
			placed[d.period] += d.cost
		}
		// A paced job's first read is extra work; its slot is the latest that it may be.
		if j.due.IsZero() || j.due.After(now.Add(j.period)) {
			j.due = b.slotAfter(j, now)
		}
	}
	// Extra work gets this much of the bus: little enough to keep a quick round under a second.
	spare := 0.4
	if b.credit = fastPass / 4; fastPass < time.Second {
		spare, b.credit = 0.2, 0
	}
	others := min(0.97, pacedLoad+spare)
	b.owedPerSecond = (1 - others) / others
}

// slotAfter returns the job's first place, after a time, on a grid that all buses share.
func (b *bus) slotAfter(j *job, after time.Time) time.Time {
	origin := b.collector.epoch.Add(j.offset - j.period)
	return origin.Add(after.Sub(origin).Truncate(j.period) + j.period)
}

// reschedule notes that the job's turn came at a time.
func (j *job) reschedule(now time.Time) {
	j.wanted, j.urgent = time.Time{}, false
	switch {
	case j.due.IsZero(), j.due.After(now):
	case !j.paced && now.Sub(j.due) >= j.period:
		j.due = now // behind its wish: to the back of the queue
	default:
		j.due = j.device.bus.slotAfter(j, now)
	}
}

// want asks for an extra read at a time, or sooner if one is already wanted.
func (j *job) want(at time.Time) { j.wanted = earliest(j.wanted, at) }
