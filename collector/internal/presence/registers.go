package presence

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

const firstRejoin, longestRejoin = 20 * time.Second, 6 * time.Hour

// Registers finds those that a device refuses or ignores, by halving the reads that fail.
type Registers struct {
	planner *plan.Planner
	// Reads is the present plan. A read that stays in it keeps its pointer.
	Reads []*plan.Read
	// These are by atom. known ones have been answered; a read does not join a cut one to the one before.
	known, unsupported, cut []bool
	// strikes counts a read's failures while the device was alive, and evidence those that point to its registers.
	strikes, evidence map[*plan.Read]int
	// suspects gave no data, and get a strike if the device turns out to be alive.
	suspects []suspect
	// The cuts are dropped at rejoinAt, since most were only steps of the search.
	rejoinAt    time.Time
	rejoinDelay time.Duration
	// dropped are the cuts of before the last Rejoin. One is forgotten once a read across it is answered.
	dropped []bool
	retries []*Retry
}

type suspect struct {
	read    *plan.Read
	outcome Outcome
}

// Change is what follows from an outcome.
type Change struct {
	// Replanned says that Reads is another plan.
	Replanned bool
	// Unsupported are the registers that the device has just been found to lack.
	Unsupported []*plan.Read
	// TooLong, if not nil, is a read that fails although the device answers each of its parts.
	TooLong *plan.Read
}

// NewRegisters starts from a device that has all that its map lists.
func NewRegisters(p *plan.Planner) Registers {
	return Registers{planner: p, Reads: p.Reads, known: make([]bool, len(p.Atoms))}
}

// Known reports whether the device has answered for an atom.
func (r *Registers) Known(a *plan.Atom) bool { return r.known[a.Index] }

// AllKnown reports whether the device has answered for all of a read.
func (r *Registers) AllKnown(read *plan.Read) bool {
	for _, a := range read.Atoms {
		if !r.known[a.Index] {
			return false
		}
	}
	return true
}

// Proven reports whether the device has answered for all the points within an extent, and there are some.
func (r *Registers) Proven(e plan.Extent) bool {
	within := func(a *plan.Atom) bool { return e.Contains(a.Extent) }
	return slices.ContainsFunc(r.planner.Atoms, within) && !slices.ContainsFunc(r.planner.Atoms, func(a *plan.Atom) bool {
		return within(a) && !r.known[a.Index]
	})
}

// Lacks reports whether an extent holds registers that are unsupported.
func (r *Registers) Lacks(e plan.Extent) bool {
	return r.unsupported != nil && slices.ContainsFunc(r.planner.Atoms, func(a *plan.Atom) bool {
		return r.unsupported[a.Index] && e.Contains(a.Extent)
	})
}

// ReadsOf returns the cheapest reads of those of the points that the device is not known to lack.
func (r *Registers) ReadsOf(points []*devicemaps.Point) []*plan.Read {
	return r.planner.ReadsOf(points, r.unsupported, r.cut)
}

// UnsupportedPoints counts the points that the device lacks.
func (r *Registers) UnsupportedPoints() (count int) {
	for i, unsupported := range r.unsupported {
		if unsupported {
			count += len(r.planner.Atoms[i].Points)
		}
	}
	return count
}

// Answered notes that a read gave its words. The device is alive, so the reads that failed just before get a strike.
func (r *Registers) Answered(read *plan.Read, now time.Time) (change Change) {
	for _, a := range read.Atoms {
		r.known[a.Index] = true
	}
	clear(r.droppedWithin(read))
	if len(r.strikes) > 0 {
		delete(r.strikes, read)
		delete(r.evidence, read)
	}
	suspects := r.suspects
	r.suspects = nil
	for _, s := range suspects {
		if s.read != read && slices.Contains(r.Reads, s.read) {
			r.strike(s.read, s.outcome, now, &change)
		}
	}
	return change
}

// Failed notes that a read gave no words. worked says that it has given some lately.
func (r *Registers) Failed(read *plan.Read, outcome Outcome, worked bool, now time.Time) (change Change) {
	switch {
	case outcome != NoNews && slices.Contains(r.droppedWithin(read), true):
		r.cutAgain(read, now)
		return Change{Replanned: true, TooLong: read}
	case outcome == Refused:
		r.strike(read, outcome, now, &change)
	case outcome.Missed() && !worked: // a miss says little about a read that has worked: it only goes stale
		r.suspects = append(r.suspects, suspect{read, outcome})
	}
	return change
}

// Offline notes that the device is gone, which explains the last failures.
func (r *Registers) Offline() { r.suspects, r.strikes, r.evidence = nil, nil, nil }

// strike counts a failure of a living device's read. Any failure can halve a read, to save
// the neighbours. Only a refusal, or silence to what was never answered, makes registers unsupported.
func (r *Registers) strike(read *plan.Read, outcome Outcome, now time.Time, change *Change) {
	if r.strikes == nil {
		r.strikes, r.evidence = map[*plan.Read]int{}, map[*plan.Read]int{}
	}
	r.strikes[read]++
	if outcome != Trouble {
		r.evidence[read]++
	}
	first := read.Atoms[0]
	// Optional blocks stand or fall whole, so their edges are the first places to cut.
	edge := slices.IndexFunc(read.Atoms, func(a *plan.Atom) bool { return a.Block != first.Block })
	whole := len(read.Atoms) == 1 || edge < 0 && first.Block > 0 && !r.blockKnown(first)
	fresh, refused := !r.AllKnown(read), outcome == Refused
	switch {
	case !whole && (fresh && (refused || edge > 0) || r.strikes[read] >= 2):
		if edge < 0 {
			edge = len(read.Atoms) / 2
		}
		r.cutBefore(read.Atoms[edge], now)
		change.Replanned = true
	case whole && (refused && r.evidence[read] >= 2 || fresh && r.evidenceAgainst(read) >= 3):
		change.Replanned, change.Unsupported = true, append(change.Unsupported, r.markUnsupported(first, now))
	}
}

// together reports whether two atoms are supported or unsupported together.
func together(a, b *plan.Atom) bool {
	return a == b || a.Block > 0 && a.Block == b.Block && a.Table == b.Table
}

func (r *Registers) blockKnown(of *plan.Atom) bool {
	return slices.ContainsFunc(r.planner.Atoms, func(a *plan.Atom) bool { return together(of, a) && r.known[a.Index] })
}

// evidenceAgainst adds up that against the read, and against others in its optional block.
func (r *Registers) evidenceAgainst(read *plan.Read) (count int) {
	for _, other := range r.Reads {
		if other == read || together(read.Atoms[0], other.Atoms[0]) && !r.blockKnown(read.Atoms[0]) {
			count += r.evidence[other]
		}
	}
	return count
}

func (r *Registers) cutBefore(a *plan.Atom, now time.Time) {
	if r.cut == nil {
		r.cut = make([]bool, len(r.known))
		r.rejoinDelay = min(max(firstRejoin, 10*r.rejoinDelay), longestRejoin)
	}
	r.cut[a.Index], r.rejoinAt = true, now.Add(r.rejoinDelay)
	r.replan()
}

// droppedWithin returns the part of dropped that lies between a read's atoms.
func (r *Registers) droppedWithin(read *plan.Read) []bool {
	if r.dropped == nil || len(read.Atoms) == 0 {
		return nil
	}
	return r.dropped[read.Atoms[0].Index+1 : read.Atoms[len(read.Atoms)-1].Index+1]
}

// cutAgain goes back to the shorter reads that worked in place of a joined one.
func (r *Registers) cutAgain(read *plan.Read, now time.Time) {
	dropped := r.droppedWithin(read)
	for i, wasCut := range dropped {
		if wasCut {
			r.cutBefore(r.planner.Atoms[read.Atoms[0].Index+1+i], now)
		}
	}
	clear(dropped)
}

// LongestAnswered returns the most registers that one read of the present plan gets from a table.
func (r *Registers) LongestAnswered(table devicemaps.Table) (count int) {
	for _, read := range r.Reads {
		if read.Table == table && r.AllKnown(read) {
			count = max(count, read.Count)
		}
	}
	return count
}

// Rejoin drops the cuts once the search is over, and reports whether it did.
// A joined read is only a trial: its first failure brings the cuts back, and the next trial waits ten times as long.
func (r *Registers) Rejoin(now time.Time) bool {
	if r.cut == nil || now.Before(r.rejoinAt) || slices.ContainsFunc(r.Reads, func(read *plan.Read) bool {
		return !r.AllKnown(read)
	}) {
		return false
	}
	r.dropped = r.cut
	r.cut = nil
	r.replan()
	return true
}

func (r *Registers) markUnsupported(first *plan.Atom, now time.Time) *plan.Read {
	if r.unsupported == nil {
		r.unsupported = make([]bool, len(r.known))
	}
	wholeBlock := !r.blockKnown(first)
	var atoms []*plan.Atom
	for _, a := range r.planner.Atoms {
		if a == first || wholeBlock && together(first, a) {
			r.unsupported[a.Index], r.known[a.Index], atoms = true, false, append(atoms, a)
		}
	}
	r.addRetry(first, now)
	r.replan()
	return plan.NewRead(plan.Unread, atoms)
}

func (r *Registers) replan() {
	reads := r.planner.Plan(r.unsupported, r.cut)
	for _, old := range r.Reads {
		if i := slices.IndexFunc(reads, func(read *plan.Read) bool {
			return read.Tier == old.Tier && slices.Equal(read.Atoms, old.Atoms)
		}); i >= 0 {
			reads[i] = old
		} else {
			delete(r.strikes, old)
			delete(r.evidence, old)
		}
	}
	r.Reads = reads
}

// Probes lists what to ask a silent device, the likeliest to be answered first. If it has never answered,
// every other attempt starts with another read, in case the device ignores the first. If it has,
// every other attempt is the shortest read, in case it now fails only on long ones.
func (r *Registers) Probes(attempt int) (reads []*plan.Read) {
	for _, read := range r.Reads {
		if r.AllKnown(read) {
			reads = append(reads, read)
		}
	}
	if len(reads) > 0 && attempt%2 == 0 {
		return slices.Insert(reads, 0, plan.NewRead(reads[0].Tier, reads[0].Atoms[:1]))
	}
	if len(reads) > 0 {
		return reads
	}
	start := 0
	if attempt%2 == 0 {
		start = attempt / 2
	}
	for i := range r.Reads {
		read := r.Reads[(start+i)%len(r.Reads)]
		reads = append(reads, plan.NewRead(read.Tier, read.Atoms[:1]), read)
	}
	return reads
}
