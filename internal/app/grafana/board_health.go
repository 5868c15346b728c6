package grafana

func healthBoard() board {
	buses := source{"collector_bus", chosenSite, []string{"site", "bus"}}
	sinks := source{"collector_sink", chosenSite, []string{"site", "sink"}}
	devices := chosen("collector_device", "site", "device")
	rates := func(title string, from source, counters ...string) *panel {
		p := lines(title, 8)
		for _, counter := range counters {
			p.series(from.alias()+" "+counter, from.perMinute(counter))
		}
		return p
	}
	period := func(title, field string) *panel {
		return lines(title, 8).series(devices.alias(), devices.overTime(call("mean", field)), unit("s")).
			explained("The time between two reads that is really achieved.")
	}
	return board{
		name: "health", title: "Collector and bus health", period: "3h", measurement: devices.measurement, several: true,
		description: "How the buses, the devices' connections and the deliveries are doing.",
		panels: []*panel{
			tiles("Buses", 12, 4).series(buses.alias(), buses.lastMinute(call("last", "up"), "7d"), upOrDown("up", "DOWN")),
			tiles("Sinks", 12, 4).series(sinks.alias(), sinks.lastMinute(call("last", "up"), "7d"), upOrDown("up", "DOWN")),
			timeline("Devices", 24, 7).series(devices.alias(), devices.overTime(call("min", "online")),
				upOrDown("online", "OFFLINE")).
				explained("A gap is a time in which the collector did not run."),
			lines("Bus load", 8).series(buses.alias(), buses.overTime(call("mean", "load")), unit("percentunit")).
				explained("Fast points take all the time that is left, so a full bus is usual."),
			rates("Requests per minute", buses, "requests"),
			rates("Bus errors per minute", buses, "timeouts", "garbled", "exceptions"),
			period("Fast period", "fast_period"),
			period("Medium period", "medium_period"),
			period("Slow period", "slow_period"),
			rates("Device errors per minute", devices, "errors"),
			lines("Unsupported points", 8).series(devices.alias(), devices.overTime(call("max", "unsupported")), wholeNumber).
				explained("Points that the device refuses or ignores, as old firmware does."),
			rates("Delivered per minute", sinks, "delivered"),
			lines("Backlog", 8).series(sinks.alias(), sinks.overTime(call("max", "backlog")), wholeNumber),
			lines("Backlog on disk", 8).series(sinks.alias(), sinks.overTime(call("max", "backlog_bytes")), unit("bytes")),
			rates("Lost per minute", sinks, "dropped", "rejected").
				explained("Dropped when the outbox was full, or rejected for good by the destination."),
		},
	}
}
