package plan

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// A line is crowded when its fast reads, taking turns, cannot bring a lockout's trigger points every
// triggerPeriod. Those are the points of the map's `when` and `preceded_by`, such as the phase.
const triggerPeriod = time.Second

// Planners returns the planners of a line's devices. On a crowded line they plan other reads.
func (c Cache) Planners(devices []*Device, line wire.Settings) []*Planner {
	planners := make([]*Planner, len(devices))
	for i, d := range devices {
		planners[i] = c.Planner(d, line)
	}
	if !slices.ContainsFunc(devices, func(d *Device) bool { return d.Map.Lockout != nil }) {
		return planners
	}
	var demands []*Demand
	for i, p := range planners {
		demands = append(demands, p.Demands(devices[i], p.Reads, Attention{})...)
	}
	if Share(demands).Crowded {
		for i, d := range devices {
			planners[i] = c.planner(d, line, true)
		}
	}
	return planners
}

func triggerPointsOf(m *devicemaps.Map) []*devicemaps.Point {
	if m.Lockout == nil {
		return nil
	}
	return slices.Concat(m.Lockout.When.Points(), m.Lockout.PrecededBy.Points())
}

// waitingAtoms marks those that hold only settings. A unit that other values follow may not wait.
func waitingAtoms(m *devicemaps.Map, atoms []*Atom) []bool {
	needed := map[*devicemaps.Point]bool{}
	for _, p := range m.Points {
		needed[p] = needed[p] || !p.Setting
		for _, followed := range p.Follows {
			needed[followed] = true
		}
	}
	waiting := make([]bool, len(atoms))
	for i, a := range atoms {
		waiting[i] = !slices.ContainsFunc(a.Points, func(p *devicemaps.Point) bool { return needed[p] })
	}
	return waiting
}

// forCrowdedLine gives the trigger points a small read of their own, where that is cheaper than the read that
// they are in. It also lets a slow read give the points of a fast one that it passes over.
func (p *Planner) forCrowdedLine(reads []*Read) []*Read {
	isTrigger := func(point *devicemaps.Point) bool { return slices.Contains(p.triggerPoints, point) }
	for _, r := range reads {
		switch {
		case r.Tier != devicemaps.Fast:
		case r.Has(p.triggerPoints...):
			atoms := slices.DeleteFunc(slices.Clone(r.Atoms), func(a *Atom) bool {
				return !slices.ContainsFunc(a.Points, isTrigger)
			})
			if small := NewRead(r.Tier, atoms); p.Cost(small.Extent) < p.Cost(r.Extent)*4/5 {
				reads = append(reads, small)
			}
		default:
			if i := slices.IndexFunc(reads, func(slow *Read) bool {
				return slow.Tier == devicemaps.Slow && slow.Contains(r.Extent)
			}); i >= 0 {
				atoms := slices.SortedFunc(slices.Values(slices.Concat(reads[i].Atoms, r.Atoms)), func(a, b *Atom) int {
					return a.Index - b.Index
				})
				reads[i] = NewRead(devicemaps.Slow, slices.Compact(atoms))
			}
		}
	}
	return reads
}

// covers reports whether one read gives all that another does.
func covers(outer, inner *Read) bool {
	return outer != inner && outer.Contains(inner.Extent) && !slices.ContainsFunc(inner.Atoms, func(a *Atom) bool {
		return !slices.Contains(outer.Atoms, a)
	})
}
