package main

import (
	"fmt"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

func (b *bench) startTelegraf(config string) (*process, error) {
	dir, err := b.folder("telegraf")
	if err != nil {
		return nil, err
	}
	return start(dir, config, b.telegraf, "--config")
}

// telegrafOutput sends one gzipped batch a second, as the collector does. The buffer is in memory,
// which is Telegraf's cheapest, though a crash loses it.
func telegrafOutput(r *receiver, batch, buffer int) string {
	return fmt.Sprintf(`[agent]
interval = "1s"
flush_interval = "1s"
metric_batch_size = %d
metric_buffer_limit = %d
omit_hostname = true
quiet = true
skip_processors_after_aggregators = true

[[outputs.influxdb_v2]]
urls = [%q]
token = "bench"
organization = "bench"
bucket = "bench"
content_encoding = "gzip"
timeout = "30s"
`, batch, buffer, r.URL)
}

// telegrafFleet reads each device in one request, over a connection that stays open.
func telegrafFleet(r *receiver, urls []string, bufferedSeconds int) string {
	var fields, config strings.Builder
	for register := range registers {
		fmt.Fprintf(&fields, "{address=%d,name=\"value%d\",type=\"INT16\",scale=0.1},", register, register)
	}
	config.WriteString(telegrafOutput(r, max(1000, len(urls)), max(2000, len(urls)*bufferedSeconds)))
	for i, url := range urls {
		fmt.Fprintf(&config, `
[[inputs.modbus]]
name = "device%d"
controller = %q
timeout = "5s"
configuration_type = "request"
exclude_register_type_tag = true
[[inputs.modbus.request]]
slave_id = 1
register = "holding"
measurement = %q
fields = [%s]
`, i, url, fleetMeasurement, fields.String())
	}
	return config.String()
}

// telegrafLine reads a lone device in the cheapest legal requests, round after round with no idle time.
//
// It has one instance, as an instance per tier collides on the line. Repeating the fast requests within a round
// gains nothing, since a round's values get one timestamp and leave together. It is spared the constants.
func telegrafLine(r *receiver, bus collector.Bus) string {
	device := *bus.Devices[0]
	// With periods that the line can keep, the plan has no second read of the phase, which Telegraf would refuse.
	device.Poll, device.Tiers = devicemaps.Periods{time.Minute, time.Minute, time.Minute}, map[string]devicemaps.Tier{}
	for _, p := range device.Points() {
		if p.Tier != devicemaps.Constant {
			device.Tiers[p.Name] = devicemaps.Fast
		}
	}
	bus.Devices = []*collector.Device{&device}
	var config strings.Builder
	fmt.Fprintf(&config, `%s
[[inputs.modbus]]
name = "burner"
interval = "10ms"
controller = "file://%s"
baud_rate = %d
data_bits = 8
parity = "N"
stop_bits = 1
timeout = "1s"
configuration_type = "request"
[inputs.modbus.workarounds]
pause_between_requests = "20ms"
`, telegrafOutput(r, 1000, 2000), strings.TrimPrefix(bus.URL, "rtu://"), bus.Baud)
	for _, read := range bus.Plan().Reads {
		if read.Period == 0 {
			continue
		}
		fmt.Fprintf(&config, "[[inputs.modbus.request]]\nslave_id = %d\nregister = \"holding\"\nfields = [", device.Address)
		for address := read.Address; address < read.Address+read.Count; address++ {
			fmt.Fprintf(&config, "{address=%d,name=\"register%d\",type=\"UINT16\"},", address, address)
		}
		config.WriteString("]\n")
	}
	return config.String()
}
