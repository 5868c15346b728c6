package plan

import (
	"iter"
	"slices"

	"modbus-collector/devicemaps"
)

const mostPadding = 8

// Reshapes lists other legal ways to fetch a read's words, the cheapest first: by another function,
// as a longer read, or as two shorter ones. A longer read adds only atoms that are proven to answer.
func (p *Planner) Reshapes(r *Read, proven func(*Atom) bool) iter.Seq[[]Extent] {
	return func(yield func([]Extent) bool) {
		limits := &p.Map.Limits
		twin := Extent{devicemaps.Input, r.Address, r.Count}
		if r.Table == devicemaps.Holding && limits.SameTables && limits.Supports(twin.Table.ReadFunction()) &&
			!yield([]Extent{twin}) {
			return
		}
		for extra := 1; extra <= mostPadding && r.Count+extra <= limits.MaxRead(r.Table); extra++ {
			for before := range extra + 1 {
				longer := Extent{r.Table, r.Address - before, r.Count + extra}
				unproven := func(a *Atom) bool { return longer.Contains(a.Extent) && !r.Contains(a.Extent) && !proven(a) }
				if p.Legal(longer) && !slices.ContainsFunc(p.Atoms, unproven) && !yield([]Extent{longer}) {
					return
				}
			}
		}
		for i := 1; i < len(r.Atoms); i++ {
			head, tail, cut := r.Atoms[:i], r.Atoms[i:], r.Atoms[i].Address
			// The words between two points are read too, since a Modbus client may be given them.
			if !scaledBy(head, tail) && !scaledBy(tail, head) && !yield([]Extent{
				{r.Table, r.Address, cut - r.Address}, {r.Table, cut, r.End() - cut},
			}) {
				return
			}
		}
	}
}

// scaledBy reports whether one of the atoms has its scale among the others.
func scaledBy(atoms, others []*Atom) bool {
	return slices.ContainsFunc(atoms, func(a *Atom) bool {
		return slices.ContainsFunc(a.scales, func(scale *Atom) bool { return slices.Contains(others, scale) })
	})
}

// Legal reports whether the map allows a read, and it cuts no value in two.
func (p *Planner) Legal(e Extent) bool {
	cutInTwo := func(a *Atom) bool {
		return a.Table == e.Table &&
			(a.Address < e.Address && e.Address < a.End() || a.Address < e.End() && e.End() < a.End())
	}
	return e.Count <= p.Map.Limits.MaxRead(e.Table) && e.readableIn(p.Map) && !slices.ContainsFunc(p.Atoms, cutInTwo)
}
