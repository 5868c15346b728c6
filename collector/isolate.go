package collector

import (
	"slices"
	"time"

	"modbus-collector/devicemaps"
)

// isolation finds the registers that a device refuses or ignores, by halving the reads that fail.
type isolation struct {
	// These are by atom. known ones have been answered; a read does not join a cut one to the one before.
	known, unsupported, cut []bool
	// suspects went unanswered, and get a strike if the device turns out to be alive.
	suspects []*job
	// The cuts are dropped at rejoinAt, since most were only steps of the search.
	rejoinAt    time.Time
	rejoinDelay time.Duration
}

const (
	firstRejoin, longestRejoin = 20 * time.Second, 6 * time.Hour
	firstRetry, longestRetry   = time.Minute, time.Hour
	// vitalRetry is for what a lockout is seen by.
	vitalRetry = 20 * time.Second
)

func (d *device) answeredAll(r *read) bool {
	for _, a := range r.atoms {
		if !d.known[a.index] {
			return false
		}
	}
	return true
}

func (d *device) blameSuspects(now time.Time) {
	suspects := d.suspects
	d.suspects = nil
	for _, j := range suspects {
		// Silence says little about a read that has worked: it only goes stale.
		if j.lastGood.IsZero() && slices.Contains(d.jobs, j) {
			d.strike(j, false, now)
		}
	}
}

// strike counts a failure of a living device's read against what it holds.
func (d *device) strike(j *job, refused bool, now time.Time) {
	j.strikes++
	first := j.atoms[0]
	// Optional blocks stand or fall whole, so their edges are the first places to cut.
	edge := slices.IndexFunc(j.atoms, func(a *atom) bool { return a.block != first.block })
	whole := len(j.atoms) == 1 || edge < 0 && first.block > 0 && !d.blockKnown(first)
	fresh := !d.answeredAll(j.read)
	switch {
	case !refused && !j.lastGood.IsZero():
	case !whole && (refused && fresh || edge > 0 && fresh || j.strikes >= 2):
		if edge < 0 {
			edge = len(j.atoms) / 2
		}
		d.cutBefore(j.atoms[edge], now)
	case whole && (refused && j.strikes >= 2 || fresh && d.strikesIn(j) >= 3):
		d.markUnsupported(first, now)
	case refused:
		j.want(now)
	}
}

// sameUnit reports whether two atoms are supported or unsupported together.
func (d *device) sameUnit(a, b *atom) bool {
	return a == b || a.block > 0 && a.block == b.block && a.table == b.table
}

func (d *device) blockKnown(of *atom) bool {
	return slices.ContainsFunc(d.planner.atoms, func(a *atom) bool { return d.sameUnit(of, a) && d.known[a.index] })
}

// strikesIn adds up the strikes against the job, and against others in its optional block.
func (d *device) strikesIn(j *job) (strikes int) {
	for _, other := range d.jobs {
		if other == j || d.sameUnit(j.atoms[0], other.atoms[0]) && !d.blockKnown(j.atoms[0]) {
			strikes += other.strikes
		}
	}
	return strikes
}

func (d *device) cutBefore(a *atom, now time.Time) {
	if d.cut == nil {
		d.cut = make([]bool, len(d.known))
		d.rejoinDelay = min(max(firstRejoin, 10*d.rejoinDelay), longestRejoin)
	}
	d.cut[a.index], d.rejoinAt = true, now.Add(d.rejoinDelay)
	d.replan(now)
}

// rejoin drops the cuts once the search is over. Those that were needed come back.
func (d *device) rejoin(now time.Time) {
	if d.cut == nil || now.Before(d.rejoinAt) || d.bus.oneShot || d.status != StatusOnline {
		return
	}
	if !slices.ContainsFunc(d.jobs, func(j *job) bool { return j.retry == 0 && !d.answeredAll(j.read) }) {
		d.cut = nil
		d.replan(now)
	}
}

func (d *device) markUnsupported(first *atom, now time.Time) {
	if d.unsupported == nil {
		d.unsupported = make([]bool, len(d.known))
	}
	wholeBlock := !d.blockKnown(first)
	var atoms []*atom
	for _, a := range d.planner.atoms {
		if a == first || wholeBlock && d.sameUnit(first, a) {
			d.unsupported[a.index], d.known[a.index], atoms = true, false, append(atoms, a)
		}
	}
	lost := newRead(unread, atoms)
	if !d.bus.oneShot {
		d.log().Warn("the device refuses or ignores some registers; their points are unsupported, and tried again now and then",
			"registers", lost.String(), "first_point", first.points[0].Name, "check", "the firmware version, and `map` in the config")
		retry := &job{read: newRead(devicemaps.Constant, []*atom{first}), device: d}
		retry.retry = d.nextRetry(retry)
		retry.wanted = now.Add(retry.retry)
		d.jobs = append(d.jobs, retry)
	}
	d.replan(now)
	d.lose(now, devicemaps.Unsupported, lost.points)
	d.checkIdentity()
}

func (d *device) nextRetry(j *job) time.Duration {
	if rule := d.Map.Lockout; rule != nil && slices.ContainsFunc(rule.When.Points(), func(p *devicemaps.Point) bool { return slices.Contains(j.points, p) }) {
		return vitalRetry
	}
	return min(max(firstRetry, 10*j.retry), longestRetry)
}

// supportAgain takes back an atom, or its block, that the device has answered after all.
func (d *device) supportAgain(retry *job, now time.Time) {
	d.log().Info("registers that were unsupported answer now", "registers", retry.String())
	d.jobs = slices.DeleteFunc(d.jobs, func(j *job) bool { return j.retry > 0 && d.sameUnit(retry.atoms[0], j.atoms[0]) })
	for _, a := range d.planner.atoms {
		if d.sameUnit(retry.atoms[0], a) {
			d.unsupported[a.index] = false
		}
	}
	d.replan(now)
}

func (d *device) replan(now time.Time) {
	d.adopt(d.planner.plan(d.unsupported, d.cut), now)
	count := 0
	for i, unsupported := range d.unsupported {
		if unsupported {
			count += len(d.planner.atoms[i].points)
		}
	}
	d.bus.mu.Lock()
	d.health.Unsupported = count
	d.bus.mu.Unlock()
}

// adopt makes jobs of a plan. A read that stays keeps its job; a new one is wanted at once.
func (d *device) adopt(reads []*read, now time.Time) {
	old := d.jobs
	d.jobs = make([]*job, 0, len(reads))
	for _, r := range reads {
		if i := slices.IndexFunc(old, func(j *job) bool { return j.retry == 0 && j.tier == r.tier && slices.Equal(j.atoms, r.atoms) }); i >= 0 {
			d.jobs = append(d.jobs, old[i])
		} else {
			d.jobs = append(d.jobs, &job{read: r, device: d, wanted: now})
		}
	}
	for _, j := range old {
		if j.retry > 0 {
			d.jobs = append(d.jobs, j)
		}
	}
	d.bus.stale = true
}
