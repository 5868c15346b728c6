package collector

import (
	"slices"
	"time"

	"modbus-collector/devicemaps"
)

// mostPaced is the share of the bus that reads with a fixed period may take, before all periods are stretched.
const mostPaced = 0.9

// demand is one repeating read, as the sharing of bus time sees it.
type demand struct {
	cost, wish time.Duration
	// limit is the longest period that a fast read may have, since a slower point rides in it
	// or a lockout is seen by it. It is 0 for none.
	limit time.Duration
	// last is the period to fall back on when even the slower tiers do not fit.
	last time.Duration
	// paced reads keep their period. The others share all the time that is left, in turn.
	paced  bool
	period time.Duration
}

func demandOf(d *Device, p *planner, r *read) *demand {
	dem := &demand{cost: p.cost(r.extent), wish: d.Poll[r.tier], paced: r.tier != devicemaps.Fast}
	if dem.paced {
		return dem
	}
	dem.last = max(dem.wish, d.Poll[devicemaps.Medium])
	limit := func(tier devicemaps.Tier) {
		if period := max(dem.wish, d.Poll[tier]); dem.limit == 0 || period < dem.limit {
			dem.limit = period
		}
	}
	for _, point := range r.points {
		if tier := d.Tier(point); tier == devicemaps.Medium || tier == devicemaps.Slow {
			limit(tier)
		} else if d.Map.Lockout != nil && slices.Contains(d.Map.Lockout.When.Points(), point) {
			limit(devicemaps.Medium)
		}
	}
	return dem
}

// share sets each demand's period to what the bus can give it, and returns the share that the paced ones take.
func share(demands []*demand) (pacedLoad float64) {
	for _, d := range demands {
		d.period = d.wish
	}
	for {
		if pacedLoad = loadOf(demands, true); pacedLoad > mostPaced {
			return stretch(demands)
		}
		turn := turnTime(demands, 1-pacedLoad)
		// Pacing a read takes time from the rest, so go on until no more reach their limit.
		settled := true
		for _, d := range demands {
			if d.paced {
				continue
			}
			if d.period = max(d.wish, turn); d.limit > 0 && d.period > d.limit {
				d.paced, d.period, settled = true, d.limit, false
			}
		}
		if settled {
			return pacedLoad
		}
	}
}

func loadOf(demands []*demand, paced bool) (load float64) {
	for _, d := range demands {
		if d.paced == paced {
			load += float64(d.cost) / float64(d.period)
		}
	}
	return load
}

// turnTime returns how long a round of the unpaced reads takes in the share left to them, or 0 if all get their wish.
func turnTime(demands []*demand, left float64) time.Duration {
	load := func(turn time.Duration) (load float64) {
		for _, d := range demands {
			if !d.paced {
				load += float64(d.cost) / float64(max(d.wish, turn))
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
func stretch(demands []*demand) float64 {
	for _, d := range demands {
		if !d.paced {
			d.paced, d.period = true, d.last
		}
	}
	factor := loadOf(demands, true) / mostPaced
	for _, d := range demands {
		d.period = time.Duration(float64(d.period) * factor)
	}
	return mostPaced
}
