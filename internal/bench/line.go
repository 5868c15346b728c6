package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/config"
	"modbus-collector/internal/simulator"
)

// serialLine is a simulated line at 19200 baud on a pty, with all that was asked on it.
type serialLine struct {
	*simulator.Line
	endpoint  *simulator.Endpoint
	exchanges func() []simulator.Exchange
	// entry is the line as an item of the config's `buses`, and bus what the collector makes of that.
	entry string
	bus   collector.Bus
}

// newSerialLine gives the devices the addresses from firstAddress on.
func newSerialLine(parity simulator.Parity, firstAddress int, families ...simulator.Family) (*serialLine, error) {
	var devices []*simulator.Device
	var entries []string
	for i, family := range families {
		address := firstAddress + i
		devices = append(devices, simulator.MustDevice(family, address, simulator.Options{}))
		entries = append(entries, fmt.Sprintf("{name: %s-%d, map: %s, address: %d}", family, address, family, address))
	}
	l := &serialLine{Line: simulator.NewLine(simulator.LineOptions{Baud: 19200, Parity: parity, StopBits: 1}, devices...)}
	l.exchanges = l.Record()
	var err error
	if l.endpoint, err = l.ListenPTY(simulator.PTYOptions{}); err != nil {
		return nil, err
	}
	l.entry = fmt.Sprintf("  - {url: %q, baud: 19200, parity: %s, stop_bits: 1, devices: [%s]}\n", l.endpoint.URL(), parity, strings.Join(entries, ", "))
	parsed, err := config.Parse("the line's config", []byte("buses:\n"+l.entry))
	if err != nil {
		l.endpoint.Close()
		return nil, err
	}
	l.bus = parsed.Buses[0]
	return l, nil
}

var simulatorTables = map[devicemaps.Table]simulator.Table{
	devicemaps.Holding: simulator.Holding, devicemaps.Input: simulator.Input, devicemaps.Coil: simulator.Coil, devicemaps.Discrete: simulator.Discrete,
}

func isRead(e simulator.Exchange, read collector.PlannedRead) bool {
	return int(e.Unit) == read.Device.Address && e.Table() == simulatorTables[read.Table] && int(e.Address) == read.Address && int(e.Count) == read.Count
}

// startedUp reports whether each planned read has been made, and constants and histories have not been asked for lately.
func (l *serialLine) startedUp(plan collector.Plan) bool {
	const quiet = 15 * time.Second
	exchanges := l.exchanges()
	for _, read := range plan.Reads {
		if !slices.ContainsFunc(exchanges, func(e simulator.Exchange) bool { return isRead(e, read) }) {
			return false
		}
	}
	return !slices.ContainsFunc(exchanges, func(e simulator.Exchange) bool {
		return time.Since(e.Time) < quiet && !slices.ContainsFunc(plan.Reads, func(r collector.PlannedRead) bool { return r.Period > 0 && isRead(e, r) })
	})
}

// traffic is a window of a line's life, as the devices saw it.
type traffic struct {
	usage
	from, to  time.Time
	exchanges []simulator.Exchange
	// broken counts the broken rules since the start, not only in the window.
	broken int
	// remark is not empty if the figures are to be doubted.
	remark string
}

func (b *bench) watchLine(ctx context.Context, l *serialLine, p *process, window time.Duration, startedUp func() bool) (t traffic, err error) {
	if err := p.await(ctx, "a first request", patience, func() bool { return len(l.exchanges()) > 0 }); err != nil {
		return t, err
	}
	if err := p.await(ctx, "the end of start-up", b.lineStartUp, startedUp); errors.Is(err, errTimeout) {
		t.remark = " (still starting up)"
	} else if err != nil {
		return t, err
	}
	t.from = time.Now()
	t.usage, err = p.watch(ctx, window)
	t.to = time.Now()
	t.exchanges = slices.DeleteFunc(slices.Clone(l.exchanges()), func(e simulator.Exchange) bool {
		return e.Words == nil || e.Time.Before(t.from) || e.Time.After(t.to)
	})
	for _, violation := range l.Violations() {
		t.broken += violation.Count
	}
	return t, err
}

// collectLine runs the collector, with its live page, on a new line.
func (b *bench) collectLine(ctx context.Context, window time.Duration, down bool, parity simulator.Parity, families ...simulator.Family) (collector.Bus, traffic, error) {
	l, err := newSerialLine(parity, 1, families...)
	if err != nil {
		return collector.Bus{}, traffic{}, err
	}
	defer l.endpoint.Close()
	r := newReceiver(down)
	defer r.Close()
	page, err := freeAddress()
	if err != nil {
		return l.bus, traffic{}, err
	}
	p, err := b.startCollector("line", fmt.Sprintf("%shttp: {listen: %q}\nbuses:\n%s", r.config(), page, l.entry))
	if err != nil {
		return l.bus, traffic{}, err
	}
	defer p.stop()
	plan := l.bus.Plan()
	t, err := b.watchLine(ctx, l, p, window, func() bool { return l.startedUp(plan) })
	return l.bus, t, err
}

// gaps returns the mean time between the chosen reads, or 0 if there were not two. The longest
// gap counts the window's edges too, so that a read that stops coming shows.
func (t traffic) gaps(chosen func(simulator.Exchange) bool) (mean, longest time.Duration) {
	var first time.Time
	last, count := t.from, 0
	for _, e := range t.exchanges {
		if chosen(e) {
			if count++; count == 1 {
				first = e.Time
			}
			longest, last = max(longest, e.Time.Sub(last)), e.Time
		}
	}
	if count > 1 {
		mean = last.Sub(first) / time.Duration(count-1)
	}
	return mean, max(longest, t.to.Sub(last))
}
