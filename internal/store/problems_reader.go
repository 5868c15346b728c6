package store

import (
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
)

// Problems returns what was open on these devices when the collector stopped, less the silences that are over by now.
func (r *Reader) Problems(devices []*collector.Device, now time.Time) *problem.List {
	entries := map[string][]byte{}
	for key, body := range r.state {
		if rest, isEntry := strings.CutPrefix(key, problemPrefix); isEntry {
			entries[rest] = body
		}
	}
	board := decodeBoard(entries, r.timeline)
	listed := StoredDevices(r, devices)
	for _, d := range listed {
		for _, e := range openInState(r, d) {
			if !board.HasOpen(&e) {
				board.Record(new(withDetails(r, d, e, now)))
			}
		}
	}
	for _, e := range board.List(listed).EndExpiredSilences(now) {
		board.Record(&e)
	}
	return board.List(listed)
}

// StoredDevices gives devices the ids that their names had when a collector last ran.
// It leaves out a name that has none.
func StoredDevices(s collector.Store, devices []*collector.Device) (listed []problem.Device) {
	for _, d := range devices {
		if id := collector.StoredDeviceID(s, d.Name); id != "" {
			listed = append(listed, problem.Device{ID: id, Name: d.Name, Map: d.Map})
		}
	}
	return listed
}
