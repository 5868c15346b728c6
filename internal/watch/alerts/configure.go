package alerts

import (
	"reflect"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/watch/alerts/rules"
)

// Configure takes the plant's devices as they are now, and sets the rules. The problem list must have those devices.
// A device goes on untouched if neither it nor the rules have changed.
func (m *Monitor) Configure(settings rules.Settings, units decode.Units) {
	m.configuring.Lock()
	defer m.configuring.Unlock()
	m.mu.Lock()
	same := units == m.units && reflect.DeepEqual(&settings, m.settings)
	m.settings, m.units = &settings, units
	m.mu.Unlock()
	m.startDevices(same)
}

// startDevices fills the counts of new devices from the event log. The caller holds m.configuring.
func (m *Monitor) startDevices(keepUnchanged bool) {
	fresh := m.replaceDevices(m.plant.Devices(), keepUnchanged)
	if len(fresh) == 0 {
		return
	}
	for kind, within := range m.settings.Counted() {
		m.store.EachEvent(kind, m.clock.Now().Add(-within), func(at clock.Moment, e *collector.Event) {
			m.mu.Lock()
			defer m.mu.Unlock()
			if w := fresh[e.DeviceID]; w != nil {
				w.Event(at, e)
			}
		})
	}
}

// replaceDevices returns, by id, those that start anew. The caller holds m.configuring.
func (m *Monitor) replaceDevices(devices []*collector.Device, keepUnchanged bool) (fresh map[string]*watched) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.saveLearned()
	m.commit("", nil, m.store.Problems().EndOrphanedAlerts())
	list, old := m.store.Problems(), m.devices
	m.devices, fresh = map[string]*watched{}, map[string]*watched{}
	for _, d := range devices {
		w, id := old[d.Name], list.DeviceID(d.Name)
		if id == "" { // a reload is under way, and ends with another call
			continue
		}
		if w == nil || w.config != d || w.id != id || !keepUnchanged {
			stored := m.store.Load(stateKey(id))
			w = &watched{Device: rules.NewDevice(d, m.settings, m.units, stored), config: d, id: id}
			fresh[id] = w
			m.follow(w, list)
			for _, v := range m.plant.Values(d.Name) { // a constant point is not read again
				w.Reading(time.Now(), []decode.Sample{v.Sample})
			}
			if w.HasNews() || stored != nil {
				m.save(w)
			}
		}
		m.devices[d.Name] = w
	}
	return fresh
}
