package grafana

import (
	"fmt"

	"modbus-collector/devicemaps"
)

func burnerBoard(burners family, u unitSystem) board {
	v := view{family: burners, units: u}
	meters := func(unit string) []string {
		return v.names(func(p *devicemaps.Point) bool { return p.Counter && p.Unit == unit })
	}
	const (
		noMeter     = "no meter, or its unit is not among the device's options in the config"
		fromCounter = "From the burner's own counter. What it counted while nobody read it shows when reading resumes."
	)
	errors := timeline("Lockout and error code", 24, 4).
		series("Lockout", v.source().overTime(call("max", devicemaps.Lockout)),
			texts{}.add(0, "no", grey).add(1, "LOCKOUT", red).property())
	for _, d := range v.dialects(devicemaps.ErrorCode) {
		errors.series("Error code", v.source().where(d.filter).overTime(call("last", devicemaps.ErrorCode)), errorTexts(d)...)
	}
	return board{
		name: "burner", title: "Burner", period: "1h", measurement: v.measurement, marks: eventMarks("Lockouts", "lockout"),
		description: "One burner's sequence, combustion, inputs and outputs, starts and fuel.",
		panels: []*panel{
			connection(tiles("Connection", 3, 4), "$tag_device"),
			burnerState(tiles("State", 6, 4), burners, "Phase"),
			v.current(numbers("Now", 15, 4), devicemaps.Output, devicemaps.OutputStage, "flame_signal",
				devicemaps.StartupCount, devicemaps.HoursRun, devicemaps.LockoutCount),
			phases(timeline("Phase", 24, 4), burners, v.source(), "Phase").
				explained("Zoom in to see short phases. A burner whose map names no phases shows their numbers."),
			errors,
			v.trends(lines("Output", 12), devicemaps.Output, devicemaps.OutputStage),
			v.trends(lines("Flame", 12), v.matching(".*flame_signal")...),
			v.trends(lines("Actuators", 12), v.matching(".*_position|fan_speed")...),
			v.trends(lines("Setpoint and actual value", 12),
				v.matching("(setpoint|actual)_(temperature|pressure)")...).orElse("not reported"),
			v.trends(lines("O₂ and flue temperature", 12), "o2", "flue_temperature",
				"supply_air_temperature").orElse("not reported"),
			v.trends(lines("Fuel flow", 12), "gas_flow", "oil_flow").orElse(noMeter),
			v.trends(lines("Combustion efficiency", 24), "efficiency").orElse("not reported; only an LMV52 has it"),
			v.states(timeline("Inputs", 12, 11), v.bitsBeside("safety_loop")...),
			v.states(timeline("Outputs", 12, 11), v.bitsBeside("alarm")...),
			bars("Starts per hour", 8).from("now-23h/h").explained(fromCounter).
				series("Starts", v.source().rise(devicemaps.StartupCount, "", "time(1h)"), wholeNumber),
			v.daily(bars("Gas per day", 8), meters("m³")...).orElse(noMeter).explained(fromCounter),
			v.daily(bars("Oil per day", 8), meters("L")...).orElse(noMeter).explained(fromCounter),
			eventTable("Lockouts and faults", chosen("event").ofKind("lockout", "fault"),
				"kind", "code_text", "text", "diagnostic_text", "diagnostic_meaning", "changed", "check", "phase", "phase_text",
				"output", "phases").
				from("7d").orElse("none reported"),
		},
	}
}

func phases(p *panel, burners family, from source, alias string) *panel {
	for _, d := range burners.dialects(devicemaps.Phase) {
		p.series(alias, from.where(d.filter).overTime(call("last", devicemaps.Phase)), phaseTexts(d).property(), wholeNumber)
	}
	return p
}

// burnerState is a tile per burner. Not every map tells a lockout by its phase, so both are put into one number.
func burnerState(p *panel, burners family, alias string) *panel {
	const lockedOut = 100_000 // above any phase
	state := fmt.Sprintf("%s + %d * %s", call("last", devicemaps.Phase), lockedOut, call("last", devicemaps.Lockout))
	for _, d := range burners.dialects(devicemaps.Phase) {
		query := chosen(burners.measurement, "site", "device").where(d.filter).lastMinute(state, "1h")
		p.series(alias, query, colored(blue), phaseTexts(d).property(
			between(lockedOut-1, 2*lockedOut, "LOCKOUT", red), between(-2*lockedOut, silent, noData, purple)))
	}
	return p.explained("The phase, or a lockout. No data means no value for a minute; " +
		"after an hour of that, the burner is left out here.")
}
