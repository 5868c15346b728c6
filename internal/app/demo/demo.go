// Package demo is the simulated boiler room of `collector demo`, and its past week.
package demo

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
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

// Plant is two simulated lines on loopback.
type Plant struct {
	devices   map[int]*simulator.Device
	endpoints []*simulator.Endpoint
	buses     []collector.Bus
	// weekStart is when the past week began. While Past replays it, past is the plant's clock; after that it is nil.
	weekStart    time.Time
	past         atomic.Pointer[time.Time]
	firstLockout time.Duration
}

// Start builds the plant a week ago. Past brings it to the present.
func Start(firstLockout time.Duration) (*Plant, error) {
	p := &Plant{devices: map[int]*simulator.Device{}, weekStart: time.Now().Add(-week), firstLockout: firstLockout}
	p.past.Store(&p.weekStart)
	others := []*simulator.Device{newDevice(simulator.TR440, 4, p.now), newDevice(simulator.NVAVM2, 5, p.now)}
	for _, devices := range [][]*simulator.Device{NewBurners(p.now), others} {
		for _, d := range devices {
			p.devices[d.Address()] = d
		}
		endpoint, err := simulator.NewLine(simulator.LineOptions{}, devices...).ListenRTUOverTCP("127.0.0.1:0")
		if err != nil {
			p.Close()
			return nil, err
		}
		p.endpoints = append(p.endpoints, endpoint)
	}
	return p, nil
}

func (p *Plant) now() time.Time {
	if past := p.past.Load(); past != nil {
		return *past
	}
	return time.Now()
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
	if os.Getenv("COLLECTOR_MQTT_URL") != "" {
		text += "mqtt: {home_assistant: true}\n"
	}
	c, err := config.Parse("the demo's config", []byte(text))
	if err == nil {
		p.buses = c.Buses
	}
	return c, err
}

// Past replays the week, and gives a sink a reading of each device for each minute.
// It must be called before the plant is polled; later calls do nothing.
func (p *Plant) Past(sink collector.Sink) {
	if p.past.Load() == nil {
		return
	}
	var reads []collector.PlannedRead
	decoders := map[*collector.Device]*decode.Decoder{}
	for _, bus := range p.buses {
		for _, r := range bus.Plan().Reads {
			if decoders[r.Device] == nil {
				decoders[r.Device] = decode.New(r.Device.Map.Points, r.Device.Options)
			}
			if feedsATrend(r, decoders[r.Device]) {
				reads = append(reads, r)
			}
		}
	}
	var samples []decode.Sample
	tables := map[devicemaps.Table]simulator.Table{
		devicemaps.Holding: simulator.Holding, devicemaps.Input: simulator.Input,
	}
	for age := time.Duration(0); age < week; age += time.Minute {
		p.past.Store(new(p.weekStart.Add(age)))
		for _, r := range reads {
			words := p.devices[r.Device.Address].Get(tables[r.Table], uint16(r.Address), uint16(r.Count))
			samples = decoders[r.Device].Decode(samples[:0], r.Points, r.Address, words)
			sink.Reading(collector.Reading{Device: r.Device, Time: p.now(), Samples: samples})
		}
	}
	p.past.Store(nil)
	p.devices[1].ScheduleStory(simulator.SafetyLoopOpens, p.firstLockout)
}

// feedsATrend reports whether a read holds a point with a trend, or the unit of one.
func feedsATrend(r collector.PlannedRead, decoder *decode.Decoder) bool {
	for _, point := range r.Points {
		if point.Show == devicemaps.Headline || decoder.Follows(point) {
			return true
		}
	}
	return false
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
