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
	// Watch, if not nil, is asked for a Watcher when a bus starts.
	Watch Watchers
}

// Watchers gives each bus its Watcher. It is not a func, since Options must stay comparable.
type Watchers interface {
	// Watcher may return nil.
	Watcher(Bus) Watcher
}

// Watcher is told of a line's bytes, on the bus's goroutine. It must not block, or keep the bytes.
type Watcher interface {
	// Sent gets each request whole, in the line's framing.
	Sent(request []byte)
	// Received gets the bytes in the pieces in which they came.
	Received(bytes []byte)
}

// services are what the devices of all buses share.
type services struct {
	options Options
	clock   wallClock
	leases  *leaseBook
	ids     *idBook
}

// ports opens what a bus talks through. Tests that run on a fake clock replace its functions.
type ports struct {
	openLine func(wire.Settings, *slog.Logger) *wire.Line
	openTap  func(wire.Settings) (*wire.Tap, error)
	listen   func(network, address string) (net.Listener, error)
}

// Collector runs buses side by side. Its methods are safe for concurrent use.
type Collector struct {
	services
	ports
	started   time.Time
	computing *computingSink
	// lastEvent is the time, in Unix milliseconds, of the last event that was not of a running device.
	lastEvent atomic.Int64

	applying sync.Mutex
	mu       sync.RWMutex
	buses    []*bus
	// devices and their writers are by name.
	devices  map[string]*device
	writers  map[string]*writer
	computed []computedDevice
}

// New returns a collector with no buses: see Apply.
func New(options Options) *Collector {
	clock := newWallClock(options)
	computing := &computingSink{Sink: options.Sink, store: options.Store, clock: clock}
	options.Sink = computing
	return &Collector{
		services: services{
			options: options, clock: clock, leases: &leaseBook{options: options, clock: clock},
			ids: &idBook{store: options.Store},
		},
		ports:     ports{openTap: wire.OpenTap, openLine: wire.NewLine, listen: net.Listen},
		started:   time.Now(),
		computing: computing,
	}
}

func (c *Collector) busSetup() busSetup {
	return busSetup{services: c.services, ports: c.ports, epoch: c.started, plans: plan.Cache{}}
}

// Apply makes these the running buses. One that is already running with the same
// settings goes on without a gap. The others stop as Close stops them.
func (c *Collector) Apply(buses []Bus) { c.ApplyWithComputed(buses, nil) }

// ApplyWithComputed is Apply for a site that also has computed devices: see devicemaps.ComputedMaps.
func (c *Collector) ApplyWithComputed(buses []Bus, computed []*Device) {
	c.applying.Lock()
	defer c.applying.Unlock()
	running := c.stopChanged(buses)
	c.ids.mu.Lock()
	defer c.ids.mu.Unlock()
	setup := c.busSetup()
	setup.deviceIDs = c.assignIDs(buses, running)
	var starting []*bus
	var added []*device
	for i := range buses {
		if running[i] == nil {
			running[i] = newBus(context.Background(), buses[i], setup)
			starting = append(starting, running[i])
			added = append(added, running[i].devices...)
		}
	}
	if len(buses) > 0 {
		c.resumeLeases(added)
	}
	for _, d := range added {
		if d.journal.moved {
			d.commit()
		}
	}
	c.register(running, c.startComputed(computed, running))
	c.computing.replace(c.Devices(), c.DeviceID, c.Values)
	for _, b := range starting {
		go b.run()
	}
}

// stopChanged stops the running buses that are not among these. It returns the others in their places, and nil for each
// bus that has yet to start.
func (c *Collector) stopChanged(buses []Bus) []*bus {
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
	return running
}

// register makes buses and their devices known by name. The caller holds the id book's lock.
func (c *Collector) register(buses []*bus, computed []computedDevice) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.buses = buses
	c.computed = computed
	c.devices = map[string]*device{}
	c.writers = map[string]*writer{}
	c.ids.journals = nil
	for _, b := range buses {
		for i, d := range b.devices {
			c.devices[d.Name] = d
			c.writers[d.Name] = b.writers[i]
			c.ids.journals = append(c.ids.journals, &d.journal)
		}
	}
}

// Close returns burners that it holds in remote mode to local, and stops all buses.
func (c *Collector) Close() { c.Apply(nil) }

// Devices returns the running devices, in the order given and the computed ones last. Readings point to these.
func (c *Collector) Devices() []*Device {
	c.mu.RLock()
	defer c.mu.RUnlock()
	devices := make([]*Device, 0, len(c.devices))
	for _, b := range c.buses {
		devices = append(devices, b.Devices...)
	}
	for _, d := range c.computed {
		devices = append(devices, d.Device)
	}
	return devices
}

// Values returns the latest value of each of a device's points that has been read, in the map's order.
func (c *Collector) Values(name string) []Value {
	var values []Value
	if d := c.device(name); d != nil {
		values = d.publisher.latest()
	}
	return c.computing.addTo(values, name)
}

// Health returns how each bus and its devices are doing.
func (c *Collector) Health() []BusHealth {
	c.mu.RLock()
	defer c.mu.RUnlock()
	health := make([]BusHealth, len(c.buses))
	for i, b := range c.buses {
		health[i] = b.currentHealth(c.clock)
	}
	return health
}

// Stalled reports whether a bus has been stuck in one step for longer than any request can take.
func (c *Collector) Stalled() bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return slices.ContainsFunc(c.buses, func(b *bus) bool { return b.health.askingFor() > time.Minute+2*b.Timeout })
}

func (c *Collector) device(name string) *device {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.devices[name]
}

func (c *Collector) writer(name string) *writer {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.writers[name]
}
