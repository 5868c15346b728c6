package grafana

import (
	"fmt"
	"maps"
	"strings"
	"time"

	"modbus-collector/devicemaps"
)

// view puts the chosen device's points on panels. Each point has a query
// of its own, so that one which the device lacks leaves no empty row.
type view struct {
	family
	units unitSystem
	// slowest is the longest time between reads. It is 0 for the built-in dashboards.
	slowest time.Duration
}

func (v view) source() source { return chosen(v.measurement) }

// pause is the longest time between two values of the view's devices, with one read missed.
func (v view) pause() time.Duration { return max(longestPause, v.slowest*12/5) }

// spanning joins a slowly read device's values, where the panel alone would leave gaps.
func (v view) spanning(properties ...property) []property {
	if v.pause() > longestPause {
		return append(properties, property{"custom.spanNulls", v.pause().Milliseconds()})
	}
	return properties
}

// trends draws setpoints and limits dashed.
func (v view) trends(p *panel, names ...string) *panel {
	for _, name := range names {
		point, function := v.point(name), "mean"
		if point.Kind != devicemaps.KindFloat {
			function = "last"
		}
		properties := v.spanning(unit(v.units.grafanaUnit(point)))
		if strings.Contains(name, "setpoint") || strings.HasSuffix(name, "_limit") {
			properties = append(properties, dashed)
		}
		p.series(literal(point.Title), v.source().overTime(call(function, name)+v.units.conversion(point)), properties...)
	}
	return p
}

func (v view) current(p *panel, names ...string) *panel {
	for _, name := range names {
		point := v.point(name)
		properties := []property{unit(v.units.grafanaUnit(point))}
		if isState(point) {
			properties = append(properties, v.stateTexts(point))
		}
		length := fmt.Sprintf("%.0fs", 1.5*v.pause().Seconds())
		p.series(literal(point.Title), v.source().final(length, call("last", name)+v.units.conversion(point)), properties...)
	}
	return p
}

// states keeps a problem in view at any zoom, by taking the highest value of each interval.
func (v view) states(p *panel, names ...string) *panel {
	for _, name := range names {
		point, function := v.point(name), "last"
		if point.Problem {
			function = "max"
		}
		others := v.source()
		for _, m := range v.own {
			if own := m.Point(name); own != nil && !maps.Equal(own.Texts, point.Texts) {
				query := v.source().where(`"map" = '` + m.Name + `'`).overTime(call(function, name))
				p.series(literal(own.Title), query, v.stateTexts(own))
				others = others.where(`"map" != '` + m.Name + `'`)
			}
		}
		p.series(literal(point.Title), others.overTime(call(function, name)), v.spanning(v.stateTexts(point))...)
	}
	return p
}

// daily sums counters by the days of the viewer's time zone.
func (v view) daily(p *panel, names ...string) *panel {
	for _, name := range names {
		point := v.point(name)
		query := v.source().rise(name, v.units.conversion(point), "time(1d)") + localDays
		p.series(literal(point.Title), query, unit(v.units.grafanaUnit(point)))
	}
	return p.from("now-13d/d")
}

// connection is a tile per device that says whether it answers.
func connection(p *panel, alias string) *panel {
	devices := chosen("collector_device", "site", "device")
	return p.series(alias, devices.lastMinute(call("last", "online"), "7d"), upOrDown("online", "OFFLINE")).
		explained("Whether the device answers. No data means that its collector has not reported for a minute.")
}
