package grafana

func lockoutBoard(burners family, u unitSystem) board {
	const none = "none reported"
	lockouts := chosen("event").ofKind("lockout")
	each := chosen("event", "site", "device").ofKind("lockout")
	return board{
		name: "lockouts", title: "Lockouts", period: "30d", measurement: burners.measurement, several: true,
		description: "Which burners lock out, why, and in which phase.",
		panels: []*panel{
			numbers("By burner", 10, 8).orElse(none).opens(u, "burner").series(each.alias(), each.whole(call("count", "id"))),
			bars("Per day", 14).orElse(none).
				series(each.alias(), each.per(call("count", "id"), "time(1d)")+localDays, wholeNumber),
			eventCounts("By code", 14, lockouts, "site", "device", "code_text", "text").orElse(none).
				explained("Per burner, since one code means different things on different models."),
			eventCounts("By phase", 10, lockouts, "phase", "phase_text").orElse(none),
			eventTable("Lockouts", lockouts, "site", "device", "code_text", "text", "diagnostic_text", "diagnostic_meaning",
				"changed", "check",
				"class", "phase", "phase_text", "fuel_text", "output", "output_stage", "phases", "recovered",
				"device_time").orElse(none).
				explained("A lockout that was found later in the burner's history has the time at which it was found. " +
					"An input that changed is an observation, and need not be the cause."),
			eventTable("Faults", chosen("event").ofKind("fault"), "site", "device", "code_text", "text", "diagnostic_text",
				"diagnostic_meaning",
				"check", "class", "phase", "phase_text",
				"recovered").orElse(none).explained("Errors that did not lock the burner out."),
			eventTable("From before the first contact",
				chosen("event").ofKind("history"), "site", "device", "record", "code_text", "text",
				"diagnostic_text", "diagnostic_meaning", "phase", "phase_text", "startup_count", "device_time").orElse(none).
				explained("What the burner's history held when the collector first read it. " +
					"A record has the time of the burner's own clock, if it has one, so widen the time range to see all. " +
					"It is not counted above."),
		},
	}
}
