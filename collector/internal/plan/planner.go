package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// Planner knows what may be asked of one kind of device on one kind of line. It is shared, and never changed.
type Planner struct {
	Map  *devicemaps.Map
	Line wire.Settings
	// Atoms are in the order of their tables and addresses.
	Atoms []*Atom
	// Reads is the plan while the device refuses nothing.
	Reads []*Read

	triggerPoints []*devicemaps.Point
	// waiting is nil unless the line is crowded. It then marks the atoms that may wait.
	waiting []bool
}

type cacheKey struct {
	m       *devicemaps.Map
	line    wire.Settings
	changes string
	crowded bool
}

// Cache shares planners between devices that are alike.
type Cache map[cacheKey]*Planner

// Planner returns the planner for a device on a line that is not crowded.
func (c Cache) Planner(d *Device, line wire.Settings) *Planner { return c.planner(d, line, false) }

func (c Cache) planner(d *Device, line wire.Settings, crowded bool) *Planner {
	line.URL = ""
	key := cacheKey{d.Map, line, fmt.Sprint(d.Exclude, d.Tiers), crowded}
	if c[key] == nil {
		p := &Planner{Map: d.Map, Line: line, Atoms: atomsOf(d), triggerPoints: triggerPointsOf(d.Map)}
		if crowded {
			p.waiting = waitingAtoms(d.Map, p.Atoms)
		}
		c[key], p.Reads = p, p.Plan(nil, nil)
	}
	return c[key]
}

// run is the atoms from first to last, by their index.
type run struct{ first, last int }

func (r run) join(other run) run { return run{min(r.first, other.first), max(r.last, other.last)} }

func (r run) contains(other run) bool { return r.first <= other.first && other.last <= r.last }

// layout says which atoms may share a read.
type layout struct {
	*Planner
	// stretch has the same number for atoms with nothing unreadable between them.
	stretch []int
}

func (p *Planner) layout(unsupported, cut []bool) layout {
	stretch := make([]int, len(p.Atoms))
	for i := 1; i < len(p.Atoms); i++ {
		before, a := p.Atoms[i-1], p.Atoms[i]
		gap := Extent{a.Table, before.End(), a.Address - before.End()}
		stretch[i] = stretch[i-1]
		if a.Table != before.Table || marked(cut, i) || marked(unsupported, i) || marked(unsupported, i-1) ||
			!gap.readableIn(p.Map) {
			stretch[i]++
		}
	}
	return layout{p, stretch}
}

func marked(flags []bool, i int) bool { return i < len(flags) && flags[i] }

func (l layout) extent(r run) Extent {
	first := l.Atoms[r.first]
	return Extent{first.Table, first.Address, l.Atoms[r.last].End() - first.Address}
}

func (l layout) legal(r run) bool {
	return l.stretch[r.first] == l.stretch[r.last] && l.extent(r).Count <= l.Map.Limits.MaxRead(l.Atoms[r.first].Table)
}

// withScales returns the run of an atom and of as many of its scales as fit one legal read.
func (l layout) withScales(a *Atom) run {
	r := run{a.Index, a.Index}
	for _, scale := range a.scales {
		if longer := r.join(run{scale.Index, scale.Index}); l.legal(longer) {
			r = longer
		}
	}
	return r
}

// Plan returns the reads of each tier in turn, the fastest first: the cheapest that cover what
// faster reads do not already pass. A value comes in one read with its scale, where that is legal.
// No read touches an atom that is unsupported, or holds both an atom that is cut and the one before it.
func (p *Planner) Plan(unsupported, cut []bool) []*Read {
	l := p.layout(unsupported, cut)
	covered := make([]bool, len(p.Atoms))
	var reads []*Read
	cover := func(tier devicemaps.Tier, later []bool) {
		var wanted []run
		for i, a := range p.Atoms {
			if a.Tier == tier && !covered[i] && !marked(unsupported, i) && !marked(later, i) {
				wanted = append(wanted, l.withScales(a))
			}
		}
		for _, group := range l.cheapestGroups(wanted) {
			reads = append(reads, NewRead(tier, l.claim(group, covered)))
		}
	}
	cover(devicemaps.Fast, nil)
	cover(devicemaps.Medium, nil)
	cover(devicemaps.Slow, p.waiting) // settings that may wait get reads of their own
	cover(devicemaps.Slow, nil)
	cover(devicemaps.Constant, nil)
	if p.waiting != nil {
		return p.forCrowdedLine(reads)
	}
	return reads
}

// claim returns the atoms that a read of the run gives first, and their scales. It marks them as covered.
func (l layout) claim(r run, covered []bool) (atoms []*Atom) {
	for _, a := range l.Atoms[r.first : r.last+1] {
		if a.Tier == Unread || covered[a.Index] || !r.contains(l.withScales(a)) {
			continue
		}
		covered[a.Index], atoms = true, append(atoms, a)
		for _, scale := range a.scales {
			if r.contains(run{scale.Index, scale.Index}) {
				atoms = append(atoms, scale)
			}
		}
	}
	slices.SortFunc(atoms, func(a, b *Atom) int { return a.Index - b.Index })
	return slices.Compact(atoms)
}

// cheapestGroups joins runs into reads, at the least total cost.
func (l layout) cheapestGroups(wanted []run) []run {
	// A run within another comes with it. The rest then rise at both ends, so a read takes neighbours.
	slices.SortFunc(wanted, func(a, b run) int { return cmp.Or(a.first-b.first, b.last-a.last) })
	var runs []run
	for _, r := range wanted {
		if len(runs) == 0 || !runs[len(runs)-1].contains(r) {
			runs = append(runs, r)
		}
	}
	best := make([]time.Duration, len(runs)+1) // to cover runs[i:]
	next := make([]int, len(runs))
	for i := len(runs) - 1; i >= 0; i-- {
		best[i] = math.MaxInt64
		for j := i; j < len(runs) && (j == i || l.legal(runs[i].join(runs[j]))); j++ {
			if total := l.Cost(l.extent(runs[i].join(runs[j]))) + best[j+1]; total <= best[i] {
				best[i], next[i] = total, j+1
			}
		}
	}
	var groups []run
	for i := 0; i < len(runs); i = next[i] {
		groups = append(groups, runs[i].join(runs[next[i]-1]))
	}
	return groups
}

// ReadsOf returns the cheapest reads of just these points, for a look out of turn. Excluded points are passed over.
func (p *Planner) ReadsOf(points []*devicemaps.Point, unsupported, cut []bool) (reads []*Read) {
	l := p.layout(unsupported, cut)
	var atoms []*Atom
	var wanted []run
	for _, a := range p.Atoms {
		if !marked(unsupported, a.Index) && slices.ContainsFunc(a.Points, func(p *devicemaps.Point) bool {
			return slices.Contains(points, p)
		}) {
			atoms, wanted = append(atoms, a), append(wanted, run{a.Index, a.Index})
		}
	}
	for _, group := range l.cheapestGroups(wanted) {
		outside := func(a *Atom) bool { return !group.contains(run{a.Index, a.Index}) }
		reads = append(reads, NewRead(Unread, slices.DeleteFunc(slices.Clone(atoms), outside)))
	}
	return reads
}

// ReadOf returns the least read that holds a point's words, even if the point is excluded.
func (p *Planner) ReadOf(point *devicemaps.Point) *Read {
	i := slices.IndexFunc(p.Atoms, func(a *Atom) bool { return a.Contains(Extent{point.Table, point.Address, 1}) })
	return NewRead(point.Tier, p.Atoms[i:i+1])
}
