// Package influx delivers samples, events and health to InfluxDB 1.x, 2.x or 3.x.
//
// Each second's samples become one gzipped batch. It is posted at once, and written to
// the outbox unless that is acknowledged within half a second. So a crash loses less than
// two seconds, and while the server is well, samples do not wear the disk.
package influx

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

const (
	batchEvery  = time.Second
	ackPatience = 500 * time.Millisecond
	// mostBuffered is reached only when the disk hangs.
	mostBuffered = 64 << 20
	lastTry      = 2 * time.Second
)

// Config says where and how to write. With Database, the 1.x API is used; with Bucket, that of 2.x.
type Config struct {
	URL, Token, Org, Bucket      string
	Database, Username, Password string
	TLS                          *tls.Config
	Site                         string
	HealthInterval               time.Duration
	// RejectedPath is the file for lines that the server refuses for good.
	RejectedPath string
}

// Sink is a sinks.Sink.
type Sink struct {
	config  Config
	plant   sinks.Plant
	outbox  sinks.Outbox
	events  sinks.EventQueue
	outputs func() []sinks.Health
	log     *slog.Logger
	client  *client
	wake    chan struct{}

	// filling guards the batch that the buses add to.
	filling sync.Mutex
	lines   []byte
	samples int64
	series  map[*collector.Device][]byte

	// claiming guards drained, the id of the last batch that the backlog's sender has taken up.
	claiming sync.Mutex
	drained  int64

	mu     sync.Mutex
	health sinks.Health
	// down says that live batches go straight to the disk.
	down       bool
	lastReject time.Time
	lastAdvice string
}

// New returns a sink. outputs gives the health of all sinks, to be written with that of the plant.
func New(config Config, plant sinks.Plant, outbox sinks.Outbox, events sinks.EventQueue, outputs func() []sinks.Health, log *slog.Logger) *Sink {
	return &Sink{
		config: config, plant: plant, outbox: outbox, events: events, outputs: outputs, log: log.With("sink", "influxdb"),
		client: newClient(config), wake: make(chan struct{}, 1), series: map[*collector.Device][]byte{}, health: sinks.Health{Name: "influxdb"},
	}
}

// Reading implements sinks.Sink.
func (s *Sink) Reading(r collector.Reading) {
	s.filling.Lock()
	defer s.filling.Unlock()
	if len(s.lines) > mostBuffered {
		s.count(&s.health.Dropped, int64(len(r.Samples)))
		return
	}
	series := s.series[r.Device]
	if series == nil {
		series = deviceSeries(r.Device.Map.Measurement, s.config.Site, r.Device)
		s.series[r.Device] = series
	}
	var samples int
	s.lines, samples = appendSamples(s.lines, series, &r)
	if s.samples += int64(samples); len(r.QualityChanged) > 0 {
		s.lines = appendQualities(s.lines, s.config.Site, &r)
	}
}

// Status implements sinks.Sink. A device's status is written with the health.
func (s *Sink) Status(*collector.Device, bool) {}

// Event implements sinks.Sink.
func (s *Sink) Event(collector.Event) { s.signal() }

func (s *Sink) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Health implements sinks.Sink.
func (s *Sink) Health() sinks.Health {
	s.mu.Lock()
	health := s.health
	s.mu.Unlock()
	samples, bytes, dropped := s.outbox.Backlog()
	health.Backlog, health.BacklogBytes = samples+s.events.Len(), bytes
	health.Dropped += dropped + s.events.Dropped()
	return health
}

func (s *Sink) count(counter *int64, n int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*counter += n
}

func (s *Sink) isDown() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.down
}

// report logs a problem once, and once that it is over. takesLive says that it is only one of the backlog.
func (s *Sink) report(err error, takesLive bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case errors.Is(err, context.Canceled):
	case err == nil:
		if s.health.Problem != "" {
			s.log.Info("InfluxDB takes data again; the backlog follows")
		}
		s.health.Problem, s.lastAdvice, s.down = "", "", false
	default:
		if check := advice(err, s.config); check != s.lastAdvice {
			s.lastAdvice = check
			s.log.Error("InfluxDB does not take data; it is kept on disk meanwhile", "error", err, "check", check)
		}
		s.health.Problem, s.down = err.Error(), !takesLive
	}
}

// Run implements sinks.Sink.
func (s *Sink) Run(ctx context.Context) {
	// Requests outlive the context by a moment, so that the last batch and events can go out.
	requests, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var senders sync.WaitGroup
	senders.Go(func() { s.drain(ctx, requests) })
	live := liveSender{sink: s, ctx: requests, senders: &senders}
	ticker := time.NewTicker(batchEvery)
	defer ticker.Stop()
	var lines []byte
	var zipper zipper
	healthTicks := max(1, int(s.config.HealthInterval/batchEvery))
	for tick, stopping := 0, false; !stopping; tick++ {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			stopping = true
			defer time.AfterFunc(lastTry, cancel).Stop()
		}
		var samples int64
		s.filling.Lock()
		lines, s.lines, samples, s.samples = s.lines, lines[:0], s.samples, 0
		if tick%3600 == 0 {
			clear(s.series) // of devices that a reload has replaced
		}
		s.filling.Unlock()
		if tick%healthTicks == 0 && !stopping {
			lines = appendHealth(lines, s.config.Site, time.Now(), s.plant.Health(), s.outputs())
		}
		if len(lines) > 0 {
			live.send(zipper.compress(lines), samples)
		}
	}
	senders.Wait()
	s.client.transport.CloseIdleConnections()
}

// liveSender posts the newest batch past any backlog, one at a time.
type liveSender struct {
	sink    *Sink
	ctx     context.Context
	senders *sync.WaitGroup
	busy    sync.Mutex
}

// send returns once the batch is acknowledged or on disk.
func (l *liveSender) send(body []byte, samples int64) {
	s := l.sink
	if s.isDown() || !l.busy.TryLock() {
		s.outbox.Append(body, samples)
		s.signal()
		return
	}
	result, stored := make(chan error), make(chan int64, 1)
	l.senders.Go(func() {
		defer l.busy.Unlock()
		err := s.client.post(l.ctx, body)
		if err != nil && !aboutContent(err) { // the backlog's sender finds out what is wrong with that
			s.report(err, false)
		}
		select {
		case result <- err:
		case id := <-stored:
			if err == nil {
				s.acknowledgeLate(id, samples)
			}
			s.signal()
		}
	})
	select {
	case err := <-result:
		if err != nil {
			s.outbox.Append(body, samples)
			s.signal()
		} else {
			s.count(&s.health.Delivered, samples)
		}
	case <-time.After(ackPatience):
		stored <- s.outbox.Append(body, samples)
	}
}

// acknowledgeLate takes a batch off the disk again, unless the backlog's sender has it and will.
func (s *Sink) acknowledgeLate(id, samples int64) {
	s.claiming.Lock()
	defer s.claiming.Unlock()
	if id == 0 || id > s.drained {
		s.count(&s.health.Delivered, samples)
		s.outbox.Remove(id, id)
	}
}

// claimOldest returns batches for the backlog's sender.
func (s *Sink) claimOldest(bytes int) []sinks.Batch {
	s.claiming.Lock()
	defer s.claiming.Unlock()
	batches := s.outbox.Oldest(bytes)
	if len(batches) > 0 {
		s.drained = batches[len(batches)-1].ID
	}
	return batches
}
