// Package alerts runs the alert rules on the collector's readings, events and health, and stores what they decide.
package alerts

import (
	"bytes"
	"cmp"
	"reflect"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/watch/alerts/rules"
	"modbus-collector/sinks"
)

const (
	checkEvery = time.Second
	// saveEvery spares an SD card: a crash costs that much of the learned flame levels.
	saveEvery = time.Hour
)

// Store keeps the rules' state, and has the events that they count.
type Store interface {
	collector.Store
	// EachEvent visits the stored events of a kind that are not older than a time, in the order in which they came.
	EachEvent(kind string, since time.Time, visit func(*collector.Event))
}

// Plant is the running collector. *collector.Collector is one.
type Plant interface {
	sinks.Plant
	Stamp(*collector.Event)
}

// Monitor watches all devices, and gives the rules the monotonic clock. Its methods are safe for concurrent use.
type Monitor struct {
	store Store
	plant Plant
	clock sinks.Clock

	// configuring guards settings and units, and is taken before mu. Only it is held while the event log is read.
	configuring sync.Mutex
	settings    *rules.Settings // nil before Configure
	units       decode.Units

	mu sync.Mutex
	// stepped is the sum of the clock's steps that the times of standing alerts include.
	stepped time.Duration
	devices map[string]*watched
	halted  bool

	stop, stopped chan struct{}
}

type watched struct {
	*rules.Device
	config *collector.Device
	// raised holds the ids of the standing alerts that began in this run.
	raised []string
}

// Start returns a monitor that watches no device yet: see Configure.
func Start(store Store, plant Plant, clock sinks.Clock) *Monitor {
	m := &Monitor{
		store: store, plant: plant, clock: clock, stepped: clock.Stepped(), stop: make(chan struct{}),
		stopped: make(chan struct{}),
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
	m.followClock()
	m.saveLearned()
	m.halted = true
}

// Configure takes the plant's devices as they are now, and sets the rules.
// A device goes on untouched if neither it nor the rules have changed.
func (m *Monitor) Configure(settings rules.Settings, units decode.Units) {
	m.configuring.Lock()
	defer m.configuring.Unlock()
	same := units == m.units && reflect.DeepEqual(&settings, m.settings)
	m.settings, m.units = &settings, units
	m.startDevices(same)
}

// recount follows a step of the clock, by which the events of earlier runs have another age.
func (m *Monitor) recount() {
	m.configuring.Lock()
	defer m.configuring.Unlock()
	if m.settings != nil {
		m.startDevices(false)
	}
}

// startDevices fills the counts of new devices from the event log. The caller holds m.configuring.
func (m *Monitor) startDevices(keepUnchanged bool) {
	fresh := m.replaceDevices(m.plant.Devices(), keepUnchanged)
	if len(fresh) == 0 {
		return
	}
	now, wall := time.Now(), m.clock.Now()
	for kind, within := range m.settings.Counted() {
		m.store.EachEvent(kind, wall.Add(-within), func(e *collector.Event) {
			m.mu.Lock()
			defer m.mu.Unlock()
			if w := fresh[e.Device]; w != nil {
				w.Event(now.Add(-max(wall.Sub(e.Time), 0)), e)
			}
		})
	}
}

// replaceDevices returns those that start anew. The caller holds m.configuring.
func (m *Monitor) replaceDevices(devices []*collector.Device, keepUnchanged bool) (fresh map[string]*watched) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.followClock()
	m.saveLearned()
	old := m.devices
	m.devices, fresh = map[string]*watched{}, map[string]*watched{}
	for _, d := range devices {
		w := old[d.Name]
		if w == nil || w.config != d || !keepUnchanged {
			before := cmp.Or(w, &watched{})
			w = &watched{
				Device: rules.NewDevice(d, m.settings, m.units, m.store.Load(stateKey(d.Name))), config: d, raised: before.raised,
			}
			fresh[d.Name] = w
			for _, v := range m.plant.Values(d.Name) { // a constant point is not read again
				w.Reading(time.Now(), []decode.Sample{v.Sample})
			}
			if w.HasNews() || m.store.Load(stateKey(d.Name)) != nil {
				m.save(w)
			}
		}
		m.devices[d.Name] = w
	}
	m.retire()
	return fresh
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
	if w == nil || m.halted {
		return
	}
	w.Event(time.Now(), &e)
	if e.Kind == collector.EventReplaced {
		w.Replaced()
		m.save(w)
	}
}

// Standing implements sinks.Alerts.
func (m *Monitor) Standing(device string) []collector.Event {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.followClock()
	if w := m.devices[device]; w != nil {
		return w.Standing()
	}
	return nil
}

func (m *Monitor) run() {
	defer close(m.stopped)
	check, save := time.Tick(checkEvery), time.Tick(saveEvery)
	counted := m.clock.Stepped()
	for {
		select {
		case <-m.stop:
			return
		case <-check:
			if stepped := m.clock.Stepped(); stepped != counted {
				counted = stepped
				m.recount()
			}
			m.check(m.plant.Health())
		case <-save:
			m.mu.Lock()
			m.saveLearned()
			m.mu.Unlock()
		}
	}
}

func (m *Monitor) check(buses []collector.BusHealth) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.followClock()
	now := time.Now()
	var onBus []*rules.Device
	for i := range buses {
		bus := &buses[i]
		// During a reload, health can have a device that is not watched yet.
		bus.Devices = slices.DeleteFunc(bus.Devices, func(d collector.DeviceHealth) bool { return m.devices[d.Name] == nil })
		onBus = onBus[:0]
		for j := range bus.Devices {
			onBus = append(onBus, m.devices[bus.Devices[j].Name].Device)
		}
		rules.CheckBus(now, bus, onBus)
		for j, d := range onBus {
			if d.HasNews() {
				m.save(m.devices[bus.Devices[j].Name])
			}
		}
	}
}

func (m *Monitor) saveLearned() {
	for _, w := range m.devices {
		if w.HasLearned() {
			m.save(w)
		}
	}
}

// save stores a device's state together with its news, so that a crash neither loses nor repeats an alert.
func (m *Monitor) save(w *watched) {
	m.followClock()
	key, news := stateKey(w.config.Name), w.News(m.plant.Stamp)
	w.noteRaised(news)
	if state := w.State(); len(news) > 0 || !bytes.Equal(state, m.store.Load(key)) {
		m.store.Commit(key, state, news)
	}
}

// stateKey is no device's name, since those have no slash.
func stateKey(device string) string { return "alerts/" + device }
