package grafana

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// Each point is a query, so these keep a dashboard quick to load and its panels readable.
const (
	mostPoints, mostCounters      = 120, 24
	mostHeadlines                 = 8
	mostPerChart, mostPerTimeline = 8, 12
)

// mapBoard makes a dashboard from nothing but a map. The devices have maps of one name and measurement.
func mapBoard(devices []*collector.Device, u unitSystem) board {
	m := devices[0].Map
	v := view{family: family{measurement: m.Measurement}, units: u}
	for _, d := range devices {
		if !slices.Contains(v.maps, d.Map) {
			v.maps = append(v.maps, d.Map)
		}
		v.slowest = max(v.slowest, slices.Max(d.Poll[:]))
	}
	points := changingPoints(devices)
	b := board{
		name: mapBoardName(m), title: mapTitle(m), period: "6h", measurement: m.Measurement,
		filter: `"map" = '` + m.Name + `'`, description: "One device with the map " + m.Name + ".",
	}
	if len(points) > mostPoints {
		b.description += fmt.Sprintf(" It shows %d of its %d points; `show` in the map chooses them.", mostPoints, len(points))
		points = points[:mostPoints]
	}
	width := 24
	if slices.ContainsFunc(m.Points, (*devicemaps.Point).Polled) {
		b.panels = append(b.panels, connection(tiles("Connection", 4, 4), "$tag_device"))
		width -= 4
	}
	if names := headlines(points); names != nil {
		b.panels = append(b.panels, v.current(numbers("Now", width, 4), names...))
	}
	b.panels = slices.Concat(b.panels, statePanels(v, points), fillRows(trendPanels(v, points)),
		fillRows(counterPanels(v, points)))
	events := eventTable("Events", chosen("event").where(`"kind" !~ `+oneOf("history", "burner_start", "burner_run")),
		"kind", "text", "point", "value")
	b.panels = append(b.panels, events.from("7d").orElse("no events"))
	return b
}

// mapBoardName fits into a uid, which has 40 characters and no dots. The hash keeps like names apart.
func mapBoardName(m *devicemaps.Map) string {
	hash := sha256.Sum256([]byte(m.Name + " " + m.Measurement))
	return fmt.Sprintf("map-%.12s-%x", strings.ReplaceAll(m.Name, ".", "-"), hash[:3])
}

// mapTitle has the name in brackets, since Grafana wants the titles in a folder to differ.
func mapTitle(m *devicemaps.Map) string {
	return fmt.Sprintf("%s (%s)", cmp.Or(strings.TrimSpace(m.Vendor+" "+m.Model), "Device"), m.Name)
}

// changingPoints returns the numbers that any of the devices reads again and again, the most prominent first.
func changingPoints(devices []*collector.Device) (points []*devicemaps.Point) {
	seen := map[string]bool{}
	for _, d := range devices {
		for _, p := range d.Points() {
			isConstant := p.Polled() && d.Tier(p) == devicemaps.Constant
			if !seen[p.Name] && p.Kind != devicemaps.KindText && !isConstant && !p.Running {
				seen[p.Name] = true
				points = append(points, p)
			}
		}
	}
	slices.SortStableFunc(points, func(a, b *devicemaps.Point) int { return cmp.Compare(b.Show, a.Show) })
	return points
}

// isState is true of a bit and of a code. A quantity that has a text for one special value is none.
func isState(p *devicemaps.Point) bool {
	hasTexts := p.Kind == devicemaps.KindInteger && len(p.Texts) > 0
	return p.Kind == devicemaps.KindBool || hasTexts && p.Unit == "" && !p.Counter
}

// headlines are the main points, or the first ones of a map that marks none.
func headlines(points []*devicemaps.Point) (names []string) {
	for _, p := range points {
		isMain := p.Show >= devicemaps.Main || points[0].Show < devicemaps.Main
		if isMain && len(names) < mostHeadlines {
			names = append(names, p.Name)
		}
	}
	return names
}

func statePanels(v view, points []*devicemaps.Point) (panels []*panel) {
	var states []string
	for _, p := range points {
		if isState(p) {
			states = append(states, p.Name)
		}
	}
	for names := range slices.Chunk(states, mostPerTimeline) {
		panels = append(panels, v.states(timeline(numbered("States", len(panels)), 24, 3+len(names)*2/3), names...))
	}
	return panels
}

// trendPanels draws the points of one unit together.
func trendPanels(v view, points []*devicemaps.Point) (panels []*panel) {
	var units []string
	byUnit := map[string][]string{}
	for _, p := range points {
		if isState(p) || p.Counter {
			continue
		}
		unit := v.units.unit(p)
		if byUnit[unit] == nil {
			units = append(units, unit)
		}
		byUnit[unit] = append(byUnit[unit], p.Name)
	}
	for _, unit := range units {
		for i, names := range slices.Collect(slices.Chunk(byUnit[unit], mostPerChart)) {
			title := numbered("Values in "+unit, i)
			if len(names) == 1 {
				title = v.point(names[0]).Title
			} else if unit == "" {
				title = numbered("Other values", i)
			}
			panels = append(panels, v.trends(lines(literal(title), 12), names...))
		}
	}
	return panels
}

// counterPanels gives each counter its own bars, since their sum may mean nothing.
func counterPanels(v view, points []*devicemaps.Point) (panels []*panel) {
	for _, p := range points {
		if p.Counter && len(panels) < mostCounters {
			panels = append(panels, v.daily(bars(literal(p.Title)+" per day", 12), p.Name))
		}
	}
	return panels
}

// fillRows widens the last of an odd number of half-width panels.
func fillRows(panels []*panel) []*panel {
	if len(panels)%2 == 1 {
		panels[len(panels)-1].GridPos.W = 24
	}
	return panels
}

func numbered(title string, index int) string {
	if index == 0 {
		return title
	}
	return fmt.Sprintf("%s (%d)", title, index+1)
}
