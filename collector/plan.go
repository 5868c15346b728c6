package collector

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

// Plan is what polling a bus will be like while all its devices answer.
type Plan struct {
	Reads []PlannedRead
	// Wish is the load that the wished periods would need; 1 is the whole bus. Load is what will be taken.
	Wish, Load float64
	// Crowded says that the line is too slow to bring each burner's lockout in turn, so that some reads go first.
	// The periods are then those of burners in operation.
	Crowded bool
	// Warnings say what will not work as the user may expect, and what would help.
	Warnings []string
}

// PlannedRead is one request that polling repeats.
type PlannedRead struct {
	Device         *Device
	Tier           devicemaps.Tier
	Table          devicemaps.Table
	Address, Count int
	Points         []*devicemaps.Point
	// Cost is the bus time of one read, and Period the time between two. A constant read has no period.
	Cost, Period time.Duration
	// On a crowded line, SeesLockouts marks the reads that go first, and MayWait those that are put off for up to 2
	// minutes.
	SeesLockouts, MayWait bool
}

func (b *Bus) planners(plans plan.Cache) (planned []*plan.Device, planners []*plan.Planner) {
	for _, d := range b.Devices {
		planned = append(planned, d.planned())
	}
	return planned, plans.Planners(planned, b.line())
}

// Plan works out the reads of a bus and their periods, without touching it. A ListenOnly bus has none.
func (b Bus) Plan() Plan {
	if b.ListenOnly {
		return Plan{}
	}
	var result Plan
	var demands []*plan.Demand
	var repeating []int
	var slowestReply time.Duration
	planned, planners := b.planners(plan.Cache{})
	for i, d := range b.Devices {
		p := planners[i]
		demands = append(demands, p.Demands(planned[i], p.Reads, plan.Attention{})...)
		for _, r := range p.Reads {
			if r.Tier != devicemaps.Constant {
				repeating = append(repeating, len(result.Reads))
			}
			if d.Map.Timing.Modelled {
				slowestReply = max(slowestReply, p.ReadTime(r.Extent))
			}
			result.Reads = append(result.Reads, PlannedRead{
				Device: d, Tier: r.Tier, Table: r.Table, Address: r.Address, Count: r.Count, Points: r.Points, Cost: p.WholeCost(r),
			})
		}
	}
	result.Crowded = plan.Share(demands).Crowded
	for i, d := range demands {
		read := &result.Reads[repeating[i]]
		read.Period = d.Period
		read.SeesLockouts = d.Class == plan.ClassTrigger
		read.MayWait = d.Class == plan.ClassWaiting && d.Period > read.Device.Poll[devicemaps.Slow]
		if !d.Extra() {
			result.Wish += float64(d.Cost) / float64(d.Wish)
		}
		if d.Period > 0 {
			result.Load += float64(d.Cost) / float64(d.Period)
		}
	}
	result.Warnings = slices.Concat(b.lineWarnings(), b.speedWarnings(result))
	if b.Timeout > 0 && b.Timeout < slowestReply {
		result.Warnings = append(result.Warnings,
			fmt.Sprintf("the timeout of %s is too short for a reply that takes %s: raise `timeout`, or leave it out",
				b.Timeout, slowestReply.Round(time.Millisecond)))
	}
	return result
}

// Periods returns the mean time between reads of each of a device's points that is read again and again.
// It is shorter than any one read's period for a point that comes in several.
func (p Plan) Periods(d *Device) map[*devicemaps.Point]time.Duration {
	periods := map[*devicemaps.Point]time.Duration{}
	for _, r := range p.Reads {
		if r.Device != d || r.Period == 0 {
			continue
		}
		for _, point := range r.Points {
			if other, twice := periods[point]; twice {
				periods[point] = time.Duration(1 / (1/float64(other) + 1/float64(r.Period)))
			} else {
				periods[point] = r.Period
			}
		}
	}
	return periods
}

// Period returns the longest period among a device's points of one tier, or 0 if it has none.
func (p Plan) Period(d *Device, tier devicemaps.Tier) (longest time.Duration) {
	for point, period := range p.Periods(d) {
		if d.Tier(point) == tier {
			longest = max(longest, period)
		}
	}
	return longest
}

func (b Bus) lineWarnings() (warnings []string) {
	if b.Baud == 0 {
		return nil
	}
	var byStopBits [3][]string
	for _, d := range b.Devices {
		serial := d.Map.Serial
		if len(serial.Bauds) > 0 && !slices.Contains(serial.Bauds, b.Baud) {
			warnings = append(warnings,
				fmt.Sprintf("%s (%s) cannot run at %d baud, only at %v: set the line to one of those, or give it a line of its own",
					d.Name, d.Map.Name, b.Baud, serial.Bauds))
		}
		byStopBits[serial.StopBitsWithoutParity] = append(byStopBits[serial.StopBitsWithoutParity], d.Name)
	}
	one, two := strings.Join(byStopBits[1], ", "), strings.Join(byStopBits[2], ", ")
	switch {
	case b.Parity != "none" && b.StopBits == 2 && one+two != "":
		warnings = append(warnings, "with parity these devices use 1 stop bit: leave out `stop_bits`")
	case b.Parity != "none":
	case one != "" && two != "":
		warnings = append(warnings,
			fmt.Sprintf("with no parity, some devices use 1 stop bit (%s) and others 2 (%s): "+
				"set them all and the bus to even parity", one, two))
	case two != "" && b.StopBits == 1:
		warnings = append(warnings, fmt.Sprintf("with no parity, 2 stop bits are needed (%s): leave out `stop_bits`", two))
	}
	return warnings
}

// speedWarnings keeps quiet about a fast tier that is merely slower than its wish, as it is on most lines.
func (b Bus) speedWarnings(planned Plan) []string {
	fastWithin := 2 * time.Second
	if planned.Crowded { // lockouts no longer depend on the round of fast reads
		fastWithin = 3 * time.Second
	}
	var worst PlannedRead
	var shortfall float64
	for _, r := range planned.Reads {
		if r.Period == 0 || r.MayWait {
			continue
		}
		bearable := r.Device.Poll[r.Tier] * 11 / 10
		if r.Tier == devicemaps.Fast {
			bearable = max(bearable, fastWithin)
		}
		if ratio := float64(r.Period) / float64(bearable); ratio > max(1, shortfall) {
			worst, shortfall = r, ratio
		}
	}
	if shortfall == 0 {
		return nil
	}
	help := "split the devices over more adapters, leave out points with `exclude`, slow them with `tiers`, " +
		"or lengthen `poll`"
	if faster := b.fastestCommonBaud(); faster > b.Baud {
		help = fmt.Sprintf("raise the line to %d baud, %s", faster, help)
	}
	return []string{fmt.Sprintf("too slow for what is asked: %s's %s points come every %s, not %s. To help, %s",
		worst.Device.Name, worst.Tier, worst.Period.Round(100*time.Millisecond), worst.Device.Poll[worst.Tier], help)}
}

func (b Bus) fastestCommonBaud() (fastest int) {
	for _, baud := range b.Devices[0].Map.Serial.Bauds {
		if b.Baud > 0 && !slices.ContainsFunc(b.Devices, func(d *Device) bool {
			return !slices.Contains(d.Map.Serial.Bauds, baud)
		}) {
			fastest = max(fastest, baud)
		}
	}
	return fastest
}
