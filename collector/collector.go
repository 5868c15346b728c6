// Package collector polls devices: it plans the reads, runs one scheduler per
// bus, watches the devices' health, raises events and guards writes.
//
// It is a shell around the packages under internal/, which only decide. The shell has the clock,
// the port, the log and the locks. It gives each part its facts, and carries out what the part returns.
package collector

import (
	"context"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
)

// Options are what all buses share.
type Options struct {
	// Log gets what is wrong, once, and when it is mended. At the debug level it gets each request and reply.
	Log   *slog.Logger
	Sink  Sink
	Store Store
	// Clock, if not nil, is the wall clock that readings and events take their times from.
	Clock Clock
	// Zone is the one that the devices' own clocks are set in. If it is nil, it is this machine's.
	Zone *time.Location
	// Watch, if not nil, is called when a bus starts. What it returns, if not nil, is told of the bus's traffic.
	Watch func(Bus) Watcher
}

// Watcher is told of a line's bytes, on the bus's goroutine. It must not block, or keep the bytes.
type Watcher interface {
	// Sent gets each request whole, in the line's framing.
	Sent(request []byte)
	// Received gets the bytes in the pieces in which they came.
	Received(bytes []byte)
}

// Collector runs buses side by side. Its methods are safe for concurrent use.
type Collector struct {
	options Options
	// epoch aligns the polls of all buses, so that they wake together.
	epoch  time.Time
	clock  wallClock
	leases leaseBook
	// lastEvent is the time, in Unix milliseconds, of the last event that was not of a running device.
	lastEvent atomic.Int64
	// openLine, openTap and listen are replaced by tests that run on a fake clock.
	openLine func(wire.Settings, *slog.Logger) *wire.Line
	openTap  func(wire.Settings) (*wire.Tap, error)
	listen   func(network, address string) (net.Listener, error)

	applying sync.Mutex
	// assigning is held while devices get their ids. Unlike applying, it never waits for a bus.
	assigning sync.Mutex
	mu        sync.RWMutex
	buses     []*bus
	devices   map[string]*device
}

// New returns a collector with no buses: see Apply.
func New(options Options) *Collector {
	clock := newWallClock(options)
	return &Collector{
		options: options, epoch: time.Now(), clock: clock, leases: leaseBook{options: options, clock: clock},
		openTap: wire.OpenTap, openLine: wire.NewLine, listen: net.Listen,
	}
}

// Apply makes these the running buses. One that is already running with the same
// settings goes on without a gap. The others stop as Close stops them.
func (c *Collector) Apply(buses []Bus) {
	c.applying.Lock()
	defer c.applying.Unlock()
	stopping := map[string]*bus{}
	for _, b := range c.buses {
		stopping[b.Name] = b
	}
	running := make([]*bus, len(buses))
	for i := range buses {
		if old := stopping[buses[i].Name]; old != nil && old.same(&buses[i]) {
			running[i] = old
			delete(stopping, old.Name)
		}
	}
	for _, b := range stopping {
		b.cancel()
	}
	for _, b := range stopping {
		<-b.stopped
	}
	devices, plans := map[string]*device{}, plan.Cache{}
	c.assigning.Lock()
	defer c.assigning.Unlock()
	ids := c.assignIDs(buses, running)
	var starting []*bus
	var added []*device
	for i := range buses {
		if running[i] == nil {
			running[i] = c.newBus(context.Background(), buses[i], plans, ids)
			starting, added = append(starting, running[i]), append(added, running[i].devices...)
		}
		for _, d := range running[i].devices {
			devices[d.Name] = d
		}
	}
	if len(buses) > 0 {
		// a listener cannot end a lease
		c.leases.handOut(slices.DeleteFunc(slices.Clone(added), func(d *device) bool { return d.bus.ListenOnly }))
	}
	for _, d := range added {
		d.journal.saveIfMoved()
	}
	c.mu.Lock()
	c.buses, c.devices = running, devices
	c.mu.Unlock()
	for _, b := range starting {
		if b.ListenOnly {
			go newListener(b).run()
		} else {
			go b.run()
		}
	}
}

// Close returns burners that it holds in remote mode to local, and stops all buses.
func (c *Collector) Close() { c.Apply(nil) }

// Devices returns the running devices, in the order given. Readings point to these.
func (c *Collector) Devices() []*Device {
	c.mu.RLock()
	defer c.mu.RUnlock()
	devices := make([]*Device, 0, len(c.devices))
	for _, b := range c.buses {
		devices = append(devices, b.Devices...)
	}
	return devices
}

// Values returns the latest value of each of a device's points that has been read, in the map's order.
func (c *Collector) Values(name string) []Value {
	d := c.device(name)
	if d == nil {
		return nil
	}
	d.bus.mu.Lock()
	defer d.bus.mu.Unlock()
	all := []Value{}
	for _, p := range d.Map.Points {
		if v := d.table.Value(p); v.Point != nil {
			all = append(slices.Grow(all, len(d.Map.Points)-len(all)), Value{v.Sample, c.clock.wall(v.Time)})
		}
	}
	return all
}

// Health returns how each bus and its devices are doing.
func (c *Collector) Health() []BusHealth {
	c.mu.RLock()
	defer c.mu.RUnlock()
	health := make([]BusHealth, len(c.buses))
	for i, b := range c.buses {
		health[i] = b.snapshot()
	}
	return health
}

// Stalled reports whether a bus has been stuck in one step for longer than any request can take.
func (c *Collector) Stalled() bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return slices.ContainsFunc(c.buses, func(b *bus) bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		return !b.link.askingSince.IsZero() && time.Since(b.link.askingSince) > time.Minute+2*b.Timeout
	})
}

func (c *Collector) device(name string) *device {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.devices[name]
}
