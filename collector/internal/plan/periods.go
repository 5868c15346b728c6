package plan

import (
	"slices"
	"time"

	"modbus-collector/devicemaps"
)

// mostPaced is the share of the bus that reads with a fixed period may take, before all periods are stretched.
const mostPaced = 0.9

// Demand is one repeating read, as the sharing of bus time sees it.
type Demand struct {
	Read       *Read
	Cost, Wish time.Duration
	// Took, if not 0, is how long the read has lately taken.
	Took time.Duration
	// Paced reads keep their period. The others share all the time that is left, in turn. Share sets these fields.
	// Period stays 0 for a read that only a crowded line needs, and Class is only set on one.
	Paced  bool
	Period time.Duration
	Class  Class

	planner   *Planner
	device    *Device
	siblings  []*Read
	attention Attention
	// extra marks a small read of the trigger points, which another read gives too.
	hasTrigger, extra bool
	bound             time.Duration
	// limit is the longest period that a fast read may have, since a slower point rides in it
	// or a lockout is seen by it. It is 0 for none.
	limit time.Duration
	// last is the period to fall back on when even the slower tiers do not fit.
	last time.Duration
}

// Demands returns what a device's reads ask of the bus, in their order. Constant reads ask nothing, and are left out.
func (p *Planner) Demands(d *Device, reads []*Read, attention Attention) (demands []*Demand) {
	for _, r := range reads {
		if r.Tier == devicemaps.Constant {
			continue
		}
		dem := p.demand(d, r)
		dem.siblings = reads
		dem.attention = attention
		dem.hasTrigger = r.Tier == devicemaps.Fast && r.Has(p.triggerPoints...)
		dem.extra = dem.hasTrigger && slices.ContainsFunc(reads, func(other *Read) bool {
			return other.Tier == devicemaps.Fast && covers(other, r)
		})
		demands = append(demands, dem)
	}
	return demands
}

// Extra reports whether the read is there only to bring a lockout's trigger points more often.
func (d *Demand) Extra() bool { return d.extra }

func (p *Planner) demand(d *Device, r *Read) *Demand {
	dem := &Demand{
		Read: r, planner: p, device: d, Cost: p.WholeCost(r), Wish: d.Poll[r.Tier], Paced: r.Tier != devicemaps.Fast,
	}
	if dem.Paced {
		return dem
	}
	dem.last = max(dem.Wish, d.Poll[devicemaps.Medium])
	limit := func(tier devicemaps.Tier) {
		if period := max(dem.Wish, d.Poll[tier]); dem.limit == 0 || period < dem.limit {
			dem.limit = period
		}
	}
	for _, point := range r.Points {
		if tier := d.Tier(point); tier == devicemaps.Medium || tier == devicemaps.Slow {
			limit(tier)
		} else if d.Map.Lockout != nil && slices.Contains(d.Map.Lockout.When.Points(), point) {
			limit(devicemaps.Medium)
		}
	}
	return dem
}

// Shares is how a bus is shared.
type Shares struct {
	// PacedLoad is the part that paced reads take of a line that is not crowded.
	PacedLoad float64
	Crowded   bool
}

// Share sets each demand's period to what the bus can give it.
func Share(demands []*Demand) Shares {
	usual := slices.DeleteFunc(slices.Clone(demands), (*Demand).Extra)
	pacedLoad := shareInTurns(usual)
	if !slices.ContainsFunc(usual, func(d *Demand) bool { return d.hasTrigger && d.Period > max(d.Wish, triggerPeriod) }) {
		return Shares{PacedLoad: pacedLoad}
	}
	shareCrowded(demands)
	return Shares{Crowded: true}
}

// shareInTurns returns the part of the bus that the paced reads take.
func shareInTurns(demands []*Demand) (pacedLoad float64) {
	for _, d := range demands {
		d.Period = d.Wish
	}
	for {
		pacedLoad = loadOf(demands, true)
		if pacedLoad > mostPaced {
			return stretch(demands)
		}
		turn := turnTime(demands, 1-pacedLoad)
		// Pacing a read takes time from the rest, so go on until no more reach their limit.
		settled := true
		for _, d := range demands {
			if d.Paced {
				continue
			}
			d.Period = max(d.Wish, turn)
			if d.limit > 0 && d.Period > d.limit {
				d.Paced, d.Period, settled = true, d.limit, false
			}
		}
		if settled {
			return pacedLoad
		}
	}
}

func loadOf(demands []*Demand, paced bool) (load float64) {
	for _, d := range demands {
		if d.Paced == paced {
			load += float64(d.Cost) / float64(d.Period)
		}
	}
	return load
}

// turnTime returns how long a round of the unpaced reads takes in the share left to them, or 0 if all get their wish.
func turnTime(demands []*Demand, left float64) time.Duration {
	load := func(turn time.Duration) (load float64) {
		for _, d := range demands {
			if !d.Paced {
				load += float64(d.Cost) / float64(max(d.Wish, turn))
			}
		}
		return load
	}
	if load(0) <= left {
		return 0
	}
	low, high := time.Duration(0), 1000*time.Hour
	for high-low > 100*time.Microsecond {
		if middle := (low + high) / 2; load(middle) > left {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// stretch paces every read and lengthens all periods alike, on a bus that cannot keep even its slower tiers.
func stretch(demands []*Demand) float64 {
	for _, d := range demands {
		if !d.Paced {
			d.Paced, d.Period = true, d.last
		}
	}
	factor := loadOf(demands, true) / mostPaced
	for _, d := range demands {
		d.Period = time.Duration(float64(d.Period) * factor)
	}
	return mostPaced
}
