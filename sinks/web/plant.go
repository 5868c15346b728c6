package web

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

const (
	mostCards = 10000
	// mostLockoutsNamed bounds the banner, and mostMatchesShown a card in a search.
	mostLockoutsNamed = 5
	mostMatchesShown  = 8
)

// plantPages serves the devices, with their latest values and their alerts.
type plantPages struct {
	config     Config
	plant      sinks.Plant
	sinkHealth func() []sinks.Health
	alerts     alertSources
	revision   func() int64
}

// plantView is what the page asks for all the time. Only the cards asked for carry values, so its size does not grow
// with the plant.
type plantView struct {
	Site    string `json:"site"`
	Version string `json:"version"`
	// Now is the collector's clock in Unix milliseconds.
	Now      int64 `json:"now"`
	Revision int64 `json:"revision"`
	// Titles changes when a device's title does.
	Titles   string `json:"titles,omitempty"`
	Devices  int    `json:"devices"`
	Online   int    `json:"online"`
	Offline  int    `json:"offline"`
	Warnings int    `json:"warnings"`
	// Troubles counts the buses and sinks that have a problem.
	Troubles  int      `json:"troubles"`
	Lockouts  int      `json:"lockouts"`
	LockedOut []string `json:"locked_out"`
	// Causes has the lockout of each of LockedOut.
	Causes []alert `json:"causes"`
	// Matches counts the devices that the search finds, of which Cards are the first.
	Matches int          `json:"matches"`
	Cards   []deviceView `json:"cards"`
}

type deviceView struct {
	Name               string `json:"name"`
	Model              string `json:"model"`
	Firmware           string `json:"firmware,omitempty"`
	Bus                string `json:"bus"`
	Address            int    `json:"address"`
	Status             string `json:"status"`
	Problem            string `json:"problem,omitempty"`
	RemoteWithoutLease bool   `json:"remote_without_lease,omitempty"`
	// LastSeen is in Unix milliseconds.
	LastSeen int64       `json:"last_seen,omitempty"`
	Alerts   []alert     `json:"alerts"`
	Values   []valueView `json:"values"`
	// Found counts the values that match a search for points.
	Found int `json:"found,omitempty"`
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
func (pages *plantPages) viewDevice(d *collector.Device, health deviceHealth, values latest) deviceView {
	view := deviceView{
		Name: d.Name, Model: strings.TrimSpace(d.Map.Vendor + " " + d.Map.Model), Bus: health.bus, Address: d.Address,
		Status: health.Status, Problem: health.Problem, RemoteWithoutLease: health.RemoteWithoutLease,
		Alerts: pages.alerts.of(d, values),
	}
	if view.Model == "" {
		view.Model = d.Map.Name
	}
	if view.Status == "" {
		view.Status = collector.StatusStarting
	}
	if firmware := values.of(d.Map.FirmwarePoint); firmware.Good() {
		view.Firmware = display(&firmware)
	}
	if !health.LastSeen.IsZero() {
		view.LastSeen = health.LastSeen.UnixMilli()
	}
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

func (pages *plantPages) serveDevice(w http.ResponseWriter, r *http.Request) *refusal {
	d, refused := deviceParameter(r, pages.plant)
	if refused != nil {
		return refused
	}
	values := pages.plant.Values(d.Name)
	view := pages.viewDevice(d, healthByDevice(pages.plant.Health())[d.Name], values)
	view.Values = viewValues(d, values, pages.config.Units)
	writeJSON(w, http.StatusOK, view)
	return nil
}

func (pages *plantPages) servePlant(w http.ResponseWriter, r *http.Request) *refusal {
	limit, refused := numberParameter(r, "limit", 24, 0, mostCards)
	if refused != nil {
		return refused
	}
	type card struct {
		deviceView
		device *collector.Device
		points map[string]bool
	}
	var cards []card
	buses, search := pages.plant.Health(), newSearch(r.FormValue("q"))
	view, health := pages.newPlantView(buses), healthByDevice(buses)
	for _, d := range pages.plant.Devices() {
		values := pages.plant.Values(d.Name)
		device := pages.viewDevice(d, health[d.Name], values)
		view.count(&device)
		if points, found := search.in(d, &device, values); found {
			cards = append(cards, card{device, d, points})
		}
	}
	slices.SortStableFunc(cards, func(a, b card) int { return b.urgency() - a.urgency() })
	view.Matches = len(cards)
	for _, c := range cards[:min(limit, len(cards))] {
		values := latest(pages.plant.Values(c.Name))
		if c.points == nil {
			values = cardValues(c.device, values)
		} else {
			values = matchingValues(values, c.points)
			c.Found, values = len(values), values[:min(mostMatchesShown, len(values))]
		}
		c.Values = viewValues(c.device, values, pages.config.Units)
		view.Cards = append(view.Cards, c.deviceView)
	}
	writeJSON(w, http.StatusOK, view)
	return nil
}

func (pages *plantPages) newPlantView(buses []collector.BusHealth) plantView {
	view := plantView{
		Site: pages.config.Site, Version: pages.config.Version, Now: time.Now().UnixMilli(), Revision: pages.revision(),
		Titles: titlesVersion(pages.plant.Devices()), LockedOut: []string{}, Causes: []alert{}, Cards: []deviceView{},
	}
	for _, b := range buses {
		if b.Problem != "" {
			view.Troubles++
		}
	}
	for _, sink := range pages.sinkHealth() {
		if sink.Problem != "" {
			view.Troubles++
		}
	}
	return view
}

func (v *plantView) count(d *deviceView) {
	v.Devices++
	switch d.Status {
	case collector.StatusOnline:
		v.Online++
	case collector.StatusOffline:
		v.Offline++
	}
	if d.lockedOut() {
		v.Lockouts++
		if v.Lockouts <= mostLockoutsNamed {
			v.LockedOut, v.Causes = append(v.LockedOut, d.Name), append(v.Causes, d.Alerts[0])
		}
	} else if d.hasWarning() {
		v.Warnings++
	}
}
