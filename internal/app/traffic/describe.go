// Package traffic joins captures to configs and maps: it describes a config's buses for a capture, finds the values
// and the devices in one, and writes the config for its replay.
package traffic

import (
	"path/filepath"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/capture"
)

// Describe returns what a capture says of each of a config's buses.
func Describe(c *config.Config) (buses []capture.Bus) {
	for _, b := range c.Buses {
		bus := capture.Bus{
			Name: b.Name, URL: b.URL, Baud: b.Baud, Parity: b.Parity, StopBits: b.StopBits, Timeout: b.Timeout,
			ListenOnly: b.ListenOnly,
		}
		if c.Units == decode.US {
			bus.Units = "us"
		}
		for _, d := range b.Devices {
			bus.Devices = append(bus.Devices, describeDevice(d))
			bus.HasBurner = bus.HasBurner || d.Map.Lockout != nil
		}
		buses = append(buses, bus)
	}
	return buses
}

func describeDevice(d *collector.Device) capture.Device {
	described := capture.Device{
		Name: d.Name, Map: mapKey(d.Map), Address: d.Address, TrustMap: d.TrustMap, Options: d.Options, Exclude: d.Exclude,
		FaultTexts: capture.FaultTexts{File: absolute(d.Map.FaultTexts.Path), Encoding: d.Map.FaultTexts.Encoding},
		Poll:       map[string]time.Duration{}, Tiers: map[string]string{},
	}
	for tier, period := range d.Poll {
		if period != d.Map.Poll[tier] {
			described.Poll[devicemaps.Tier(tier).String()] = period
		}
	}
	for point, tier := range d.Tiers {
		described.Tiers[point] = tier.String()
	}
	return described
}

// mapKey returns what a config's `map` key says to get a map.
func mapKey(m *devicemaps.Map) string {
	switch {
	case len(m.Sources) == 0:
		return m.Name
	case m.Sources[0].BuiltIn:
		return m.Sources[0].Path
	}
	return absolute(m.Sources[0].Path)
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil && path != "" {
		return full
	}
	return path
}

// Watch returns collector.Options.Watch for a recorder that has the buses.
func Watch(recorder *capture.Recorder) collector.Watchers { return watchers{recorder} }

type watchers struct{ recorder *capture.Recorder }

func (w watchers) Watcher(bus collector.Bus) collector.Watcher {
	if line := w.recorder.Find(func(b *capture.Bus) bool { return b.Name == bus.Name }); line != nil {
		return line
	}
	return nil
}
