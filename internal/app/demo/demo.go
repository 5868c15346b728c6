// Package demo is the simulated boiler room of `collector demo`, and its past.
package demo

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/simulator"
)

const configText = `
site: demo
data_dir: %q
http: {listen: %q}
buses:
  - name: boiler-room
    url: %s
    baud: 19200
    parity: even
    devices:
      - {name: boiler1, map: lmv5, address: 1}
      - {name: boiler2, map: lmv3, address: 2, options: {fuel0_unit: m3}}
      - {name: boiler3, map: lmv6, address: 3}
  - name: plant-room
    url: %s
    baud: 19200
    parity: even
    devices:
      - {name: transformer, map: tr440, address: 4}
      - {name: air1, map: nvav-m2, address: 5, options: {flow_unit: m3/h}}
`

// Plant is three simulated lines on loopback.
type Plant struct {
	// devices are by address.
	devices   map[int]*device
	endpoints []*simulator.Endpoint
	// buses are those that have a past.
	buses []collector.Bus
	// weekStart is when the past week began.
	weekStart    time.Time
	replayOnce   sync.Once
	firstLockout time.Duration
	zone         *time.Location
	// books are by address, and exist from Past to PastLogbook.
	books map[int]*pastBook
}

// device has a clock of its own, so that all can replay their week side by side.
type device struct {
	*simulator.Device
	// past is the device's time until it has reached the present, and then nil.
	past atomic.Pointer[time.Time]
}

func (d *device) now() time.Time {
	if past := d.past.Load(); past != nil {
		return *past
	}
	return time.Now()
}

// Start builds the plant a week ago. Past brings it to the present.
func Start(firstLockout time.Duration) (*Plant, error) {
	p := &Plant{devices: map[int]*device{}, weekStart: time.Now().Add(-week), firstLockout: firstLockout}
	for _, addresses := range [][]int{{1, 2, 3}, {4, 5}} {
		var devices []*simulator.Device
		for _, address := range addresses {
			d := &device{}
			d.past.Store(&p.weekStart)
			d.Device = newDevice(address, d.now)
			p.devices[address] = d
			devices = append(devices, d.Device)
		}
		endpoint, err := simulator.NewLine(simulator.LineOptions{}, devices...).ListenRTUOverTCP("127.0.0.1:0")
		if err != nil {
			p.Close()
			return nil, err
		}
		p.endpoints = append(p.endpoints, endpoint)
	}
	if err := p.startMeters(); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// Close stops serving the lines.
func (p *Plant) Close() {
	for _, endpoint := range p.endpoints {
		endpoint.Close()
	}
}

// Config returns a config that collects from the plant, with the environment's overrides.
func (p *Plant) Config(dataDir, listen string) (*config.Config, error) {
	text := fmt.Sprintf(configText, dataDir, listen, p.endpoints[0].URL(), p.endpoints[1].URL())
	text += fmt.Sprintf(metersText, p.endpoints[2].URL())
	if os.Getenv("COLLECTOR_MQTT_URL") != "" {
		text += "mqtt: {home_assistant: true}\n"
	}
	c, err := config.ParseWithMaps("the demo's config", []byte(text), meterMaps)
	if err == nil {
		p.buses = c.Buses[:2]
		p.zone = c.Zone
	}
	return c, err
}

// BurnerBus returns the bus of NewBurners, as the demo's config has it, but with no address that answers.
func BurnerBus() (collector.Bus, error) {
	c, err := config.Parse("the demo's config",
		fmt.Appendf(nil, configText, "unused", "127.0.0.1:0", "rtuovertcp://127.0.0.1:1", "rtuovertcp://127.0.0.1:2"))
	if err != nil {
		return collector.Bus{}, err
	}
	return c.Buses[0], nil
}
