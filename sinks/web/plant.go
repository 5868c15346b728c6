package web

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
	"modbus-collector/sinks/web/internal/access"
)

const (
	mostCards = 10000
	// mostLockoutsNamed bounds the banner, and mostMatchesShown a card in a search.
	mostLockoutsNamed   = 5
	mostMatchesShown    = 8
	usualProblemsListed = 5
)

// plantPages serves the devices, with their latest values and their alerts.
type plantPages struct {
	config     Config
	plant      sinks.Plant
	sinkHealth func() []sinks.Health
	alerts     alertSources
	revision   func() int64
	silent     *silentTimes
}

// plantView is what the page asks for all the time. Only the cards asked for carry values, so its size does not grow
// with the plant.
type plantView struct {
	Site    string `json:"site"`
	Title   string `json:"title,omitempty"`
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
	Troubles int `json:"troubles"`
	// FailingBuses also counts those with a second master or a Modbus TCP server that cannot listen,
	// and FailingOutputs those that lose data.
	FailingBuses   int      `json:"failing_buses"`
	FailingOutputs int      `json:"failing_outputs"`
	Lockouts       int      `json:"lockouts"`
	LockedOut      []string `json:"locked_out"`
	// Causes has the lockout of each of LockedOut.
	Causes []alert `json:"causes"`
	// Matches counts the devices that the search finds, of which Cards are the first.
	Matches int            `json:"matches"`
	Cards   []deviceView   `json:"cards"`
	Access  access.Visitor `json:"access"`
	problemsView
	burnersView
}

// card is a device on its way into the answer.
type card struct {
	deviceView
	device *collector.Device
	match
}

func (pages *plantPages) servePlant(w http.ResponseWriter, r *http.Request) *refusal {
	limit, refused := numberParameter(r, "limit", 24, 0, mostCards)
	if refused != nil {
		return refused
	}
	problems, refused := numberParameter(r, "problems", usualProblemsListed, 0, mostCards)
	if refused != nil {
		return refused
	}
	buses := pages.plant.Health()
	health := healthByDevice(buses)
	devices := pages.plant.Devices()
	search := newSearch(r.FormValue("q"), devices)
	view := pages.newPlantView(buses)
	view.Access = access.VisitorOf(r)
	view.problemsView = viewSiteProblems(pages.config.Problems.Problems(), problems)
	var all, found []card
	for _, d := range devices {
		values := pages.plant.Values(d.Name)
		c := card{deviceView: pages.viewDevice(d, health[d.Name], values), device: d}
		view.count(&c.deviceView)
		all = append(all, c)
		if match, isFound := search.in(d, &c.deviceView, values); isFound {
			c.match = match
			found = append(found, c)
		}
	}
	view.burnersView = viewBurners(all)
	slices.SortStableFunc(found, func(a, b card) int { return cmp.Or(b.inName-a.inName, b.urgency()-a.urgency()) })
	view.Matches = len(found)
	for _, c := range found[:min(limit, len(found))] {
		view.Cards = append(view.Cards, pages.filled(c, search))
	}
	writeJSON(w, http.StatusOK, view)
	return nil
}

// filled adds what only the cards on show need.
func (pages *plantPages) filled(c card, search search) deviceView {
	values := snapshot(pages.plant.Values(c.Name))
	if c.points == nil {
		values = cardValues(c.device, values)
	} else {
		values = search.values(c.match, values)
		c.Found = len(values)
		values = values[:min(mostMatchesShown, len(values))]
	}
	c.Values = viewValues(c.device, values, pages.config.Units)
	c.SilentSince = pages.silent.since(&c.deviceView)
	return c.deviceView
}

func (pages *plantPages) newPlantView(buses []collector.BusHealth) plantView {
	view := plantView{
		Site: pages.config.Site, Title: pages.config.Title, Version: pages.config.Version,
		Now: time.Now().UnixMilli(), Revision: pages.revision(),
		Titles: titlesVersion(pages.plant.Devices()), LockedOut: []string{}, Causes: []alert{}, Cards: []deviceView{},
	}
	for _, b := range buses {
		if b.Problem != "" {
			view.Troubles++
		}
		if b.Problem != "" || b.SecondMaster || b.Serve.Problem != "" {
			view.FailingBuses++
		}
	}
	for _, sink := range pages.sinkHealth() {
		if sink.Problem != "" {
			view.Troubles++
		}
		if sink.Problem != "" || sink.Losing != "" {
			view.FailingOutputs++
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
			v.LockedOut = append(v.LockedOut, d.Name)
			v.Causes = append(v.Causes, d.Alerts[0])
		}
	} else if d.hasWarning() {
		v.Warnings++
	}
}
