// Package config loads and checks the collector's config, which can be layered from several files.
package config

import (
	"cmp"
	"io/fs"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/watch/alerts/rules"
)

// Config is a checked config, with its defaults filled in.
type Config struct {
	Site string
	// Title is what people call the site. It is empty if the config gives none.
	Title string
	// Tags are the site's, such as its customer.
	Tags    map[string]string
	Zone    *time.Location
	DataDir string
	Units   decode.Units
	Buses   []collector.Bus
	// Computed are the devices that are on no bus.
	Computed   []*collector.Device
	OutboxSize int64
	// InfluxDB and MQTT are nil, and Listen is empty, when they are not wanted.
	InfluxDB  *InfluxDB
	MQTT      *MQTT
	Listen    string
	Page      Page
	Notify    []Notify
	Heartbeat *Heartbeat
	Backup    *Backup
	Alerts    rules.Settings
	// Secrets are the values of all secret keys, as far as their variables are set, to keep them out of a support file.
	Secrets []string
	// Warnings are about what is allowed, but likely not meant.
	Warnings []string
	// FieldConflicts are mistakes to `check`. `run` only warns of them, since all other values and all events still
	// arrive.
	FieldConflicts yamlfile.Problems
}

// Scope is how much of a config a command needs.
type Scope bool

const (
	// Whole is the whole config.
	Whole Scope = false
	// BusesOnly leaves the destinations unchecked and empty, so that their secrets need not be at hand.
	BusesOnly Scope = true
)

const defaultOutboxSize = 512e6

// Load reads a config and the maps that it names. Each path is a file or a folder of files; later files lie over
// earlier ones, and the environment over them all. Its error lists every mistake.
func Load(paths []string, scope Scope) (*Config, error) {
	c := newChecker(paths)
	layers := readLayers(c, paths)
	if layers == nil {
		return nil, c.Err()
	}
	return build(c, merge(c, layers), scope)
}

// Parse is Load for a config that is in no file. Paths in it count from the working directory.
func Parse(name string, data []byte) (*Config, error) { return ParseWithMaps(name, data, nil) }

// ParseWithMaps is Parse with map files that are not on the disk.
func ParseWithMaps(name string, data []byte, mapFiles fs.FS) (*Config, error) {
	c := newChecker(nil)
	c.mapFiles = mapFiles
	layer := yamlfile.Parse(name, data, &c.Problems)
	if layer == nil {
		return nil, c.Err()
	}
	return build(c, merge(c, []*yamlfile.Node{layer}), Whole)
}

// Device returns the device of that name and its bus, or nil. A computed device has the zero Bus.
func (c *Config) Device(name string) (*collector.Device, collector.Bus) {
	for _, bus := range c.Buses {
		for _, d := range bus.Devices {
			if d.Name == name {
				return d, bus
			}
		}
	}
	for _, d := range c.Computed {
		if d.Name == name {
			return d, collector.Bus{}
		}
	}
	return nil, collector.Bus{}
}

// Devices lists all devices, the computed ones last.
func (c *Config) Devices() (devices []*collector.Device) {
	for _, bus := range c.Buses {
		devices = append(devices, bus.Devices...)
	}
	return append(devices, c.Computed...)
}

// DeviceNames lists all devices.
func (c *Config) DeviceNames() (names []string) {
	for _, d := range c.Devices() {
		names = append(names, d.Name)
	}
	return names
}

func build(c *checker, merged *yamlfile.Node, scope Scope) (*Config, error) {
	root := yamlfile.Enabled[file](merged, c.environment.lookup)
	secrets := yamlfile.Secrets[file](merged, c.environment.lookup)
	whole := root
	if scope == BusesOnly {
		root = root.Without("influxdb", "mqtt", "http", "notify", "heartbeat", "alerts", "backup")
	}
	expandVariables(c, root)
	var f file
	yamlfile.Decode("the config", root, &f, &c.Problems)

	config := &Config{
		Secrets:    secrets,
		Site:       cmp.Or(f.Site, "default"),
		DataDir:    loadDataDir(c, &f),
		OutboxSize: cmp.Or(int64(f.Outbox.MaxSize), defaultOutboxSize),
	}
	c.checkName("site", config.Site, f.Source, "site")
	config.Title = loadTitle(c, f.Source)
	config.Zone = loadZone(c, &f)
	config.Tags = loadSiteTags(c, &f)
	if f.Units == "us" {
		config.Units = decode.US
	}
	devices := newDeviceLoader(c, &f)
	names := deviceNamesIn(&f)
	c.switchedOff = switchedOffDevices(merged, names)
	config.Buses = loadBuses(c, &f, config.Units, devices)
	config.Computed = devices.loadComputed(config)
	checkComputedInputs(c, config)
	config.InfluxDB = loadInfluxDB(c, f.InfluxDB, f.Link == "metered")
	config.MQTT = loadMQTT(c, f.MQTT, f.Link == "metered")
	warnOfMeteredCommands(c, config)
	config.Notify = loadNotify(c, &f, names)
	config.Heartbeat = loadHeartbeat(c, f.Heartbeat, config)
	config.Backup = loadBackup(c, f.Backup, config.DataDir)
	config.Alerts = alertLoader{c, names, config.Devices()}.load(&f)
	if root.Get("http") != nil {
		http := cmp.Or(f.HTTP, &httpFile{})
		config.Listen = loadListen(c, http)
		config.Page = loadPage(c, http, config.Listen)
	}
	if scope == BusesOnly {
		config.markDestinations(whole)
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	config.Warnings, config.FieldConflicts = c.warnings, devices.fieldConflicts
	return config, nil
}

// markDestinations gives each destination that is written an empty section, so that a command queues its events for it.
func (c *Config) markDestinations(root *yamlfile.Node) {
	if root.Get("influxdb").Get("url") != nil {
		c.InfluxDB = &InfluxDB{}
	}
	if root.Get("mqtt").Get("url") != nil {
		c.MQTT = &MQTT{}
	}
	if root.Get("notify").Items() != nil {
		c.Notify = []Notify{{}}
	}
}
