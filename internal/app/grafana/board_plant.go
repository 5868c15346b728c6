package grafana

import "modbus-collector/devicemaps"

func plantBoard(burners family, u unitSystem) board {
	each := chosen(burners.measurement, "site", "device")
	lockouts := chosen("event", "site", "device").ofKind("lockout")
	notable := chosen("event").where(`"kind" !~ ` + oneOf("history", "burner_start", "burner_run"))
	return board{
		name: "plant", title: "Plant overview", period: "3h", measurement: "collector_device", several: true,
		description: "The state of every device, with today's lockouts and starts.",
		panels: []*panel{
			openProblems(chosenDevice),
			connection(tiles("Devices", 24, 4), each.alias()),
			burnerState(tiles("Burners", 24, 5), burners, each.alias()).opens(u, "burner"),
			numbers("Lockouts today", 12, 4).from("now/d").orElse("none reported").opens(u, "lockouts").
				series(each.alias(), lockouts.whole(call("count", "id"))),
			numbers("Starts today", 12, 4).from("now/d").opens(u, "burner").
				series(each.alias(), each.rise(devicemaps.StartupCount, "", "")),
			phases(timeline("Phases", 24, 7), burners, each, each.alias()),
			lines("Output", 24).
				series(each.alias(), each.overTime(call("mean", devicemaps.Output)),
					unit(u.grafanaUnit(burners.point(devicemaps.Output)))),
			eventTable("Events", notable, "site", "device", "kind", "code_text", "text", "point", "value", "result", "source",
				"by").
				orElse("no events").explained("Lockouts, faults, alarms, lost devices and writes."),
		},
	}
}
