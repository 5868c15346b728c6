package grafana

func airBoard(regulators family, u unitSystem) board {
	v := view{family: regulators, units: u}
	return board{
		name: "air", title: "Air regulator", period: "3h", measurement: v.measurement,
		description: "One air regulator's pressures, flows and dampers.",
		panels: []*panel{
			connection(tiles("Connection", 4, 4), "$tag_device"),
			v.current(numbers("Now", 20, 4), "pressure", "setpoint", "master_flow", "slave_flow", "master_output",
				"slave_output"),
			v.states(timeline("State", 24, 5), "regulator_state", "master_mode", "slave_mode"),
			v.trends(lines("Pressure and setpoint", 12), "pressure", "setpoint"),
			v.trends(lines("Master and slave pressure", 12), "master_pressure", "slave_pressure", "slave_setpoint"),
			v.trends(lines("Flow", 8), "master_flow",
				"slave_flow").orElse("no data; the flow needs the option flow_unit in the config"),
			v.trends(lines("Dampers", 8), "master_output", "slave_output"),
			v.trends(lines("Ratio and external setpoint", 8), "actual_slave_ratio", "slave_ratio", "external_setpoint"),
		},
	}
}
