package collector

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// unread is the tier of an atom that holds only excluded points.
const unread = devicemaps.Constant + 1

// extent is a run of addresses.
type extent struct {
	table          devicemaps.Table
	address, count int
}

func (e extent) end() int { return e.address + e.count }

func (e extent) String() string {
	return fmt.Sprintf("%s %s", e.table, devicemaps.Span{From: int64(e.address), To: int64(e.end() - 1)})
}

// atom is the least that can be read without splitting a value.
type atom struct {
	extent
	index  int
	tier   devicemaps.Tier
	points []*devicemaps.Point
	// block numbers, from 1, the optional block that the atom is in.
	block int
}

// read is one planned request. Its atoms are those that it is relied on for.
type read struct {
	extent
	tier   devicemaps.Tier
	atoms  []*atom
	points []*devicemaps.Point
}

func newRead(tier devicemaps.Tier, atoms []*atom) *read {
	first, last := atoms[0], atoms[len(atoms)-1]
	r := &read{extent: extent{first.table, first.address, last.end() - first.address}, tier: tier, atoms: atoms}
	for _, a := range atoms {
		r.points = append(r.points, a.points...)
	}
	return r
}

// planner knows what may be asked of one kind of device on one kind of line. It is shared, and never changed.
type planner struct {
	m     *devicemaps.Map
	line  wire.Settings
	atoms []*atom // by table and address
	reads []*read // the plan while the device refuses nothing
}

type planKey struct {
	m       *devicemaps.Map
	line    wire.Settings
	changes string
}

// planCache shares planners between devices that are alike.
type planCache map[planKey]*planner

func (c planCache) planner(d *Device, line wire.Settings) *planner {
	line.URL = ""
	key := planKey{d.Map, line, fmt.Sprint(d.Exclude, d.Tiers)}
	if c[key] == nil {
		c[key] = &planner{m: d.Map, line: line, atoms: atomsOf(d)}
		c[key].reads = c[key].plan(nil, nil)
	}
	return c[key]
}

func atomsOf(d *Device) []*atom {
	points := slices.DeleteFunc(slices.Clone(d.Map.Points), func(p *devicemaps.Point) bool { return !p.Polled() })
	slices.SortStableFunc(points, func(a, b *devicemaps.Point) int { return cmp.Or(cmp.Compare(a.Table, b.Table), a.Address-b.Address) })
	var atoms []*atom
	var a *atom
	for _, p := range points {
		if a == nil || a.table != p.Table || a.end() <= p.Address {
			block := slices.IndexFunc(d.Map.Limits.Optional[p.Table], func(s devicemaps.Span) bool { return s.Contains(int64(p.Address)) })
			a = &atom{extent: extent{p.Table, p.Address, 0}, index: len(atoms), tier: unread, block: block + 1}
			atoms = append(atoms, a)
		}
		a.count = max(a.count, p.Address+p.Words-a.address)
		if !slices.Contains(d.Exclude, p.Name) {
			a.tier, a.points = min(a.tier, d.Tier(p)), append(a.points, p)
		}
	}
	return atoms
}

// answerTime is how long it takes from the start of a request to the end of its reply.
func (p *planner) answerTime(r *wire.Request) time.Duration {
	request, reply := r.Characters()
	words := r.Count
	if r.Function <= 2 {
		words = (r.Count + 15) / 16
	}
	return p.line.Transmit(request+reply) + p.m.Timing.ReplyTime(words)
}

func (p *planner) readTime(e extent) time.Duration {
	return p.answerTime(&wire.Request{Function: e.table.ReadFunction(), Count: e.count})
}

// cost is the bus time of a read, with the silence owed after it.
func (p *planner) cost(e extent) time.Duration {
	const turnaround = time.Millisecond // what the computer and its adapter take, at the least
	return p.readTime(e) + p.line.FrameGap() + p.m.Timing.Silence + turnaround
}

func (p *planner) readable(table devicemaps.Table, from, to int) bool {
	for address := from; address < to; address++ {
		if !p.m.Readable(table, address) {
			return false
		}
	}
	return true
}

// plan returns the reads of each tier in turn, the fastest first: the cheapest that
// cover what faster reads do not already pass. No read touches an atom that is
// unsupported, or holds both an atom that is cut and the one before it.
func (p *planner) plan(unsupported, cut []bool) []*read {
	marked := func(flags []bool, i int) bool { return i < len(flags) && flags[i] }
	// Atoms in one stretch may share a read.
	stretch := make([]int, len(p.atoms))
	for i := 1; i < len(p.atoms); i++ {
		before, a := p.atoms[i-1], p.atoms[i]
		stretch[i] = stretch[i-1]
		if a.table != before.table || marked(cut, i) || marked(unsupported, i) || marked(unsupported, i-1) || !p.readable(a.table, before.end(), a.address) {
			stretch[i]++
		}
	}
	covered := make([]bool, len(p.atoms))
	var reads []*read
	for tier := devicemaps.Fast; tier < unread; tier++ {
		var wanted []*atom
		for i, a := range p.atoms {
			if a.tier == tier && !covered[i] && !marked(unsupported, i) {
				wanted = append(wanted, a)
			}
		}
		for _, group := range p.cheapestGroups(wanted, stretch) {
			var atoms []*atom
			for _, a := range p.atoms[group[0].index : group[len(group)-1].index+1] {
				if a.tier != unread && !covered[a.index] {
					covered[a.index], atoms = true, append(atoms, a)
				}
			}
			reads = append(reads, newRead(tier, atoms))
		}
	}
	return reads
}

// cheapestGroups splits atoms into runs, one read each, at the least total cost.
func (p *planner) cheapestGroups(atoms []*atom, stretch []int) [][]*atom {
	best := make([]time.Duration, len(atoms)+1) // to cover atoms[i:]
	next := make([]int, len(atoms))
	for i := len(atoms) - 1; i >= 0; i-- {
		first := atoms[i]
		best[i] = math.MaxInt64
		for j := i; j < len(atoms) && stretch[atoms[j].index] == stretch[first.index]; j++ {
			span := extent{first.table, first.address, atoms[j].end() - first.address}
			if span.count > p.m.Limits.MaxRead(span.table) {
				break
			}
			if total := p.cost(span) + best[j+1]; total <= best[i] {
				best[i], next[i] = total, j+1
			}
		}
	}
	var groups [][]*atom
	for i := 0; i < len(atoms); i = next[i] {
		groups = append(groups, atoms[i:next[i]])
	}
	return groups
}

// splitsValue reports whether a read that starts or ends at the address would cut a value in two.
func (p *planner) splitsValue(table devicemaps.Table, address int) bool {
	return slices.ContainsFunc(p.atoms, func(a *atom) bool { return a.table == table && a.address < address && address < a.end() })
}
