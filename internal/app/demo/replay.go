package demo

import (
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/simulator"
)

// Past replays the week, and gives a sink each device's points for each minute.
// It must be called before the plant is polled; later calls do nothing.
func (p *Plant) Past(sink collector.Sink) {
	p.replayOnce.Do(func() {
		p.openBooks()
		var replaying sync.WaitGroup
		for address := range p.devices {
			replaying.Go(func() { p.replay(sink, week, time.Minute, address) })
		}
		replaying.Wait()
		for _, d := range p.devices {
			d.past.Store(nil)
		}
		p.devices[1].ScheduleStory(simulator.SafetyLoopOpens, p.firstLockout)
	})
}

// seldom is how often a replay takes the slow and constant points. A trend holds their values in between.
const seldom = 10 * time.Minute

var tables = map[devicemaps.Table]simulator.Table{
	devicemaps.Holding: simulator.Holding,
	devicemaps.Input:   simulator.Input,
}

// replay reads some devices at intervals from the start of the week, straight from their registers.
func (p *Plant) replay(sink collector.Sink, span, interval time.Duration, addresses ...int) {
	var all, often, fast []collector.PlannedRead
	decoders := map[*collector.Device]*decode.Decoder{}
	for _, bus := range p.buses {
		for _, r := range bus.Plan().Reads {
			if !slices.Contains(addresses, r.Device.Address) {
				continue
			}
			if decoders[r.Device] == nil {
				decoders[r.Device] = decode.New(r.Device.Map.Points, r.Device.Options)
			}
			all = append(all, r)
			if slices.ContainsFunc(r.Points, tellsOfARun) {
				fast = append(fast, r)
			}
			if slices.ContainsFunc(r.Points, func(point *devicemaps.Point) bool {
				return r.Device.Tier(point) < devicemaps.Slow || point.Show == devicemaps.Headline
			}) {
				often = append(often, r)
			}
		}
	}
	var samples []decode.Sample
	for age, step := time.Duration(0), interval; age < span; age += step {
		now := p.weekStart.Add(age)
		if age >= week-closeSpan && p.books[addresses[0]] != nil {
			step = p.devices[addresses[0]].closeStep(age)
		}
		reads := often
		if age%seldom == 0 {
			reads = all
		} else if age%interval != 0 {
			reads = fast
		}
		for _, r := range reads {
			d := p.devices[r.Device.Address]
			d.past.Store(&now)
			words := d.Get(tables[r.Table], uint16(r.Address), uint16(r.Count))
			samples = decoders[r.Device].Decode(samples[:0], r.Points, r.Address, words)
			if age%interval == 0 {
				sink.Reading(collector.Reading{Device: r.Device, Time: now, Samples: samples})
			}
			if b := p.books[r.Device.Address]; b != nil {
				b.take(now, samples, p.weekStart.Add(week-closeSpan))
			}
		}
	}
}
