// Package checkup tries everything that a config names, for `collector check --connect`.
// A probe tells no phone, changes no device and leaves nothing that a dashboard shows.
package checkup

import (
	"context"
	"iter"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/base/finding"
)

// Result is the finding about one thing, such as "device boiler1".
type Result struct {
	Thing string
	finding.Finding
}

// probe tries one thing, or one bus with its devices.
type probe func(context.Context) []Result

func single(thing string, try func(context.Context) finding.Finding) probe {
	return func(ctx context.Context) []Result { return []Result{{thing, try(ctx)}} }
}

// Run starts all probes at once, and yields their results in a fixed order. It ends early with the context.
func Run(ctx context.Context, c *config.Config) iter.Seq[Result] {
	return func(yield func(Result) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var pending []chan []Result
		for _, try := range probesOf(c, inspectDataDir(ctx, c.DataDir)) {
			done := make(chan []Result, 1)
			go func() { done <- try(ctx) }()
			pending = append(pending, done)
		}
		for _, done := range pending {
			for _, result := range <-done {
				if ctx.Err() != nil || !yield(result) {
					return
				}
			}
		}
	}
}

func probesOf(c *config.Config, data dataDir) (probes []probe) {
	for _, bus := range c.Buses {
		probes = append(probes, busProbe(c.DataDir, bus))
	}
	if c.InfluxDB != nil {
		probes = append(probes, influxProbes(c, data.running)...)
	}
	if c.MQTT != nil {
		probes = append(probes, mqttProbes(c, data.running)...)
	}
	for _, n := range c.Notify {
		probes = append(probes, notifyProbe(n))
	}
	if c.Heartbeat != nil {
		probes = append(probes, heartbeatProbe(c.Heartbeat, data.running))
	}
	probes = append(probes, storeProbe(data), diskProbe(c))
	if c.Backup != nil {
		probes = append(probes, backupProbe(c.Backup.To, data.running))
	}
	return append(probes, clockProbe(c, data.newestEvent))
}
