package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/internal/simulator"
)

// registers is how many scaled values each device of a fleet gives each second.
const registers = 60

// fleet is many Modbus TCP devices, each on a port of its own.
type fleet struct {
	devices   []*simulator.Device
	endpoints []*simulator.Endpoint
	urls      []string
	// served counts values, and reached the devices that have been read.
	served, reached atomic.Int64
	// news counts the values of whole replies that differ from the device's last. A read that is repeated to confirm a
	// reply brings none.
	news atomic.Int64
}

func newFleet(size int) (*fleet, error) {
	f := &fleet{}
	for i := range size {
		device := simulator.MustDevice(simulator.Generic, 1, simulator.Options{Seed: uint64(i)})
		line := simulator.NewLine(simulator.LineOptions{Instant: true}, device)
		var first sync.Once
		var last atomic.Uint32 // the first two words, which change each second
		line.Observe(func(e simulator.Exchange) {
			f.served.Add(int64(len(e.Words)))
			if len(e.Words) == registers {
				if now := uint32(e.Words[0])<<16 | uint32(e.Words[1]); last.Swap(now) != now {
					f.news.Add(registers)
				}
			}
			first.Do(func() { f.reached.Add(1) })
		})
		endpoint, err := line.ListenTCP("127.0.0.1:0")
		if err != nil {
			f.close()
			return nil, err
		}
		f.devices = append(f.devices, device)
		f.endpoints = append(f.endpoints, endpoint)
		f.urls = append(f.urls, endpoint.URL())
	}
	return f, nil
}

func (f *fleet) close() {
	for _, endpoint := range f.endpoints {
		endpoint.Close()
	}
}

// fleetCost is what a program took to collect a fleet.
type fleetCost struct {
	usage
	// values were read in the window, of the wished ones. Of all new values that were read, missing never reached the
	// receiver.
	values, wished, missing int64
}

func (c fleetCost) cpuPerValue() float64 { return c.cpu.Seconds() / float64(c.values) }

func (c fleetCost) share() float64 { return float64(c.values) / float64(c.wished) }

func (c fleetCost) completeness() string {
	return fmt.Sprintf("%.1f %%, %d lost", 100*c.share(), c.missing)
}

// starter starts a program that collects a fleet into a receiver.
type starter func(*fleet, *receiver) (*process, error)

func (b *bench) collectorOnFleet(f *fleet, r *receiver) (*process, error) {
	var deviceMap, config strings.Builder
	fmt.Fprintf(&deviceMap, "name: %s\nlimits: {read_words: 125}\npoints:\n", fleetMeasurement)
	for register := range registers {
		fmt.Fprintf(&deviceMap, "  - {name: value%d, address: %d, type: s16, scale: 0.1, tier: fast}\n", register, register)
	}
	if err := os.WriteFile(filepath.Join(b.dir, "meter.yaml"), []byte(deviceMap.String()), 0o600); err != nil {
		return nil, err
	}
	config.WriteString(r.config() + "poll: {fast: 1s}\nbuses:\n")
	for i, url := range f.urls {
		fmt.Fprintf(&config, "  - {url: %q, timeout: 5s, devices: [{name: device%d, map: ../meter.yaml, address: 1}]}\n",
			url, i)
	}
	return b.startCollector("fleet", config.String())
}

func (b *bench) telegrafOnFleet(f *fleet, r *receiver) (*process, error) {
	buffered := 10 * time.Second
	if r.down.Load() {
		buffered += b.warmUp + b.window + time.Minute
	}
	return b.startTelegraf(telegrafFleet(r, f.urls, int(buffered.Seconds())))
}

func (b *bench) measureFleet(ctx context.Context, size int, down bool, start starter) (cost fleetCost, err error) {
	f, err := newFleet(size)
	if err != nil {
		return cost, err
	}
	defer f.close()
	r := newReceiver(down)
	defer r.Close()
	p, err := start(f, r)
	if err != nil {
		return cost, err
	}
	defer p.stop()
	if err := p.await(ctx, "a read of each device", patience, func() bool {
		return f.reached.Load() == int64(size)
	}); err != nil {
		return cost, err
	}
	// Polls come in a burst each second, and the half second keeps the window's edges away from it.
	if err := p.sleep(ctx, b.warmUp.Truncate(time.Second)+time.Second/2); err != nil {
		return cost, err
	}
	window, before := b.window.Truncate(time.Second), f.served.Load()
	cost.usage, err = p.watch(ctx, window)
	if err != nil {
		return cost, err
	}
	cost.values, cost.wished = f.served.Load()-before, int64(size*registers)*int64(window/time.Second)

	// With the devices silent, the receiver has to catch up with all that they ever served.
	for _, device := range f.devices {
		device.SetDead(true)
	}
	r.down.Store(false)
	err = p.await(ctx, "the last values", time.Minute, func() bool { return r.news.Load() >= f.news.Load() })
	cost.missing = max(0, f.news.Load()-r.news.Load())
	if errors.Is(err, errTimeout) {
		err = nil
	}
	return cost, err
}

// compareFleet measures one program after the other. A target of 0 is none.
func (b *bench) compareFleet(
	ctx context.Context, size int, down bool, cpuTarget, memoryTarget float64,
) (fleetCost, []row, error) {
	ours, err := b.measureFleet(ctx, size, down, b.collectorOnFleet)
	if err != nil {
		return ours, nil, err
	}
	work := fmt.Sprintf("%d TCP devices", size)
	if down {
		work += ", InfluxDB down"
	}
	cpu := row{
		work: work + ": CPU per value", collector: microseconds(ours.cpuPerValue()), target: timesTelegraf(cpuTarget),
	}
	memory := row{work: work + ": peak memory", collector: mebibytes(ours.peakMemory), target: timesTelegraf(memoryTarget)}
	complete := row{
		work + ": values read of those wished, and lost on the way", ours.completeness(), "", "99 %, none lost",
		verdict(ours.share() >= 0.99 && ours.missing == 0),
	}
	if b.telegraf != "" {
		var theirs fleetCost
		theirs, err = b.measureFleet(ctx, size, down, b.telegrafOnFleet)
		if err == nil {
			cpu.telegraf = microseconds(theirs.cpuPerValue())
			memory.telegraf = mebibytes(theirs.peakMemory)
			complete.telegraf = theirs.completeness()
			cpu.result = ratio(ours.cpuPerValue()/theirs.cpuPerValue(), cpuTarget)
			memory.result = ratio(ours.peakMemory/theirs.peakMemory, memoryTarget)
		}
	}
	return ours, []row{cpu, memory, complete}, err
}

func timesTelegraf(target float64) string {
	if target == 0 {
		return ""
	}
	return fmt.Sprintf("at most %.2g x Telegraf", target)
}

func ratio(measured, target float64) string {
	if target == 0 {
		return ""
	}
	return fmt.Sprintf("%s (%.2f x)", verdict(measured <= target), measured)
}

const cpuTarget, memoryTarget = 0.2, 0.2

func (b *bench) fleet(ctx context.Context) ([]row, error) {
	cost, rows, err := b.compareFleet(ctx, b.devices, false, cpuTarget, memoryTarget)
	if rows != nil {
		b.base = &cost
	}
	return rows, err
}

// fleetInOutage has each batch go to disk, which a healthy InfluxDB spares it.
func (b *bench) fleetInOutage(ctx context.Context) ([]row, error) {
	_, rows, err := b.compareFleet(ctx, b.devices, true, cpuTarget, memoryTarget)
	return rows, err
}

func (b *bench) fewDevices(ctx context.Context) ([]row, error) {
	_, rows, err := b.compareFleet(ctx, 5, false, 0, 1)
	if rows != nil {
		rows = rows[1:] // so little CPU time is below what /proc can resolve
	}
	return rows, err
}

func (b *bench) largeFleet(ctx context.Context) ([]row, error) {
	const growthTarget = 11
	if b.base == nil {
		base, err := b.measureFleet(ctx, b.devices, false, b.collectorOnFleet)
		if err != nil {
			return nil, err
		}
		b.base = &base
	}
	cost, rows, err := b.compareFleet(ctx, 10*b.devices, false, 0, 0)
	if rows == nil {
		return nil, err
	}
	rows[0].target = fmt.Sprintf("all CPU at most %d x that of %d", growthTarget, b.devices)
	rows[0].result = ratio(10*cost.cpuPerValue()/b.base.cpuPerValue(), growthTarget)
	rows[1].target = fmt.Sprintf("at most %d x that of %d", growthTarget, b.devices)
	rows[1].result = ratio(cost.peakMemory/b.base.peakMemory, growthTarget)
	return rows, err
}
