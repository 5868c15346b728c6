package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/simulator"
)

var fiveFamilies = []simulator.Family{simulator.LMV5, simulator.LMV3, simulator.LMV6, simulator.TR440, simulator.NVAVM2}

// phaseLimit is the shortest mean time between reads of a lone LMV5's phase that the wire allows, with all tiers kept.
const phaseLimit = 540 * time.Millisecond

func (b *bench) loneBurner(ctx context.Context) ([]row, error) {
	l, err := newSerialLine(simulator.NoParity, 1, simulator.LMV5)
	if err != nil {
		return nil, err
	}
	var theirs traffic
	var telegrafErr error
	var beside sync.WaitGroup
	if b.telegraf != "" {
		beside.Go(func() { theirs, telegrafErr = b.telegrafOnBurner(ctx) })
	}
	ours, err := b.collectOn(ctx, l, b.lineWindow, healthyInflux, b.lockouts)
	beside.Wait()
	if err != nil {
		return nil, err
	}
	compared := b.telegraf != "" && telegrafErr == nil
	var rows []row
	add := func(what string, target time.Duration, figure func(traffic) time.Duration) {
		r := atMost("One LMV5: "+what, figure(ours), target, ours.remark)
		if compared {
			r.telegraf = seconds(figure(theirs))
		}
		rows = append(rows, r)
	}
	phase := func(e simulator.Exchange) bool { return e.Covers(0) }
	add("mean time between reads of the phase", phaseLimit*11/10, func(t traffic) time.Duration {
		mean, _ := t.gaps(phase)
		return mean
	})
	add("longest gap of the phase", time.Second, func(t traffic) time.Duration {
		_, longest := t.gaps(phase)
		return longest
	})
	add("longest gap of a medium point", 6*time.Second, func(t traffic) time.Duration {
		return t.longestGap(l.bus, devicemaps.Medium)
	})
	add("longest gap of a slow point", 30*time.Second, func(t traffic) time.Duration {
		return t.longestGap(l.bus, devicemaps.Slow)
	})
	rules := ours.rules("One LMV5")
	if compared {
		rules.telegraf = theirs.rules("").collector
	}
	return append(rows, ours.announcement("One LMV5", 1500*time.Millisecond), rules), telegrafErr
}

func (b *bench) telegrafOnBurner(ctx context.Context) (traffic, error) {
	l, err := newSerialLine(simulator.NoParity, 1, simulator.LMV5)
	if err != nil {
		return traffic{}, err
	}
	defer l.endpoint.Close()
	r := newReceiver(false)
	defer r.Close()
	p, err := b.startTelegraf(telegrafLine(r, l.bus))
	if err != nil {
		return traffic{}, err
	}
	defer p.stop()
	return b.watchLine(ctx, l, p, b.lineWindow, func() bool { return true })
}

// longestGap is the longest that any point of a tier went unread, on a line with one table.
func (t traffic) longestGap(bus collector.Bus, tier devicemaps.Tier) (longest time.Duration) {
	for _, read := range bus.Plan().Reads {
		for _, p := range read.Points {
			if p.Tier == tier {
				_, gap := t.gaps(func(e simulator.Exchange) bool {
					return int(e.Unit) == read.Device.Address && e.Covers(uint16(p.Address))
				})
				longest = max(longest, gap)
			}
		}
	}
	return longest
}

func (t traffic) rules(work string) row {
	var broken []string
	for _, violation := range t.broken {
		broken = append(broken, fmt.Sprintf("%d x %s", violation.Count, violation.Rule))
	}
	return row{work + ": rules broken", cmp.Or(strings.Join(broken, "; "), "0"), "", "none", verdict(len(broken) == 0)}
}

func (b *bench) mixedLine(ctx context.Context) ([]row, error) {
	l, err := newLineOf(simulator.EvenParity, 1, simulator.Options{Still: true}, fiveFamilies...)
	if err != nil {
		return nil, err
	}
	t, err := b.collectOn(ctx, l, b.lineWindow, healthyInflux, 0)
	if err != nil {
		return nil, err
	}
	return t.againstPlan("Five families", l.bus), nil
}

// againstPlan shows the phase of the first burner, and of each tier the read that the plan predicts worst.
// Settings that wait do not come twice in a window, and are left out.
func (t traffic) againstPlan(work string, bus collector.Bus) []row {
	compare := func(what string, mean, planned time.Duration) row {
		off := float64(mean)/float64(planned) - 1
		r := row{work + ": " + what, seconds(mean) + t.remark, "", "within 10 % of the plan's " + seconds(planned),
			fmt.Sprintf("%s (%+.1f %%)", verdict(math.Abs(off) <= 0.1), 100*off)}
		if mean == 0 {
			r.collector, r.result = "not read twice in the window", verdict(false)
		}
		return r
	}
	plan, first := bus.Plan(), bus.Devices[0]
	phase, _ := t.gaps(func(e simulator.Exchange) bool { return int(e.Unit) == first.Address && e.Covers(0) })
	rows := []row{compare("period of an LMV5's phase", phase, plan.Periods(first)[first.Map.Point(devicemaps.Phase)])}
	for _, tier := range []devicemaps.Tier{devicemaps.Fast, devicemaps.Medium, devicemaps.Slow} {
		var worst row
		worstOff := -1.0
		for _, read := range plan.Reads {
			if read.Tier != tier || read.MayWait {
				continue
			}
			mean, _ := t.gaps(func(e simulator.Exchange) bool { return isRead(e, read) })
			if off := math.Abs(float64(mean)/float64(read.Period) - 1); off > worstOff {
				worst = compare(fmt.Sprintf("the %s read furthest from the plan (%s at %d)", tier, read.Device.Name, read.Address),
					mean, read.Period)
				worstOff = off
			}
		}
		if worstOff >= 0 {
			rows = append(rows, worst)
		}
	}
	return append(rows, t.rules(work))
}
