package service

import (
	"context"
	"crypto/sha256"
	"slices"
	"sync"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/watch/alerts"
	"modbus-collector/sinks"
)

// output is a sink and what it was made from.
type output struct {
	// identity is equal for two outputs that would behave alike.
	identity identity
	build    func() sinks.Sink

	sink    sinks.Sink
	stop    context.CancelFunc
	stopped chan struct{}
}

type identity struct {
	name, site, listen string
	units              decode.Units
	influx             config.InfluxDB
	mqtt               config.MQTT
	page               config.Page
	backup             config.Backup
	tls                config.TLS
	digest             [sha256.Size]byte
}

// outputs passes each reading, status and event to all sinks, and swaps sinks without losing any of it.
type outputs struct {
	mu      sync.RWMutex
	config  *config.Config
	running []*output
	// alerts, if not nil, gets the same readings and events as the sinks.
	alerts *alerts.Monitor
}

func (o *outputs) current() *config.Config {
	o.mu.RLock()
	defer o.mu.RUnlock()
	return o.config
}

func (o *outputs) each(visit func(sinks.Sink)) {
	o.mu.RLock()
	defer o.mu.RUnlock()
	for _, out := range o.running {
		visit(out.sink)
	}
}

func (o *outputs) Reading(r collector.Reading) {
	o.each(func(s sinks.Sink) { s.Reading(r) })
	if o.alerts != nil {
		o.alerts.Reading(r)
	}
}

func (o *outputs) Status(d *collector.Device, online bool) {
	o.each(func(s sinks.Sink) { s.Status(d, online) })
}

func (o *outputs) Event(e collector.Event) {
	o.each(func(s sinks.Sink) { s.Event(e) })
	if o.alerts != nil {
		o.alerts.Event(e)
	}
}

func (o *outputs) stopAlerts() {
	if o.alerts != nil {
		o.alerts.Stop()
	}
}

// devicesChanged is called once the collector has the devices of the current config.
func (o *outputs) devicesChanged() {
	if c := o.current(); o.alerts != nil {
		o.alerts.Configure(c.Alerts, c.Units)
	}
	o.each(func(s sinks.Sink) {
		if watcher, ok := s.(interface{ DevicesChanged() }); ok {
			watcher.DevicesChanged()
		}
	})
}

func (o *outputs) health() (health []sinks.Health) {
	o.each(func(s sinks.Sink) { health = append(health, s.Health()) })
	return health
}

// replace keeps the running outputs that are still wanted. A new one collects from
// the moment that the old one stops doing so, and delivers once that has finished.
func (o *outputs) replace(c *config.Config, wanted []*output, plant sinks.Plant) {
	var fresh []*output
	for i, out := range wanted {
		if j := slices.IndexFunc(o.running, func(old *output) bool { return old.identity == out.identity }); j >= 0 {
			wanted[i] = o.running[j]
		} else {
			out.sink, fresh = out.build(), append(fresh, out)
		}
	}
	o.mu.Lock()
	old := slices.DeleteFunc(o.running, func(out *output) bool { return slices.Contains(wanted, out) })
	o.config, o.running = c, wanted
	for _, out := range fresh {
		catchUp(out.sink, plant)
	}
	o.mu.Unlock()
	for _, out := range old {
		out.stop()
	}
	for _, out := range old {
		<-out.stopped
	}
	for _, out := range fresh {
		ctx, stop := context.WithCancel(context.Background())
		out.stop, out.stopped = stop, make(chan struct{})
		go func() {
			defer close(out.stopped)
			out.sink.Run(ctx)
		}()
	}
}

// catchUp gives a new sink each device's status and latest values, each value with its own time.
func catchUp(sink sinks.Sink, plant sinks.Plant) {
	status := map[string]string{}
	for _, bus := range plant.Health() {
		for _, d := range bus.Devices {
			status[d.Name] = d.Status
		}
	}
	for _, d := range plant.Devices() {
		if status[d.Name] != collector.StatusStarting {
			sink.Status(d, status[d.Name] == collector.StatusOnline)
		}
		values := plant.Values(d.Name)
		slices.SortStableFunc(values, func(a, b collector.Value) int { return a.Time.Compare(b.Time) })
		for _, v := range values {
			sink.Reading(collector.Reading{Device: d, Time: v.Time, Samples: []decode.Sample{v.Sample}})
		}
	}
}
