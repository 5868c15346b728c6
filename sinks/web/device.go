package web

import (
	"cmp"
	"net/http"
	"strings"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

type deviceView struct {
	Name               string `json:"name"`
	Model              string `json:"model"`
	Firmware           string `json:"firmware,omitempty"`
	Bus                string `json:"bus"`
	Address            int    `json:"address"`
	Status             string `json:"status"`
	Problem            string `json:"problem,omitempty"`
	Check              string `json:"check,omitempty"`
	RemoteWithoutLease bool   `json:"remote_without_lease,omitempty"`
	activity
	// LastSeen is in Unix milliseconds. SilentSince stands in for it after a restart.
	LastSeen    int64       `json:"last_seen,omitempty"`
	SilentSince int64       `json:"silent_since,omitempty"`
	Alerts      []alert     `json:"alerts"`
	Values      []valueView `json:"values"`
	// Found counts the values that match a search for points.
	Found int `json:"found,omitempty"`
	// Problems are given only for a device's own page.
	Problems []problemView `json:"problems,omitempty"`
}

// deviceHealth also names the device's bus.
type deviceHealth struct {
	bus string
	collector.DeviceHealth
}

func healthByDevice(buses []collector.BusHealth) map[string]deviceHealth {
	all := map[string]deviceHealth{}
	for _, b := range buses {
		for _, d := range b.Devices {
			all[d.Name] = deviceHealth{b.Name, d}
		}
	}
	return all
}

// viewDevice leaves the values to its caller.
func (pages *plantPages) viewDevice(d *collector.Device, health deviceHealth, values snapshot) deviceView {
	view := deviceView{
		Name: d.Name, Model: modelOf(d.Map), Bus: health.bus, Address: d.Address,
		Status: health.Status, Problem: health.Problem, Check: health.Check,
		RemoteWithoutLease: health.RemoteWithoutLease, Alerts: pages.alerts.of(d, values),
	}
	if d.IsComputed() {
		view.Status = collector.StatusOnline
	} else if view.Status == "" {
		view.Status = collector.StatusStarting
	}
	if firmware := values.of(d.Map.FirmwarePoint); firmware.Good() {
		view.Firmware = display(&firmware)
	}
	if !health.LastSeen.IsZero() {
		view.LastSeen = health.LastSeen.UnixMilli()
	}
	view.activity = activityOf(d, &view, values)
	return view
}

func (v *deviceView) lockedOut() bool {
	return len(v.Alerts) > 0 && v.Alerts[0].Kind == collector.EventLockout
}

// hasWarning leaves out the problem of an offline device, which is counted as offline.
func (v *deviceView) hasWarning() bool {
	return len(v.Alerts) > 0 || v.RemoteWithoutLease || v.Problem != "" && v.Status != collector.StatusOffline
}

// urgency orders the cards, so that trouble is on the first screen of any plant.
func (v *deviceView) urgency() int {
	switch {
	case v.lockedOut():
		return 3
	case v.hasWarning():
		return 2
	case v.Status == collector.StatusOffline:
		return 1
	}
	return 0
}

// silentTimes looks up since when devices are offline. It keeps the answers, as open pages ask each second.
type silentTimes struct {
	archive Archive

	mu       sync.Mutex
	byDevice map[string]int64
}

func (s *silentTimes) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.byDevice)
}

// since gives the time for an offline device that has not answered in this run, and otherwise 0.
func (s *silentTimes) since(v *deviceView) int64 {
	if v.Status != collector.StatusOffline || v.LastSeen != 0 {
		return 0
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	since, known := s.byDevice[v.Name]
	if known {
		return since
	}
	newest := s.archive.Events(v.Name, []string{collector.EventOffline, collector.EventOnline}, time.Time{}, 1)
	if len(newest) > 0 && newest[0].Kind == collector.EventOffline {
		since = newest[0].Time.UnixMilli()
	}
	s.byDevice[v.Name] = since
	return since
}

func (pages *plantPages) serveDevice(w http.ResponseWriter, r *http.Request) *refusal {
	d, refused := deviceParameter(r, pages.plant)
	if refused != nil {
		return refused
	}
	values := snapshot(pages.plant.Values(d.Name))
	view := pages.viewDevice(d, healthByDevice(pages.plant.Health())[d.Name], values)
	search := newSearch(r.FormValue("q"), nil)
	switch match, found := search.within(d, &view, values); {
	case !found:
		values = nil
	case match.points != nil:
		values = search.values(match, values)
		view.Found = len(values)
	}
	view.Values = viewValues(d, values, pages.config.Units)
	view.SilentSince = pages.silent.since(&view)
	view.Problems = viewProblems(pages.config.Problems.Problems().Of(d.Name))
	writeJSON(w, http.StatusOK, view)
	return nil
}

func modelOf(m *devicemaps.Map) string {
	return cmp.Or(strings.TrimSpace(m.Vendor+" "+m.Model), m.Name)
}
