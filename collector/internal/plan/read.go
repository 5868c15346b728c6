// Package plan works out the cheapest legal reads of a device, and how often a line can repeat them.
package plan

import (
	"cmp"
	"slices"

	"modbus-collector/devicemaps"
)

// Unread is the tier of an atom that holds only excluded points.
const Unread = devicemaps.Constant + 1

// Device is what planning needs to know of one device.
type Device struct {
	Map  *devicemaps.Map
	Poll devicemaps.Periods
	// Exclude names the points left out, and Tiers those moved to another tier.
	Exclude []string
	Tiers   map[string]devicemaps.Tier
}

// Tier returns how often the device's point is read.
func (d *Device) Tier(p *devicemaps.Point) devicemaps.Tier {
	if tier, moved := d.Tiers[p.Name]; moved {
		return tier
	}
	return p.Tier
}

// Atom is the least that can be read without splitting a value.
type Atom struct {
	Extent
	// Index is the atom's place in Planner.Atoms.
	Index  int
	Tier   devicemaps.Tier
	Points []*devicemaps.Point
	// Block numbers, from 1, the optional block that the atom is in.
	Block int
	// scales are the other atoms that give this one's points their scale, sign or unit, and can change at any time.
	scales []*Atom
}

// Read is one planned request. Its atoms are those that it is relied on for.
type Read struct {
	Extent
	Tier   devicemaps.Tier
	Atoms  []*Atom
	Points []*devicemaps.Point
	// HasApart says that one of the points needs further requests for its lower words.
	HasApart bool
}

// NewRead returns the least read of atoms, which are in the order of their addresses.
func NewRead(tier devicemaps.Tier, atoms []*Atom) *Read {
	first, last := atoms[0], atoms[len(atoms)-1]
	r := &Read{Extent: Extent{first.Table, first.Address, last.End() - first.Address}, Tier: tier, Atoms: atoms}
	for _, a := range atoms {
		r.Points = append(r.Points, a.Points...)
	}
	r.HasApart = slices.ContainsFunc(r.Points, func(p *devicemaps.Point) bool { return p.Apart })
	return r
}

// Has reports whether the read gives any of the points.
func (r *Read) Has(points ...*devicemaps.Point) bool {
	return slices.ContainsFunc(points, func(p *devicemaps.Point) bool { return slices.Contains(r.Points, p) })
}

func atomsOf(d *Device) []*Atom {
	points := slices.DeleteFunc(slices.Clone(d.Map.Points), func(p *devicemaps.Point) bool { return !p.Polled() })
	slices.SortStableFunc(points, func(a, b *devicemaps.Point) int {
		return cmp.Or(cmp.Compare(a.Table, b.Table), a.Address-b.Address)
	})
	var atoms []*Atom
	var a *Atom
	atomOf := map[*devicemaps.Point]*Atom{}
	for _, p := range points {
		if a == nil || a.Table != p.Table || a.End() <= p.Address {
			block := slices.IndexFunc(d.Map.Limits.Optional[p.Table], func(s devicemaps.Span) bool {
				return s.Contains(int64(p.Address))
			})
			a = &Atom{Extent: Extent{p.Table, p.Address, 0}, Index: len(atoms), Tier: Unread, Block: block + 1}
			atoms = append(atoms, a)
		}
		a.Count = max(a.Count, p.Address+p.ReadWords()-a.Address)
		if !slices.Contains(d.Exclude, p.Name) {
			a.Tier, a.Points, atomOf[p] = min(a.Tier, d.Tier(p)), append(a.Points, p), a
		}
	}
	for _, a := range atoms {
		for _, p := range a.Points {
			for _, followed := range p.Follows {
				// A setting changes rarely, and reading it with each value would cost the phase its period.
				if scale := atomOf[followed]; scale != nil && scale != a && (!followed.Setting || p.ScaleBy.Has(followed)) &&
					!slices.Contains(a.scales, scale) {
					// A scale can change by itself, so it is read at least as often as its value.
					a.scales = append(a.scales, scale)
					if followed != p.ValidWith {
						scale.Tier = min(scale.Tier, d.Tier(p))
					}
				}
			}
		}
	}
	return atoms
}
