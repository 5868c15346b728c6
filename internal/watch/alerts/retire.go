package alerts

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"

	"modbus-collector/internal/watch/alerts/rules"
)

// watchedKey holds the names of the watched devices, so that a start can tell which have left. Its JSON is part of the
// store's format.
const watchedKey = "alerts/"

// retire ends the alerts of the devices that are no longer watched. The caller holds m.mu.
func (m *Monitor) retire() {
	stored := m.store.Load(watchedKey)
	var before []string
	_ = json.Unmarshal(stored, &before) // there is none at first
	for _, name := range before {
		if m.devices[name] != nil {
			continue
		}
		if state, news := rules.Retire(name, m.store.Load(stateKey(name)), m.plant.Stamp); len(news) > 0 {
			m.store.Commit(stateKey(name), state, news)
		}
	}
	if names, _ := json.Marshal(slices.Sorted(maps.Keys(m.devices))); !bytes.Equal(names, stored) { // texts always encode
		m.store.Commit(watchedKey, names, nil)
	}
}
