// Package mqtt publishes state, events and Home Assistant discovery to an MQTT
// broker, and takes commands from it. docs/reference/mqtt.md has the topics and payloads.
package mqtt

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/base/wake"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/series/metered"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/sinks"
)

// Config says where and how to publish. Only URL is required.
type Config struct {
	// URL has the scheme tcp, mqtt, ssl, tls, mqtts, ws or wss. It can be several URLs with spaces between them,
	// which are tried in turn.
	URL                string
	Username, Password string
	// ClientID, if empty, follows from Prefix and Site.
	ClientID string
	TLS      *tls.Config
	// Prefix and Site are the first levels of every topic.
	Prefix, Site string
	Units        decode.Units
	// Heartbeat is the age after which a value is sent again with its next sample, changed or not.
	Heartbeat time.Duration
	// Metered spares a link that is paid by volume: measurements are published less often.
	Metered bool
	// MaxRate limits the publishes in a second. With 0 it is 100, unless the plant needs more and the broker takes more.
	MaxRate int
	// Clock is the one that readings are stamped from. If it is nil, the system's is used.
	Clock sinks.Clock
	// HomeAssistant turns on discovery below DiscoveryPrefix, which names the collector's Version.
	HomeAssistant            bool
	DiscoveryPrefix, Version string
	// SiteInfo, if not nil, is published too.
	SiteInfo *sinks.SiteInfo
	// Alerts, if not nil, gives the standing alerts, which are then published too.
	Alerts sinks.Alerts
	// Problems, if not nil, gives the open problems and the silences, which are then published too.
	Problems problem.Source
	// Logbook, if not nil, gives today's and yesterday's figures, which are then published too. It needs Clock.
	Logbook logbook.Source
	// Operator, if not nil, lets anyone who may publish on the operate topic acknowledge, silence and add notes.
	Operator problem.Operator
}

// Plant is the running collector. *collector.Collector is one.
type Plant interface {
	sinks.Plant
	Write(context.Context, collector.WriteRequest) collector.Event
}

// Sink is a sinks.Sink for one broker.
type Sink struct {
	config Config
	plant  Plant
	events sinks.EventQueue
	notes  sinks.Notes
	timing timing

	brokers     *brokers
	unpublished *unpublished
	commands    *commands
	health      *retry.Health
	access      access
	newEvents   wake.Signal
	// plantVersion counts the calls of DevicesChanged.
	plantVersion atomic.Int64
	// alertsVersion counts the events that begin or end an alert.
	alertsVersion atomic.Int64
	// connection is the one in use, if any.
	connection          atomic.Pointer[connection]
	delivered, rejected atomic.Int64
}

// timing holds the periods that tests with real servers shorten.
type timing struct {
	// answer is how long the broker may take before the connection is given up. An echo gets a fifth of it,
	// and the retained status is fetched after four times as long.
	answer time.Duration
	// stall is the longest silence of the broker that a command outlives.
	stall time.Duration
	// discovery is the least time between two discovery messages of a device.
	discovery time.Duration
	// firstDays leaves the time to read each counter once, before the logbook's days are published.
	firstDays time.Duration
	// start is how long the site's status waits for those of the devices.
	start time.Duration
	// lift is how long the default rate may hold messages back before the broker is tried without it.
	lift time.Duration
	// alive is the time between two signs of life.
	alive time.Duration
}

// New returns a sink that is not yet connected: see Run. It publishes no device before DevicesChanged.
func New(config Config, plant Plant, events sinks.EventQueue, notes sinks.Notes, log *slog.Logger) *Sink {
	config.setDefaults()
	log = cmp.Or(log, slog.New(slog.DiscardHandler))
	alive := aliveEvery
	if config.Metered {
		alive = meteredAliveEvery
	}
	s := &Sink{
		config: config, plant: plant, events: events, notes: notes,
		timing: timing{
			answer: 15 * time.Second, stall: 5 * time.Second, discovery: 3 * time.Second, start: 3 * time.Second,
			lift: liftAfter, alive: alive, firstDays: 30 * time.Second,
		},
		brokers:     newBrokers(config.URL, log),
		unpublished: newUnpublished(config.Heartbeat, config.Clock),
		health:      newHealth(log, config.URL),
		newEvents:   wake.NewSignal(),
	}
	s.unpublished.metered = config.Metered
	s.commands = newCommands(s)
	return s
}

func (c *Config) setDefaults() {
	c.Prefix = cmp.Or(c.Prefix, "modbus")
	c.Site = cmp.Or(c.Site, defaultSite)
	c.DiscoveryPrefix = cmp.Or(c.DiscoveryPrefix, "homeassistant")
	if c.Metered {
		c.Heartbeat = cmp.Or(c.Heartbeat, metered.Heartbeat)
	}
	c.Heartbeat = cmp.Or(c.Heartbeat, time.Minute)
	c.ClientID = cmp.Or(c.ClientID, c.defaultClientID())
	if c.Clock == nil {
		c.Clock = clock.New(nil)
	}
}

// Reading implements sinks.Sink. A sample that is not yet published gives way to a newer one.
func (s *Sink) Reading(r collector.Reading) { s.unpublished.take(r) }

// Status implements sinks.Sink.
func (s *Sink) Status(d *collector.Device, online bool) { s.unpublished.setStatus(d, online) }

// Event implements sinks.Sink.
func (s *Sink) Event(e collector.Event) {
	s.newEvents.Raise()
	s.noteProblems(e)
}

// DevicesChanged says that the plant has its devices, at the start or after a reload. Only the topics
// of a device that it lacks during this call are removed. It never waits for the broker.
func (s *Sink) DevicesChanged() {
	s.unpublished.notePlant(s.plant)
	s.plantVersion.Add(1)
	s.unpublished.changed.Raise()
}

// ClockStepped has all retained state sent again, with corrected times.
func (s *Sink) ClockStepped() {
	s.alertsVersion.Add(1)
	s.unpublished.changed.Raise()
}

// Health implements sinks.Sink. Only events wait in its backlog.
func (s *Sink) Health() sinks.Health {
	problem, check := s.health.Problem()
	losing := ""
	if problem != "" {
		losing = "Values are not kept for the broker; events wait."
	}
	delivered := s.delivered.Load()
	if !s.access.proven.Load() {
		delivered = 0 // the broker acknowledges what it drops
	}
	return sinks.Health{
		Name: "mqtt", Problem: problem, Check: check, Losing: losing, Backlog: s.events.Len(),
		Delivered: delivered, Dropped: s.events.Dropped(), Rejected: s.rejected.Load(),
	}
}

const (
	defaultSite     = "default"
	online, offline = "online", "offline"
)

// root is the topic that all others of the site start with.
func (c *Config) root() string { return c.Prefix + "/" + c.Site }

func (c *Config) topic(levels ...string) string { return c.root() + "/" + strings.Join(levels, "/") }

// fingerprint tells apart names that would read alike once joined or simplified.
func fingerprint(names ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(names, "\x00")))
	return hex.EncodeToString(sum[:8])
}
