package service

import (
	"context"
	"crypto/sha256"
	"sync"
	"sync/atomic"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/notify/buttons"
	"modbus-collector/internal/watch/alerts"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/sinks"
)

// output is a sink and what it was made from.
type output struct {
	// identity is equal for two outputs that would behave alike.
	identity identity
	build    func() sinks.Sink
	// resource is what only one running output may use, such as a cursor. The default is the identity's name.
	resource string
	// lingers says that a reload does not wait for it to finish, which can take as long as a server hangs.
	lingers bool

	sink    sinks.Sink
	stop    context.CancelFunc
	stopped chan struct{}
}

type identity struct {
	name, site, listen string
	// about is the site's title, tags and URL.
	about  string
	units  decode.Units
	influx config.InfluxDB
	mqtt   config.MQTT
	page   config.Page
	backup config.Backup
	tls    config.TLS
	digest [sha256.Size]byte
}

// outputs passes each reading, status and event to all sinks, and swaps sinks without losing any of it.
type outputs struct {
	mu      sync.RWMutex
	config  *config.Config
	running []*output
	// settled is the config whose devices are running. It is nil while they change.
	settled atomic.Pointer[config.Config]
	// leaving have been stopped, and may not have finished. They and buttons belong to a start, a reload or a stop.
	leaving []*output
	buttons *buttons.Keeper
	// alerts, if not nil, gets the same readings and events as the sinks.
	alerts *alerts.Monitor
	// logbook, if not nil, gets the same readings.
	logbook *logbook.Keeper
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
	if o.logbook != nil {
		o.logbook.Reading(r)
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
	o.settled.Store(o.current())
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
