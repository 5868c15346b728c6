// Package influx delivers samples, events and health to InfluxDB 1.x, 2.x or 3.x.
//
// Three senders work side by side, so that none waits for another: one for live batches, one for
// events, and one for the backlog. A live batch goes to the outbox only if it is not acknowledged
// before its oldest sample is two seconds old. So while the server is well, samples do not wear the disk.
package influx

import (
	"context"
	"crypto/tls"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/wake"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/series/metered"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/sinks"
)

const (
	// stopGrace is how long requests may go on after a stop.
	stopGrace = 2 * time.Second
	// After longOutage, samples are gathered for outageBatchEvery, or up to outageBatchSize
	// bytes of lines. Each write to the disk costs several pages, however small it is.
	longOutage       = time.Minute
	outageBatchEvery = 10 * time.Second
	outageBatchSize  = 256 << 10
	// tickSlack allows for a tick that comes a little sooner after the one before.
	tickSlack = 100 * time.Millisecond
)

// Config says where and how to write. With Database, the 1.x API is used; with Bucket, that of 2.x.
// InfluxDB 3 takes either, through its own API. URL can be several URLs of one database with spaces between them,
// which are tried in turn.
type Config struct {
	URL, Token, Org, Bucket      string
	Database, Username, Password string
	TLS                          *tls.Config
	Site                         string
	HealthInterval               time.Duration
	// RejectedPath is the file for lines that the server refuses for good.
	RejectedPath string
	// NarrowQuality writes qualities with the point as a tag, in place of a column for each point.
	NarrowQuality bool
	// Metered spares a link that is paid by volume: it gets a batch each 30 s, with one value of each measurement.
	Metered bool
	// ClockWait is how long data is held back for the clock to be set, once it is far from the server's.
	ClockWait time.Duration
	// Clock is the one that readings are stamped from. If it is nil, the system's is used.
	Clock sinks.Clock
	// Problems, if not nil, gives the open problems, which are then written with the health.
	Problems problem.Source
	// SiteInfo, if not nil, is written with the health, and its tags are added to all series but the qualities.
	SiteInfo *sinks.SiteInfo
	// Logbook, if not nil, gives the days, which are then written too. It needs Notes.
	Logbook logbook.Source
	// Notes, if not nil, lets a later run correct the batches that this one stored before a step of the clock.
	Notes sinks.Notes
}

// Sink is a sinks.Sink.
type Sink struct {
	config   Config
	plant    sinks.Plant
	outbox   sinks.Outbox
	events   sinks.EventQueue
	outputs  func() []sinks.Health
	log      *slog.Logger
	batcher  *batcher
	client   *client
	status   *status
	clock    *clock.Clock
	rejected *rejectedFile
	// newEvents and newBacklog wake the senders.
	newEvents, newBacklog wake.Signal
	// problemChanged has a metered link's batch sent early, so that the dashboards show the new state.
	problemChanged atomic.Bool

	// claiming guards lastClaimed, the id of the last batch that the backlog's sender has taken up.
	claiming    sync.Mutex
	lastClaimed int64
}

// New returns a sink. outputs gives the health of all sinks, to be written with that of the plant.
func New(
	config Config, plant sinks.Plant, outbox sinks.Outbox, events sinks.EventQueue, outputs func() []sinks.Health,
	log *slog.Logger,
) *Sink {
	c := clock.Of(config.Clock)
	config.Clock = c
	log = log.With("sink", "influxdb")
	return &Sink{
		config: config, plant: plant, outbox: outbox, events: events, outputs: outputs, log: log,
		client: newClient(config, log), status: newStatus(config, log),
		rejected: &rejectedFile{path: config.RejectedPath, log: log},
		clock:    c, batcher: newBatcher(config),
		newEvents: wake.NewSignal(), newBacklog: wake.NewSignal(),
	}
}

// Reading implements sinks.Sink.
func (s *Sink) Reading(r collector.Reading) {
	if !s.batcher.addReading(r) {
		s.status.drop(int64(len(r.Samples)))
	}
}

// Status implements sinks.Sink. A device's status is written with the health.
func (s *Sink) Status(*collector.Device, bool) {}

// Event implements sinks.Sink.
func (s *Sink) Event(e collector.Event) {
	if e.Problem != "" && s.config.Metered {
		s.problemChanged.Store(true)
	}
	s.newEvents.Raise()
}

// DevicesChanged warns of each field that a reload has given another type.
func (s *Sink) DevicesChanged() {
	for _, c := range s.batcher.setDevices(s.plant.Devices()) {
		s.log.Warn("a field has changed its type, so InfluxDB will refuse its values",
			"measurement", c.Measurement, "field", c.Field,
			"was", c.First.Type, "is", c.Second.Type, "check", "give the point a new name in the map")
	}
}

// Health implements sinks.Sink.
func (s *Sink) Health() sinks.Health {
	health := s.status.health()
	samples, bytes, dropped := s.outbox.Backlog()
	health.Backlog, health.BacklogBytes = samples+s.events.Len(), bytes
	health.Dropped += dropped + s.events.Dropped()
	switch {
	case health.Problem != "" && health.Dropped > 0:
		health.Losing = "The outbox has been full, so the oldest data is dropped."
	case health.Rejected > 0:
		health.Losing = "InfluxDB has refused some values. They are in rejected.lp."
	case s.client.createdDatabase.Load():
		health.Losing = s.client.creationNotice()
	}
	return health
}

// Run implements sinks.Sink.
func (s *Sink) Run(ctx context.Context) {
	// Requests outlive the context by a moment, so that the last batch and events can go out.
	requests, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	persistSteps(s.clock, s.config.Notes)
	var senders sync.WaitGroup
	senders.Go(func() { newEventSender(requests, s).run(ctx) })
	senders.Go(func() { newBacklogSender(requests, s).run(ctx) })
	if s.config.Logbook != nil {
		senders.Go(func() { s.keepSendingDays(ctx, requests) })
	}
	live := newLiveSender(requests, s, &senders)
	every := batchEvery
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	var lastHealth, lastQualities time.Time
	for opened, stopping := time.Now(), false; !stopping; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			stopping = true
			defer time.AfterFunc(stopGrace, cancel).Stop()
		}
		now := time.Now()
		s.clock.SaveSteps()
		early := s.problemChanged.Swap(false) || s.config.Metered && lastHealth.IsZero()
		if s.config.Metered {
			if !stopping && !early && now.Sub(opened) < metered.BatchEvery-tickSlack {
				continue
			}
			opened = now // its time to be acknowledged begins now
		}
		if s.client.victoria.Load() && now.Sub(lastQualities) >= allQualitiesEvery {
			s.batcher.addQualityNumbers(s.plant.Values, s.plant.Devices())
			lastQualities = now
		}
		if (early || now.Sub(lastHealth) > s.config.HealthInterval-tickSlack) && !stopping {
			buses, outputs := s.plant.Health(), s.outputs()
			s.batcher.addHealth(buses, outputs)
			if s.config.SiteInfo != nil {
				s.batcher.addSite(s.siteReport(buses, outputs), s.config.SiteInfo)
			}
			if s.config.Problems != nil {
				s.batcher.addProblems(s.config.Problems.Problems())
			}
			lastHealth = now
		}
		if !stopping && !s.config.Metered && s.keepsBatchOpen(now.Sub(opened)) {
			continue
		}
		if b := s.batcher.cut(); b.body != nil {
			live.send(b, opened.Add(longestInMemory))
		}
		opened = now
		if live.interval() != every {
			every = live.interval()
			ticker.Reset(every)
		}
	}
	senders.Wait()
	s.client.transport.CloseIdleConnections()
}

// keepsBatchOpen reports whether a batch of this age stays open, to spare the disk in a long outage.
func (s *Sink) keepsBatchOpen(age time.Duration) bool {
	downFor, _ := s.status.down()
	return downFor >= longOutage && age < outageBatchEvery-tickSlack && s.batcher.size() < outageBatchSize
}
