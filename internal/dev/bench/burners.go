package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/simulator"
)

// phaseTargets are those for a line of LMV5 at 19200 8N1. early is the mean from the 20th second until the histories
// are through.
type phaseTargets struct{ mean, early, longest, announced time.Duration }

func (b *bench) fourBurners(ctx context.Context) ([]row, error) {
	return b.crowdedLine(ctx, "Four LMV5", 4, phaseTargets{
		time.Second, time.Second, 2 * time.Second, 2500 * time.Millisecond,
	})
}

func (b *bench) eightBurners(ctx context.Context) ([]row, error) {
	return b.crowdedLine(ctx, "Eight LMV5", 8, phaseTargets{
		1200 * time.Millisecond, 2 * time.Second, 3 * time.Second, 3500 * time.Millisecond,
	})
}

// crowdedLine measures burners in operation, which is what the plan shows, with full histories. Each figure is that of
// the worst burner.
func (b *bench) crowdedLine(ctx context.Context, work string, count int, targets phaseTargets) ([]row, error) {
	l, err := newLineOf(simulator.NoParity, 1, simulator.Options{Still: true, History: 30},
		slices.Repeat([]simulator.Family{simulator.LMV5}, count)...)
	if err != nil {
		return nil, err
	}
	t, err := b.collectOn(ctx, l, b.lineWindow, healthyInflux, b.lockouts)
	if err != nil {
		return nil, err
	}
	mean, longest := t.worstGaps(l, 0)
	rows := []row{
		atMost(work+": mean time between reads of the phase", mean, targets.mean, t.remark),
		atMost(work+": longest gap of the phase", longest, targets.longest, t.remark),
	}
	if begin := l.exchanges()[0].Time.Add(20 * time.Second); begin.Before(t.from) {
		early := traffic{from: begin, to: t.from, exchanges: l.answered(begin, t.from)}
		mean, longest = early.worstGaps(l, 0)
		whole := traffic{from: begin, to: t.to, exchanges: l.answered(begin, t.to)}
		rows = append(rows,
			atMost(fmt.Sprintf("%s: the mean from the 20th second until start-up has ended, after %s",
				work, t.from.Sub(begin).Round(time.Minute)), mean, targets.early, ""),
			atMost(work+": the longest gap in that time", longest, targets.longest, ""),
			atMost(work+": longest gap of a medium point, from the 20th second", whole.longestGap(l.bus, devicemaps.Medium),
				6*time.Second, ""),
			atMost(work+": longest gap of a slow point or setting, from the 20th second",
				whole.longestGap(l.bus, devicemaps.Slow), 2*time.Minute, ""))
	}
	rows = append(rows, t.announcement(work, targets.announced),
		atMost(work+": all lock out together, and the last is announced after", t.together, targets.announced, ""))
	return append(rows, t.againstPlan(work, l.bus)...), nil
}

func atMost(work string, figure, target time.Duration, remark string) row {
	return row{work, seconds(figure) + remark, "", "at most " + seconds(target), verdict(figure > 0 && figure <= target)}
}

func (t traffic) announcement(work string, target time.Duration) row {
	return atMost(fmt.Sprintf("%s: the slowest of %d lockouts is announced after", work, len(t.announced)),
		slices.Max(t.announced), target, "")
}

// worstGaps is gaps for the reads that pass an address, of the device for which each is longest.
func (t traffic) worstGaps(l *serialLine, address uint16) (mean, longest time.Duration) {
	for _, d := range l.bus.Devices {
		itsMean, itsLongest := t.gaps(func(e simulator.Exchange) bool {
			return int(e.Unit) == d.Address && e.Covers(address)
		})
		mean, longest = max(mean, itsMean), max(longest, itsLongest)
	}
	return mean, longest
}

// quickly is how often the page is asked for an event that is being timed.
const quickly = 20 * time.Millisecond

// timeLockouts locks the burners out in turn, and returns how long each event took to show in the page's event log.
// Each lockout comes just after a read of that burner's phase, which is the worst moment.
func (l *serialLine) timeLockouts(
	ctx context.Context, p *process, page string, count int,
) (took []time.Duration, err error) {
	for i := range count {
		burner, since := l.devices[i%len(l.devices)], time.Now()
		phaseRead := func() bool {
			return slices.ContainsFunc(l.answered(since, time.Now()), func(e simulator.Exchange) bool {
				return int(e.Unit) == burner.Address() && e.Covers(0)
			})
		}
		if err := p.awaitEvery(ctx, quickly, "a read of the phase", patience, phaseRead); err != nil {
			return nil, err
		}
		burner.Lockout(0x21, 0)
		start := time.Now()
		if err := p.awaitEvery(ctx, quickly, "a lockout's event", patience, func() bool {
			return countEvents(page, "lockout") > i
		}); err != nil {
			return nil, err
		}
		took = append(took, time.Since(start))
		burner.Reset()
		if err := p.await(ctx, "the end of a lockout", patience, func() bool {
			return countEvents(page, "lockout_cleared") > i
		}); err != nil {
			return nil, err
		}
	}
	return took, nil
}

// timeLockoutOfAll locks all burners out at once, and returns how long the last event took.
func (l *serialLine) timeLockoutOfAll(ctx context.Context, p *process, page string) (time.Duration, error) {
	want := countEvents(page, "lockout") + len(l.devices)
	start := time.Now()
	for _, burner := range l.devices {
		burner.Lockout(0x2F, 0)
	}
	err := p.awaitEvery(ctx, quickly, "the events of all lockouts", patience, func() bool {
		return countEvents(page, "lockout") >= want
	})
	return time.Since(start), err
}

// countEvents returns 0 if the page does not answer.
func countEvents(page, kind string) int {
	response, err := http.Get("http://" + page + "/events.csv?show=important")
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return strings.Count(string(text), ","+kind+",")
}
