package grafana

import (
	"strings"

	"modbus-collector/devicemaps"
)

// view puts the chosen device's points on panels. Each point has a query
// of its own, so that one which the device lacks leaves no empty row.
type view struct {
	family
	units unitSystem
}

func (v view) source() source { return chosen(v.measurement) }

// trends draws setpoints and limits dashed.
func (v view) trends(p *panel, names ...string) *panel {
	for _, name := range names {
		point, function := v.point(name), "mean"
		if point.Kind != devicemaps.KindFloat {
			function = "last"
		}
		properties := []property{unit(v.units.grafanaUnit(point))}
		if strings.Contains(name, "setpoint") || strings.HasSuffix(name, "_limit") {
			properties = append(properties, dashed)
		}
		p.series(point.Title, v.source().overTime(call(function, name)+v.units.conversion(point)), properties...)
	}
	return p
}

func (v view) current(p *panel, names ...string) *panel {
	for _, name := range names {
		point := v.point(name)
		p.series(point.Title, v.source().recent(call("last", name)+v.units.conversion(point)),
			unit(v.units.grafanaUnit(point)))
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
		p.series(point.Title, v.source().overTime(call(function, name)), v.stateTexts(point))
	}
	return p
}

// daily sums counters by the days of the viewer's time zone.
func (v view) daily(p *panel, names ...string) *panel {
	for _, name := range names {
		point := v.point(name)
		query := v.source().rise(name, v.units.conversion(point), "time(1d)") + localDays
		p.series(point.Title, query, unit(v.units.grafanaUnit(point)))
	}
	return p.from("now-13d/d")
}

// connection is a tile per device that says whether it answers.
func connection(p *panel, alias string) *panel {
	devices := chosen("collector_device", "site", "device")
	return p.series(alias, devices.lastMinute(call("last", "online"), "7d"), upOrDown("online", "OFFLINE")).
		explained("Whether the device answers. No data means that its collector has not reported for a minute.")
}
