// Package service joins the collector, the store and the sinks into the running program.
package service

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/operator"
	"modbus-collector/internal/app/support"
	"modbus-collector/internal/app/traffic"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/logtail"
	"modbus-collector/internal/capture"
	"modbus-collector/internal/series/trend"
	"modbus-collector/internal/store"
	"modbus-collector/internal/watch/alerts"
	"modbus-collector/internal/watch/incident"
	"modbus-collector/internal/watch/logbook"
)

// Options are what a service needs beside its config.
type Options struct {
	Log     *slog.Logger
	Version string
	// JSON, if not nil, gets samples and events as lines.
	JSON io.Writer
	// NoSinks leaves events in the store, for a later run to deliver.
	NoSinks bool
	// Past, if not nil, gives the live page readings from before the start.
	Past func(collector.Sink)
	// PastYear, if not nil, adds older trends to the store, once Past has run.
	PastYear func(trend.Store, clock.Timeline)
	// PastLogbook, if not nil, adds days and runs from before the start, once Past has run.
	PastLogbook func(store logbook.Store, addPast func([]collector.Event))
	// PastIncidents, if not nil, adds events from before the start to the store. No destination gets them.
	PastIncidents func(incident.Store) error
	// Now, if not nil, replaces the system's wall clock.
	Now func() time.Time
}

// Service is a running collector. Reload and Stop are for one goroutine.
type Service struct {
	*collector.Collector
	options      Options
	store        *store.Store
	outputs      outputs
	recorder     *incident.Recorder
	logbook      *logbook.Keeper
	traffic      *capture.Recorder
	trafficSaver *incident.TrafficSaver
	// log and secrets are for a support file. The secrets are those of every config since the start.
	log         logtail.Tail
	secrets     support.Secrets
	operator    *operator.Operator
	stopControl func()
	announced   announcements
	// pagePort is where the live page is served, or nil.
	pagePort                                *sharedPort
	clock                                   *clock.Clock
	stopWatchingClock, stopWatchingProblems func()
	// applying is held while the devices change.
	applying sync.Mutex
}

// Start opens the store, and starts the sinks and the buses.
func Start(c *config.Config, options Options) (*Service, error) {
	s := &Service{clock: clock.New(options.Now)}
	options.Log = s.log.Follow(options.Log)
	s.options = options
	var err error
	s.store, err = store.OpenWithClock(s.clock, c.DataDir, options.Log, s.announce)
	if err != nil {
		return nil, err
	}
	// Without the store's lock, a command cannot know whether a collector is running on the same line.
	if options.NoSinks && !s.store.OnDisk() {
		err := fmt.Errorf("the store cannot be used: %s; check: %s", s.store.Problem(), s.store.Check())
		_ = s.store.Close() // it fails for the same reason
		return nil, err
	}
	if options.PastIncidents != nil {
		err = options.PastIncidents(s.store)
	}
	for _, bus := range c.Buses {
		err = errors.Join(err, bus.CheckPort(options.Log))
	}
	s.traffic = capture.NewRecorder(s.clock.Now)
	s.trafficSaver = incident.NewTrafficSaver(s.store, s.traffic, s.clock)
	s.recorder = incident.NewRecorder(&s.outputs, s.trafficSaver, s.clock)
	s.logbook = logbook.NewKeeper(s.store, s.clock)
	s.outputs.logbook = s.logbook
	s.Collector = collector.New(collector.Options{
		Log: options.Log, Sink: s.recorder, Store: s.logbook.Watching(s.recorder), Clock: s.clock, Zone: c.Zone,
		Watch: traffic.Watch(s.traffic),
	})
	s.logbook.Start(s.Collector)
	s.operator = operator.New(s.store, s.Stamp, s.clock.Now)
	s.store.SetDevices(store.StoredDevices(s.store, c.Devices())) // the sinks start before the buses
	if !options.NoSinks {
		s.outputs.alerts = alerts.Start(s.store, s.Collector, s.sinkHealth, s.clock)
	}
	if err == nil {
		err = s.apply(c)
	}
	if err != nil {
		s.outputs.stopAlerts()
		s.logbook.Stop()
		return nil, errors.Join(err, s.store.Close())
	}
	if options.PastYear != nil {
		options.PastYear(s.store, s.clock.Timeline())
	}
	if options.PastLogbook != nil {
		options.PastLogbook(s.store, s.store.AddPast)
	}
	s.stopWatchingClock = s.clock.Watch(s.clockStepped)
	s.stopWatchingProblems = s.watchProblems()
	s.stopControl = s.keepServingControl(c.DataDir)
	return s, nil
}

// Reload applies a changed config. What has not changed goes on without a gap. After an error, nothing has changed.
func (s *Service) Reload(c *config.Config) error {
	if running := s.outputs.current().DataDir; c.DataDir != running {
		return fmt.Errorf("data_dir cannot change while the collector runs; restart it to leave %s", running)
	}
	return s.apply(c)
}

func (s *Service) apply(c *config.Config) error {
	s.applying.Lock()
	defer s.applying.Unlock()
	s.secrets.Add(c.Secrets)
	wanted, err := s.wantedOutputs(c)
	if err != nil {
		return err
	}
	if !s.options.NoSinks {
		s.setRecipients(c)
	}
	s.store.Configure(c.OutboxSize, wantedQueues(c)...)
	s.logbook.Configure(c.Devices(), c.Zone)
	s.outputs.replace(c, wanted, s.Collector)
	s.traffic.SetBuses(traffic.Describe(c))
	s.ApplyWithComputed(c.Buses, c.Computed)
	s.listRunningDevices()
	s.announced.replace(c.DataDir, c.Buses)
	s.recorder.KeepOnly(s.Devices())
	s.outputs.devicesChanged()
	return nil
}

// PageURL returns the live page's address, or "" if it is not served.
func (s *Service) PageURL() string {
	if s.pagePort == nil {
		return ""
	}
	return s.outputs.current().Page.Scheme() + "://" + s.pagePort.Addr().String()
}

// Stop ends leases and polling, delivers or stores what is left, and closes the store.
func (s *Service) Stop() error {
	s.stopControl()
	s.stopWatchingClock()
	s.stopWatchingProblems()
	s.operator.Close()
	s.outputs.stopAlerts()
	s.Close()
	s.announced.replace("", nil)
	s.recorder.Flush()
	s.logbook.Stop()
	s.trafficSaver.Wait()
	s.saveLog()
	saved := s.store.Flush() // so that the sinks have the last events
	s.outputs.replace(s.outputs.current(), nil, s.Collector)
	return errors.Join(s.listenForPage(""), cmp.Or(s.store.Close(), saved))
}
