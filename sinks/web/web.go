// Package web serves the live page, /metrics and /healthz.
package web

import (
	"cmp"
	"context"
	"errors"
	"log"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/series/trend"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/sinks"
)

// Config says what the page calls the plant, and how it shows values.
type Config struct {
	Site string
	// Title, if not empty, is what people call the site.
	Title string
	// Zone is that of local times in parameters and files. If it is nil, the system's is used.
	Zone    *time.Location
	Units   decode.Units
	Version string
	// SiteInfo, if not nil, gives /metrics the site's tags. With MetricsValues, it also has the points' values.
	SiteInfo      *sinks.SiteInfo
	MetricsValues bool
	// Password, if not empty, is needed to view anything but the sign-in form and a bare /healthz.
	Password string
	// OperatorPassword lets people use the Operator. Without it they cannot, unless Demo lets all who may view do so.
	OperatorPassword string
	Demo             bool
	// Notes, if not nil, keeps people signed in across restarts.
	Notes sinks.Notes
	// PublicURL, if not empty, is where people open the page. A listener on loopback answers to its host too.
	PublicURL string
	// Problems gives what is open. If it is nil, that follows from the archive's events and from Alerts, if not nil.
	Problems problem.Source
	Alerts   sinks.Alerts
	// Operator, if not nil, acknowledges, silences and adds notes.
	Operator problem.Operator
	// Logbook, if not nil, gives the days.
	Logbook logbook.Source
	// Clock is the one that readings are stamped from. If it is nil, the system's is used.
	Clock sinks.Clock
}

// Archive is the local store, as the page needs it. Its methods must be safe for concurrent use.
type Archive interface {
	// Events returns stored events, newest first; device "" is all, kinds nil is all, a zero `before` is now.
	Events(device string, kinds []string, before time.Time, limit int) []collector.Event
	// SaveTrend stores or replaces a device's opaque block that starts at a time; never blocks; blocks older than 8 days
	// are dropped.
	SaveTrend(device string, start time.Time, block []byte)
	// Trends returns a device's blocks that start at or after `from`, oldest first, including those not yet on disk.
	Trends(device string, from time.Time) [][]byte
}

// Sink is the web server. It is a sinks.Sink.
type Sink struct {
	config     Config
	listener   net.Listener
	plant      sinks.Plant
	archive    Archive
	sinkHealth func() []sinks.Health
	log        *slog.Logger

	trends *trend.Trends
	// archived is in use only if the config has no Problems.
	archived *archivedProblems
	silent   *silentTimes
	// revision changes with each event, and tells an open page to load its log again.
	revision atomic.Int64
	problem  atomic.Pointer[string]
}

var _ sinks.Sink = (*Sink)(nil)

// New returns a sink that records trends from now on, and serves once it runs.
// sinkHealth tells how the sinks that the page should list are doing.
func New(
	config Config, listener net.Listener, plant sinks.Plant, archive Archive, sinkHealth func() []sinks.Health,
	log *slog.Logger,
) *Sink {
	c := clock.Of(config.Clock)
	config.Clock = c
	config.Zone = cmp.Or(config.Zone, time.Local)
	archived := newArchivedProblems(plant, archive, config.Alerts)
	if config.Problems == nil {
		config.Problems = archived
	}
	s := &Sink{
		config: config, listener: listener, plant: plant, archive: archive, sinkHealth: sinkHealth, log: log,
		trends: trend.New(plant, trendStoreOf(archive, c), c, log), archived: archived,
		silent: &silentTimes{archive: archive, byDevice: map[string]int64{}},
	}
	s.revision.Store(time.Now().UnixMilli()) // so that it changes with a restart too
	return s
}

// Reading adds the numeric points to their trends.
func (s *Sink) Reading(r collector.Reading) { s.trends.Reading(r) }

// DevicesChanged has the trends follow a reload at once, and not only within a minute.
func (s *Sink) DevicesChanged() { s.trends.Tidy() }

// Status does nothing, as the page asks the plant.
func (s *Sink) Status(*collector.Device, bool) {}

// Event makes open pages show the event.
func (s *Sink) Event(e collector.Event) {
	s.archived.take(e)
	if e.Kind == collector.EventOffline || e.Kind == collector.EventOnline {
		s.silent.forget()
	}
	s.revision.Add(1)
}

// Health reports a problem if the server has stopped by itself.
func (s *Sink) Health() sinks.Health {
	health := sinks.Health{Name: "web"}
	if problem := s.problem.Load(); problem != nil {
		health.Problem = *problem
	}
	return health
}

// Run serves until the context ends. It then closes the listener and saves the trends.
func (s *Sink) Run(ctx context.Context) {
	server := &http.Server{
		Handler:           s.handler(),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      2 * time.Minute,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          log.New(serverLog{s.log}, "", 0),
	}
	served := make(chan struct{})
	go func() {
		defer close(served)
		if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			s.problem.Store(new(err.Error()))
			s.log.Error("the live page has stopped; restart the collector to get it back", "error", err)
		}
	}()
	ticker := time.NewTicker(time.Minute)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ticker.C:
			s.trends.Tidy()
		case <-ctx.Done():
		}
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 500*time.Millisecond)
	defer cancel()
	if server.Shutdown(grace) != nil {
		server.Close()
	}
	<-served
	s.trends.SaveAll()
}

// serverLog takes the HTTP server's own complaints. A browser that doubts a certificate causes one with each
// connection.
type serverLog struct{ *slog.Logger }

func (l serverLog) Write(line []byte) (int, error) {
	level := slog.LevelWarn
	if strings.Contains(string(line), "TLS handshake error") {
		level = slog.LevelDebug
	}
	l.Log(context.Background(), level, strings.TrimSpace(string(line)))
	return len(line), nil
}
