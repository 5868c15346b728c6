// Package alerts runs the alert rules on the collector's readings, events and health, and stores what they decide.
package alerts

import (
	"bytes"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/watch/alerts/rules"
	"modbus-collector/sinks"
)

const (
	checkEvery = time.Second
	// saveEvery spares an SD card: a crash costs that much of the learned flame levels.
	saveEvery = time.Hour
)

// Store keeps the rules' state and the open alerts, and has the events that the rules count.
type Store interface {
	collector.Store
	problem.Source
	// EachEvent visits the stored events of a kind that are not older than a time, in the order in which they came.
	EachEvent(kind string, since time.Time, visit func(clock.Moment, *collector.Event))
}

// Plant is the running collector. *collector.Collector is one.
type Plant interface {
	sinks.Plant
	Stamp(*collector.Event)
}

// Monitor watches all devices and outputs, and gives the rules the monotonic clock. It is safe for concurrent use.
type Monitor struct {
	store        Store
	plant        Plant
	outputHealth func() []sinks.Health
	clock        *clock.Clock

	// configuring is taken before mu. Only it is held while the event log is read.
	configuring sync.Mutex

	mu sync.Mutex
	// settings and units change only under both locks. settings is nil before Configure.
	settings *rules.Settings
	units    decode.Units
	devices  map[string]*watched
	outputs  rules.Outputs
	halted   bool

	stop, stopped chan struct{}
}

type watched struct {
	*rules.Device
	config *collector.Device
	id     string
	// followed is the list that the rules last took.
	followed *problem.List
}

// Start returns a monitor that watches nothing yet: see Configure.
func Start(store Store, plant Plant, outputHealth func() []sinks.Health, c *clock.Clock) *Monitor {
	m := &Monitor{
		store: store, plant: plant, outputHealth: outputHealth, clock: c,
		stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	go m.run()
	return m
}

// Stop stores what was learned. No alert begins or ends after it.
func (m *Monitor) Stop() {
	close(m.stop)
	<-m.stopped
	m.mu.Lock()
	defer m.mu.Unlock()
	m.saveLearned()
	m.halted = true
}

// Reading takes what a bus has read. It never blocks.
func (m *Monitor) Reading(r collector.Reading) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if w := m.devices[r.Device.Name]; w != nil && w.config == r.Device && !m.halted {
		w.Reading(time.Now(), r.Samples)
		if w.HasNews() {
			m.save(w)
		}
	}
}

// Event takes a stored event. It never blocks.
func (m *Monitor) Event(e collector.Event) {
	m.mu.Lock()
	defer m.mu.Unlock()
	w := m.devices[e.Device]
	if w == nil || w.id != e.DeviceID || m.halted {
		return
	}
	m.follow(w, m.store.Problems())
	w.Event(m.clock.Moment(), &e)
	if e.Kind == collector.EventReplaced {
		w.Replaced()
	}
	if e.Kind == collector.EventReplaced || w.HasNews() {
		m.save(w)
	}
}

func (m *Monitor) run() {
	defer close(m.stopped)
	check, save := time.Tick(checkEvery), time.Tick(saveEvery)
	for {
		select {
		case <-m.stop:
			return
		case <-check:
			m.checkDevices(withComputed(m.plant.Health(), m.plant.Devices()))
			m.checkOutputs(m.outputHealth())
		case <-save:
			m.mu.Lock()
			m.saveLearned()
			m.mu.Unlock()
		}
	}
}

// withComputed adds a bus for the computed devices, so that their rules are checked like any other's.
func withComputed(buses []collector.BusHealth, devices []*collector.Device) []collector.BusHealth {
	var computed []collector.DeviceHealth
	for _, d := range devices {
		if d.IsComputed() {
			computed = append(computed, collector.DeviceHealth{Name: d.Name, Status: collector.StatusOnline})
		}
	}
	if computed == nil {
		return buses
	}
	return append(buses, collector.BusHealth{Devices: computed})
}

func (m *Monitor) checkDevices(buses []collector.BusHealth) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now, timeline, list := time.Now(), m.clock.Timeline(), m.store.Problems()
	var onBus []*rules.Device
	for i := range buses {
		bus := &buses[i]
		// During a reload, health can have a device that is not watched yet.
		bus.Devices = slices.DeleteFunc(bus.Devices, func(d collector.DeviceHealth) bool { return m.devices[d.Name] == nil })
		onBus = onBus[:0]
		for _, d := range bus.Devices {
			m.follow(m.devices[d.Name], list)
			onBus = append(onBus, m.devices[d.Name].Device)
		}
		rules.CheckBus(now, timeline, bus, onBus)
		for _, d := range bus.Devices {
			if w := m.devices[d.Name]; w.HasNews() {
				m.save(w)
			}
		}
	}
}

func (m *Monitor) checkOutputs(health []sinks.Health) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.settings == nil {
		return
	}
	outputs := make([]rules.Output, len(health))
	for i, h := range health {
		outputs[i] = rules.Output{Name: h.Name, Failure: h.Problem, Check: h.Check}
	}
	m.commit("", nil, m.outputs.Check(time.Now(), m.settings, outputs, m.store.Problems().Alerts("")))
}

// follow gives a device's rules the list, unless their device's name has gone to another in a reload.
func (m *Monitor) follow(w *watched, list *problem.List) {
	if list == w.followed || list.DeviceID(w.config.Name) != w.id {
		return
	}
	hadLearned := w.HasLearned()
	w.followed = list
	w.Follow(list)
	if w.HasNews() || w.HasLearned() != hadLearned {
		m.save(w)
	}
}

func (m *Monitor) saveLearned() {
	for _, w := range m.devices {
		if w.HasLearned() {
			m.save(w)
		}
	}
}

// save stores a device's state together with its news.
func (m *Monitor) save(w *watched) {
	news := w.News()
	for i := range news {
		news[i].DeviceID = w.id
	}
	state := w.State()
	if bytes.Equal(state, m.store.Load(stateKey(w.id))) {
		state = nil
	}
	m.commit(stateKey(w.id), state, news)
}

func (m *Monitor) commit(key string, state []byte, events []collector.Event) {
	for i := range events {
		m.plant.Stamp(&events[i])
	}
	if state != nil || len(events) > 0 {
		m.store.Commit(key, state, events)
	}
}

// stateKey is no device's id, since those have no slash.
func stateKey(deviceID string) string { return "alerts/" + deviceID }
