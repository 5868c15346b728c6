package grafana

import "slices"

func relayBoard(relays family, u unitSystem) board {
	v := view{family: relays, units: u}
	sensors := v.matching(`sensor\d_temperature`)
	events := chosen("event").where(`"kind" != 'history'`)
	return board{
		name: "relay", title: "Temperature relay", period: "6h", measurement: v.measurement,
		marks:       eventMarks("Alarms and sensor faults", "alarm", "sensor_fault"),
		description: "One temperature relay's sensors, alarms and contacts.",
		panels: []*panel{
			connection(tiles("Connection", 4, 4), "$tag_device"),
			v.current(numbers("Now", 13, 4), sensors...),
			v.current(numbers("Since the last reset", 7, 4), "min_temperature", "max_temperature"),
			v.trends(lines("Temperatures and limits", 24), slices.Concat(sensors, v.matching(`alarm[1-3]_limit`))...).
				explained("A sensor that is broken or not connected leaves a gap."),
			v.states(timeline("Alarms", 24, 6), v.matching(`alarm\d_state`)...),
			v.states(timeline("Sensor and device errors", 12, 7), v.matching(`sensor\d_error|device_error`)...),
			v.states(timeline("Relays", 12, 7), v.matching(`relay\d`)...),
			eventTable("Events", events, "kind", "text").from("7d").orElse("no events"),
		},
	}
}
