package service

import (
	"fmt"
	"net"
	"path/filepath"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/store"
	"modbus-collector/sinks"
	"modbus-collector/sinks/influx"
	"modbus-collector/sinks/jsonl"
	"modbus-collector/sinks/mqtt"
	"modbus-collector/sinks/web"
)

// wantedOutputs says which sinks a config asks for, and how each is made.
func (s *Service) wantedOutputs(c *config.Config) (wanted []*output, err error) {
	add := func(id identity, build func() sinks.Sink) {
		wanted = append(wanted, &output{identity: id, build: build})
	}
	log := s.options.Log
	if s.options.NoSinks {
		return nil, nil
	}
	if s.options.JSON != nil {
		add(identity{name: "json", units: c.Units}, func() sinks.Sink { return jsonl.New(s.options.JSON, c.Units) })
	}
	info := &sinks.SiteInfo{Title: c.Title, Version: s.options.Version, URL: c.Page.PublicURL, Tags: c.Tags}
	about := fmt.Sprintf("%q", *info)
	if db := c.InfluxDB; db != nil {
		add(identity{name: "influxdb", about: about, site: c.Site, influx: *db}, func() sinks.Sink {
			settings := InfluxServer(c)
			settings.Clock, settings.Notes, settings.Problems = s.clock, s.store, s.store
			settings.SiteInfo = info
			settings.Logbook = s.logbook
			plant := configuredPlant{s.Collector, &s.outputs}
			return influx.New(settings, plant, s.store.Outbox(), s.store.Queue(store.InfluxDB), s.sinkHealth, log)
		})
	}
	if broker := c.MQTT; broker != nil {
		var operator problem.Operator
		if broker.Operate {
			operator = s.operator
		}
		add(identity{name: "mqtt", about: about, site: c.Site, units: c.Units, mqtt: *broker}, func() sinks.Sink {
			settings := MQTTBroker(c)
			settings.Clock, settings.Version = s.clock, s.options.Version
			settings.Alerts, settings.Problems, settings.Operator = s.store, s.store, operator
			settings.SiteInfo = info
			settings.Logbook = s.logbook
			return mqtt.New(settings, s.Collector, s.store.Queue(store.MQTT), s.store, log)
		})
	}
	if c.Backup != nil {
		add(identity{name: "backup", site: c.Site, backup: *c.Backup}, func() sinks.Sink { return s.dailyBackup(c) })
	}
	wanted = append(wanted, s.notifyOutputs(c)...)
	if err := s.listenForPage(c.Listen); err != nil || c.Listen == "" {
		return wanted, err
	}
	id := identity{
		name: "web", site: c.Site + " " + c.Zone.String(), about: about, units: c.Units, listen: c.Listen, page: c.Page,
	}
	add(id, func() sinks.Sink {
		page := web.New(web.Config{
			Site: c.Site, Title: c.Title, Zone: c.Zone, Units: c.Units, Version: s.options.Version, PublicURL: c.Page.PublicURL,
			Password: c.Page.Password, OperatorPassword: c.Page.OperatorPassword, Demo: c.Page.Demo, Notes: s.store,
			SiteInfo: info, MetricsValues: c.Page.MetricsValues,
			Problems: s.store, Operator: s.operator, Clock: s.clock, Logbook: s.logbook,
		}, c.Page.Secure(s.pagePort.borrow()), s.Collector, s.store, s.sinkHealth, log)
		if s.options.Past != nil {
			s.options.Past(page)
		}
		return page
	})
	return wanted, nil
}

// InfluxServer returns the settings of the InfluxDB sink that come from the config.
func InfluxServer(c *config.Config) influx.Config {
	db := c.InfluxDB
	return influx.Config{
		URL: db.URL, Token: db.Token, Org: db.Org, Bucket: db.Bucket, Database: db.Database,
		Username: db.Username, Password: db.Password, TLS: db.TLS.Config(),
		Site: c.Site, HealthInterval: db.HealthInterval, RejectedPath: filepath.Join(c.DataDir, "rejected.lp"),
		NarrowQuality: db.NarrowQuality, ClockWait: db.ClockWait, Metered: db.Metered,
	}
}

// MQTTBroker returns the settings of the MQTT sink that come from the config.
func MQTTBroker(c *config.Config) mqtt.Config {
	broker := c.MQTT
	return mqtt.Config{
		URL: broker.URL, Username: broker.Username, Password: broker.Password, ClientID: broker.ClientID,
		TLS: broker.TLS.Config(), Prefix: broker.Prefix, Site: c.Site, Units: c.Units,
		Heartbeat: broker.Heartbeat, MaxRate: broker.MaxRate,
		HomeAssistant: broker.HomeAssistant, DiscoveryPrefix: broker.DiscoveryPrefix, Metered: broker.Metered,
	}
}

// wantedQueues returns the queues that new events join.
func wantedQueues(c *config.Config) (queues []store.Queue) {
	if c.InfluxDB != nil {
		queues = append(queues, store.InfluxDB)
	}
	if c.MQTT != nil {
		queues = append(queues, store.MQTT)
	}
	if c.Notify != nil {
		queues = append(queues, store.Notify)
	}
	return queues
}

// listenForPage opens the live page's port, unless it is already the open one.
func (s *Service) listenForPage(address string) error {
	if s.pagePort != nil && s.pagePort.address == address {
		return nil
	}
	var port *sharedPort
	if address != "" {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return fmt.Errorf("the live page cannot listen; choose another address or port (the same port on another "+
				"address needs a restart): %w", err)
		}
		port = sharePort(address, listener)
	}
	if s.pagePort != nil {
		_ = s.pagePort.Close()
	}
	s.pagePort = port
	return nil
}

// sinkHealth counts the store among the sinks, so that a failing disk shows wherever they do.
func (s *Service) sinkHealth() []sinks.Health {
	disk := sinks.Health{Name: "store", Problem: s.store.Problem(), Check: s.store.Check()}
	if disk.Problem != "" {
		disk.Losing = "Events are held only in memory, and are lost at a restart. Values cannot wait for InfluxDB."
	}
	return append(s.outputs.health(), disk)
}
