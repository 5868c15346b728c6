package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/simulator"
)

// serialLine is a simulated line at 19200 baud on a pty, with all that was asked on it.
type serialLine struct {
	*simulator.Line
	devices   []*simulator.Device
	endpoint  *simulator.Endpoint
	exchanges func() []simulator.Exchange
	// entry is the line as an item of the config's `buses`, and bus what the collector makes of that.
	entry string
	bus   collector.Bus
}

// newSerialLine gives the devices the addresses from firstAddress on.
func newSerialLine(parity simulator.Parity, firstAddress int, families ...simulator.Family) (*serialLine, error) {
	return newLineOf(parity, firstAddress, simulator.Options{}, families...)
}

func newLineOf(
	parity simulator.Parity, firstAddress int, options simulator.Options, families ...simulator.Family,
) (*serialLine, error) {
	var devices []*simulator.Device
	var entries []string
	for i, family := range families {
		address := firstAddress + i
		devices = append(devices, simulator.MustDevice(family, address, options))
		entries = append(entries, fmt.Sprintf("{name: %s-%d, map: %s, address: %d}", family, address, family, address))
	}
	l := &serialLine{
		devices: devices, Line: simulator.NewLine(simulator.LineOptions{Baud: 19200, Parity: parity, StopBits: 1},
			devices...),
	}
	l.exchanges = l.Record()
	var err error
	l.endpoint, err = l.ListenPTY(simulator.PTYOptions{})
	if err != nil {
		return nil, err
	}
	l.entry = fmt.Sprintf("  - {url: %q, baud: 19200, parity: %s, stop_bits: 1, devices: [%s]}\n",
		l.endpoint.URL(), parity, strings.Join(entries, ", "))
	parsed, err := config.Parse("the line's config", []byte("buses:\n"+l.entry))
	if err != nil {
		l.endpoint.Close()
		return nil, err
	}
	l.bus = parsed.Buses[0]
	return l, nil
}

var simulatorTables = map[devicemaps.Table]simulator.Table{
	devicemaps.Holding: simulator.Holding, devicemaps.Input: simulator.Input, devicemaps.Coil: simulator.Coil,
	devicemaps.Discrete: simulator.Discrete,
}

func isRead(e simulator.Exchange, read collector.PlannedRead) bool {
	return int(e.Unit) == read.Device.Address && e.Table() == simulatorTables[read.Table] &&
		int(e.Address) == read.Address && int(e.Count) == read.Count
}

// startedUp reports whether each planned read has been made, and no request has come for the first time lately.
// Constants and histories are then through, and so is the second look at counters 30 s after the first.
func (l *serialLine) startedUp(plan collector.Plan) bool {
	const quiet = 35 * time.Second
	exchanges, seen := l.exchanges(), map[string]bool{}
	for _, e := range exchanges {
		request := e.String()
		if !seen[request] && time.Since(e.Time) < quiet {
			return false
		}
		seen[request] = true
	}
	return !slices.ContainsFunc(plan.Reads, func(read collector.PlannedRead) bool {
		return !slices.ContainsFunc(exchanges, func(e simulator.Exchange) bool { return isRead(e, read) })
	})
}

// traffic is a window of a line's life, as the devices saw it.
type traffic struct {
	usage
	from, to  time.Time
	exchanges []simulator.Exchange
	// broken are the rules broken since the start, not only in the window.
	broken []simulator.Violation
	// announced is how long each lockout took to be told, after the window.
	announced []time.Duration
	// together is how long the last event took when all burners locked out at once, or 0 for a lone one.
	together time.Duration
	// remark is not empty if the figures are to be doubted.
	remark string
}

func (b *bench) watchLine(
	ctx context.Context, l *serialLine, p *process, window time.Duration, startedUp func() bool,
) (t traffic, err error) {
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
	t.exchanges = l.answered(t.from, t.to)
	t.broken = l.Violations()
	return t, errors.Join(err, l.saveTraffic(filepath.Join(filepath.Dir(p.log), "traffic"), t.from))
}

func (l *serialLine) answered(from, to time.Time) []simulator.Exchange {
	return slices.DeleteFunc(slices.Clone(l.exchanges()), func(e simulator.Exchange) bool {
		return e.Words == nil || e.Time.Before(from) || e.Time.After(to)
	})
}

// saveTraffic lists each request with its time from the window's start, for finding the cause of a miss.
func (l *serialLine) saveTraffic(path string, zero time.Time) error {
	var text []byte
	for _, e := range l.exchanges() {
		text = fmt.Appendf(text, "%8.3f %s %v\n", e.Time.Sub(zero).Seconds(), e.Request, e.Broken)
	}
	return os.WriteFile(path, text, 0o600)
}

// collectLine runs the collector, with its live page, on a new line.
func (b *bench) collectLine(
	ctx context.Context, window time.Duration, influx influxState, parity simulator.Parity, families ...simulator.Family,
) (collector.Bus, traffic, error) {
	l, err := newSerialLine(parity, 1, families...)
	if err != nil {
		return collector.Bus{}, traffic{}, err
	}
	t, err := b.collectOn(ctx, l, window, influx, 0)
	return l.bus, t, err
}

// collectOn watches a line for a window, then times so many lockouts, and closes the line.
func (b *bench) collectOn(
	ctx context.Context, l *serialLine, window time.Duration, influx influxState, lockouts int,
) (traffic, error) {
	defer l.endpoint.Close()
	r := newReceiver(influx.down)
	r.ackAfter.Store(int64(influx.ackAfter))
	defer r.Close()
	page, err := freeAddress()
	if err != nil {
		return traffic{}, err
	}
	p, err := b.startCollector("line", fmt.Sprintf("%shttp: {listen: %q}\nbuses:\n%s", r.config(), page, l.entry))
	if err != nil {
		return traffic{}, err
	}
	defer p.stop()
	plan, began := l.bus.Plan(), time.Now()
	t, err := b.watchLine(ctx, l, p, window, func() bool {
		return l.startedUp(plan) && time.Since(began) >= influx.settlesAfter
	})
	if err == nil && lockouts > 0 {
		t.announced, err = l.timeLockouts(ctx, p, page, lockouts)
		if err == nil && len(l.devices) > 1 {
			t.together, err = l.timeLockoutOfAll(ctx, p, page)
		}
		t.broken = l.Violations()
	}
	return t, err
}

// gaps returns the mean time between the chosen reads, or 0 if there were not two. The longest
// gap counts the window's edges too, so that a read that stops coming shows.
func (t traffic) gaps(chosen func(simulator.Exchange) bool) (mean, longest time.Duration) {
	var first time.Time
	last, count := t.from, 0
	for _, e := range t.exchanges {
		if chosen(e) {
			count++
			if count == 1 {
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
