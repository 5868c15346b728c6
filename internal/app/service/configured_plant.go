package service

import (
	"modbus-collector/collector"
	"modbus-collector/sinks"
)

// configuredPlant has the config's devices also while the buses are starting or stopping, when the collector has none.
// An event that is delivered then still needs its device's tags.
type configuredPlant struct {
	sinks.Plant
	outputs *outputs
}

func (p configuredPlant) Devices() []*collector.Device { return p.outputs.current().Devices() }
