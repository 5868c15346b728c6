package grafana

import "modbus-collector/devicemaps"

func logbookBoard(u unitSystem) board {
	days := chosen("logbook_day", "site", "device")
	counters := chosen("logbook_counter", "site", "device", "point")
	runs := chosen("event", "site", "device").ofKind("burner_run")
	// A day is one point, at its local midnight, so no query needs a window.
	perDay := func(title, field string, properties ...property) *panel {
		return bars(title, 12).series(days.alias(), days.whole(`"`+field+`"`), properties...)
	}
	fuel := func(title string, meter *devicemaps.Point) *panel {
		meters := counters.where(`"kind" = 'fuel' AND "unit" = '` + meter.Unit + `'`)
		return bars(title, 12).orElse("no meter").
			series(meters.alias(), meters.whole(`"increase"`+u.conversion(meter)), unit(u.grafanaUnit(meter)))
	}
	perRun := func(title, field, unitName string) *panel {
		return dots(title, 12).series(runs.alias(), runs.whole(`"`+field+`"`), unit(unitName))
	}
	others := chosen("logbook_counter", "site", "device", "point", "unit").where(`"kind" = 'other'`)
	return board{
		name: "logbook", title: "Logbook", period: "30d", measurement: "logbook_day", several: true,
		description: "Each day's starts, hours and fuel, and how each start went.",
		panels: []*panel{
			perDay("Hours fired", "hours_fired", unit("suffix:h")),
			perDay("Starts", "starts", wholeNumber),
			fuel("Gas", &devicemaps.Point{Unit: "m³", USUnit: "ft³"}),
			fuel("Oil", &devicemaps.Point{Unit: "L", USUnit: "gal"}),
			perDay("Aborted starts", "starts_aborted", wholeNumber),
			dots("Observed", 12).series(days.alias(), days.whole(`"observed_percent"`), unit("percent")).
				explained("What the counters gained while a device was not observed counts on the day when that ended."),
			perRun("Time from start to operation", "seconds_to_operation", "s"),
			perRun("Time fired for each start", "seconds_fired", "s"),
			bars("Other counters", 24).series(others.alias(), others.whole(`"increase"`)).
				explained("Each counter's increase in a day, in its metric unit."),
			eventTable("Starts", chosen("event").ofKind("burner_run"), "site", "device", "outcome", "fuel_text",
				"seconds_fired", "flame_at_ignition", "flame_settled", "mean_output", "start_phases"),
		},
	}
}
