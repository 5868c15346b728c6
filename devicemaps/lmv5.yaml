name: lmv5
vendor: Siemens
model: LMV5 burner control
on_display: The AZL5 display. The Modbus manual names no menu for this; see "Menu and parameter lists" in P7550.
measurement: burner
model_point: controller_type
firmware_point: controller_software_version
order: cdab

serial: {bauds: [9600, 19200], stop_bits_without_parity: 1}
limits:
  functions: [3, 4, 6, 16]
  read_words: 20
  write_words: 6
  same_tables: true
  optional: {holding: [83, 84..137]} # AZL5 software V4.10 and V4.20
timing:
  reply: {1: 25ms, 3: 75ms, 4: 75ms, 9: 125ms, 10: 125ms, 15: 175ms, 16: 175ms, 20: 225ms}
  silence: 20ms
  settle: 30s
  unit_lag: 30s # the AZL5 refreshes the units about every 25 s, and the values every 5 s
poll: {fast: 200ms, medium: 5s, slow: 25s}

silence_hints:
  - "the AZL5's gateway mode is off: choose Operation > OptgModeSelect > GatewayDDCon"
  - "address, baud rate or parity differ from Params & Display > AZL > Modbus"
  - "a PC is on the AZL5's COM1, which turns COM2 off"
  - "COM2 is RS-232, and needs a converter to RS-485"

identify:
  - {controller_type: "LMV5*"}
  # Before V4.20 there is no type string, but no other device has a clock at 49 to 55.
  - {fuel_selection: 0..1, weekday: 0..6, date: "20*", time_of_day: "*", gas_volume_unit: 0..1, oil_volume_unit: 0..1,
     temperature_unit: 0..1, pressure_unit: 0..1, sensor_selection: 0..7}
identity: [controller_type, controller_identification_date, controller_identification_number]
# The histories are kept in the display. A person can edit burner_id, so by itself it shows no other burner.
history_identity: [azl_identification_date, azl_identification_number, burner_id]
# Both come from the control, not from the display. A new burner has no starts, and an old display gives no type.
witness: [startup_count, controller_type]

types:
  s32: {sentinels: {-1: invalid}}
  PT_WINKEL: {type: s16, scale: 0.1, unit: °, range: [-3, 93], deadband: 0.2}
  PT_PROZENT01: {scale: 0.1, unit: "%", range: [0, 100]}
  PT_PROZENT1: {unit: "%", unconfirmed: A count is 1 %.}
  PT_LEISTUNG: {scale: 0.1, unit: "%", range: [0, 100], valid: 0..1000, sentinels: {1001..1003: not_applicable}}
  PT_LEISTUNG_STAGE: {offset: -1000, range: [1, 3], valid: 1001..1003, sentinels: {0..1000: not_applicable}}
  PT_TEMP:
    cases:
      - {when: {sensor_selection: [0..3, 5, 6], temperature_unit: 0}, unit: °C, range: [0, 2000]}
      - {when: {sensor_selection: [0..3, 5, 6], temperature_unit: 1}, unit: °F, range: [32, 3632]}
  PT_DRUCK:
    cases:
      - {when: {sensor_selection: 4, pressure_unit: 0}, scale: 0.1, unit: bar, range: [0, 100]}
      - {when: {sensor_selection: 4, pressure_unit: 1}, unit: psi, range: [0, 1449]}
  DEGREES:
    cases:
      - {when: {temperature_unit: 0}, unit: °C, range: [0, 2000]}
      - {when: {temperature_unit: 1}, unit: °F, range: [32, 3632]}
  SIGNED_DEGREES:
    type: s16
    cases:
      - {when: {temperature_unit: 0}, unit: °C, range: [-100, 923]}
      - {when: {temperature_unit: 1}, unit: °F, range: [-148, 1693]}
  PHASE:
    range: [0, 255]
    unconfirmed: The meanings of phases other than 0, 1, 21, 24, 32, 36, 44, 52, 62, 72, 76 and 80 to 83.
    texts:
      0: lockout
      1: safety phase
      10: actuators homing
      12: standby
      20: start release
      21: waiting for start release
      22: fan on
      24: to prepurge position
      30: prepurge
      32: prepurge
      34: prepurge
      36: to ignition position
      38: pre-ignition
      40: fuel valve open
      42: spark off
      44: interval 1
      50: second safety time
      52: interval 2
      54: to low fire
      60: operation
      62: to low fire before shutdown
      70: afterburn
      72: to postpurge position
      74: postpurge
      76: postpurge
      78: postpurge
      79: direct start test
      80: "valve proving: evacuate"
      81: "valve proving: test upstream valve"
      82: "valve proving: fill"
      83: "valve proving: test downstream valve"
  COUNT: {type: s32, range: [0, 999999], counter: true, tier: slow}
  HOURS: {type: COUNT, unit: h}
  DATE: {type: date, unconfirmed: Years have two digits.}
  # Constant data is blank for 25 s after a reset, which only the strings show.
  AZL_CONSTANT: {tier: constant, valid_with: azl_type}
  CONSTANT: {tier: constant, valid_with: controller_type}

points:
  - {address: 0, name: phase, type: PHASE, tier: fast, show: headline}
  - {address: 1, name: fuel_position, title: Active fuel actuator, type: PT_WINKEL, tier: fast, show: diagnostic, role: actuator}
  - {address: 2, name: gas_position, title: Gas actuator, type: PT_WINKEL, tier: fast}
  - {address: 3, name: oil_position, title: Oil actuator, type: PT_WINKEL, tier: fast}
  - {address: 4, name: air_position, title: Air actuator, type: PT_WINKEL, tier: fast, show: diagnostic, role: actuator}
  - {address: 5, name: aux1_position, title: Auxiliary actuator 1, type: PT_WINKEL, tier: fast, role: actuator}
  - {address: 6, name: aux2_position, title: Auxiliary actuator 2, type: PT_WINKEL, tier: fast, role: actuator}
  - {address: 7, name: aux3_position, title: Auxiliary actuator 3, type: PT_WINKEL, tier: fast, role: actuator}
  - {address: 8, name: fan_speed, title: Variable speed drive, type: s16, scale: 0.1, unit: "%", range: [0, 110], tier: fast, deadband: 0.2, role: actuator}
  - {address: 9, name: fuel, texts: {0: gas, 1: oil}, tier: fast, show: diagnostic}
  - {address: 10, name: output, type: PT_LEISTUNG, tier: fast, show: headline, deadband: 0.2, role: output}
  - {address: 10, name: output_stage, type: PT_LEISTUNG_STAGE, tier: fast, show: diagnostic, role: output}
  - {address: 11, name: setpoint_temperature, type: PT_TEMP, tier: medium, show: main}
  - {address: 11, name: setpoint_pressure, type: PT_DRUCK, tier: medium, show: main}
  - {address: 12, name: actual_temperature, type: PT_TEMP, tier: medium, show: headline, role: process}
  - {address: 12, name: actual_pressure, type: PT_DRUCK, tier: medium, show: headline, role: process}
  - {address: 13, name: flame_signal, type: PT_PROZENT01, tier: medium, show: headline, deadband: 1, role: flame}
  - address: 14
    name: gas_flow
    role: process
    tier: fast
    show: diagnostic
    sentinels: {65535: invalid}
    unconfirmed: Throughput is in tenths of m³/h, and in whole ft³/h.
    cases:
      - {when: {fuel: 0, gas_volume_unit: 0}, scale: 0.1, unit: m³/h}
      - {when: {fuel: 0, gas_volume_unit: 1}, unit: ft³/h}
  - address: 14
    name: oil_flow
    role: process
    tier: fast
    sentinels: {65535: invalid}
    unconfirmed: Throughput is in tenths of L/h or gal/h.
    cases:
      - {when: {fuel: 1, oil_volume_unit: 0}, scale: 0.1, unit: L/h}
      - {when: {fuel: 1, oil_volume_unit: 1}, scale: 0.1, unit: gal/h}
  - {address: 15, name: o2, title: O₂, type: PT_PROZENT01, tier: fast, show: headline, note: LMV52 only., role: process}
  - {address: 16, name: gas_volume_unit, texts: {0: m³, 1: ft³}, tier: slow, setting: true}
  - {address: 17, name: oil_volume_unit, texts: {0: L, 1: gal}, tier: slow, setting: true}
  - {address: 18, name: temperature_unit, texts: {0: °C, 1: °F}, tier: slow, setting: true}
  - {address: 19, name: pressure_unit, texts: {0: bar, 1: psi}, tier: slow, setting: true}
  - address: 20
    name: sensor_selection
    setting: true
    tier: slow
    texts: {0: Pt100, 1: Pt1000, 2: Ni1000, 3: temperature sensor, 4: pressure sensor, 5: Pt100 and Pt1000, 6: Pt100 and Ni1000, 7: no sensor}
  - {address: 21, name: startup_count, title: Starts, type: COUNT, show: main}
  - {address: 23, name: hours_run, type: HOURS, show: diagnostic}
  - address: 25
    name: error_code
    tier: fast
    show: main
    display: hex
    range: [0, 255]
    unconfirmed: Code 0 means no error. Codes 0x28 and 0x2F come from a burner's manual that does not name its control.
    on_display: The AZL5 shows the error code in hexadecimal.
    texts:
      0: no error
      0x15: actuator positioning
      0x19: actuator internal fault
      0x21: safety loop open
      0x28: no combustion air pressure
      0x2F: gas pressure below minimum
  - {address: 26, name: diagnostic_code, display: hex, range: [0, 255], tier: fast, show: diagnostic}
  - {address: 27, name: error_class, range: [0, 5], tier: fast, unconfirmed: "In the history, a record of class 0 is a lockout.",
     on_display: "The lockout history and the fault history in the AZL5. Note the class of a record that is in both."}
  - {address: 28, name: error_phase, type: PHASE, tier: fast, texts: {0: null}} # 0 is what it reads with no error
  - {address: 29, name: limiter_threshold, title: Temperature limiter off threshold, type: DEGREES, tier: slow, setting: true}
  - {address: 30, name: supply_air_temperature, type: SIGNED_DEGREES, tier: slow, note: LMV52 only.}
  - {address: 31, name: flue_temperature, title: Flue gas temperature, type: SIGNED_DEGREES, tier: slow, show: headline, note: LMV52 only., role: process}
  - {address: 32, name: efficiency, title: Combustion efficiency, type: PT_PROZENT01, range: [0, 200], tier: slow, show: diagnostic, note: LMV52 only.}

  - {address: 35, bit: 0, name: controller_on, title: Heat demand, tier: medium, show: diagnostic, role: input, explained_when: {controller_on: true}}
  - {address: 35, bit: 1, name: fan_contactor, tier: medium, role: input, explained_when: {fan_contactor: false, fan: false}}
  - {address: 35, bit: 2, name: oil_selected, tier: medium, role: input}
  - {address: 35, bit: 3, name: gas_selected, tier: medium, role: input}
  - {address: 35, bit: 5, name: oil_pressure_max_switch, tier: medium, role: input}
  - {address: 35, bit: 6, name: oil_pressure_min_switch, tier: medium, role: input, explained_when: {oil_pressure_min_switch: false, oil_pump: false}}
  - {address: 35, bit: 7, name: valve_proving_switch, tier: medium, role: input, explained_when: {phase: not 80..83, error_phase: not 80..83}}
  - {address: 35, bit: 8, name: safety_loop, tier: medium, show: diagnostic, role: input}
  - {address: 35, bit: 10, name: gas_pressure_min_switch, tier: medium, role: input, explained_when: {gas_pressure_min_switch: true, gas_valve1: false}}
  - {address: 35, bit: 11, name: gas_pressure_max_switch, tier: medium, role: input}
  - {address: 35, bit: 13, name: air_pressure_switch, tier: medium, role: input, explained_when: {air_pressure_switch: false, fan: false}}
  - {address: 35, bit: 14, name: oil_start_release, tier: medium, role: input}
  - {address: 35, bit: 15, name: heavy_oil_direct_start, tier: medium, role: input}

  - {address: 37, bit: 0, name: alarm, tier: medium, show: diagnostic, problem: true, role: output_bit}
  - {address: 37, bit: 4, name: ignition, tier: medium, role: output_bit}
  - {address: 37, bit: 5, name: start_signal, title: Start signal or pressure switch valve, tier: medium, role: output_bit}
  - {address: 37, bit: 6, name: fan, tier: medium, show: diagnostic, role: output_bit}
  - {address: 37, bit: 7, name: oil_pump, title: Oil pump or magnetic coupling, tier: medium, role: output_bit}
  - {address: 37, bit: 8, name: oil_safety_valve, tier: medium, role: output_bit}
  - {address: 37, bit: 9, name: oil_valve1, title: Oil valve V1, tier: medium, role: output_bit}
  - {address: 37, bit: 10, name: oil_valve2, title: Oil valve V2, tier: medium, role: output_bit}
  - {address: 37, bit: 11, name: oil_valve3, title: Oil valve V3, tier: medium, role: output_bit}
  - {address: 37, bit: 12, name: gas_safety_valve, tier: medium, role: output_bit}
  - {address: 37, bit: 13, name: gas_valve1, title: Gas valve V1, tier: medium, role: output_bit}
  - {address: 37, bit: 14, name: gas_valve2, title: Gas valve V2, tier: medium, role: output_bit}
  - {address: 37, bit: 15, name: pilot_valve, tier: medium, role: output_bit}

  - address: 38
    name: program_stop
    setting: true
    tier: slow
    access: rw
    eeprom: true
    texts: {0: "off", 1: phase 24, 2: phase 32, 3: phase 36, 4: phase 44, 5: phase 52, 6: phase 72, 7: phase 76}
  - address: 39
    name: load_controller_mode
    setting: true
    tier: slow
    access: rw
    eeprom: true
    texts: {0: external at X5-03, 1: internal, 2: internal by bus, 3: internal by X62, 4: external at X62, 5: external by bus}
  - {address: 40, name: manual_mode, texts: {0: automatic, 1: burner on, 2: burner off}, tier: fast}
  - {address: 41, name: remote_mode, texts: {0: local, 1: remote}, tier: slow, access: rw, show: diagnostic}
  - {address: 42, name: remote_timeout, unit: s, range: [0, 7200], tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 43, name: remote_operation, texts: {0: auto, 1: "on", 2: "off"}, tier: fast, access: rw}
  - {address: 44, name: remote_temperature, title: Remote setpoint W3 (temperature), type: PT_TEMP, tier: fast, access: rw}
  - {address: 44, name: remote_pressure, title: Remote setpoint W3 (pressure), type: PT_DRUCK, tier: fast, access: rw}
  - {address: 45, name: remote_output, type: PT_LEISTUNG, tier: fast, access: rw}
  - {address: 45, name: remote_stage, type: PT_LEISTUNG_STAGE, tier: fast, access: rw}
  - {address: 46, name: fuel_selection, texts: {0: gas, 1: oil}, tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 47, name: w1_temperature, title: Setpoint W1 (temperature), type: PT_TEMP, tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 47, name: w1_pressure, title: Setpoint W1 (pressure), type: PT_DRUCK, tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 48, name: w2_temperature, title: Setpoint W2 (temperature), type: PT_TEMP, tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 48, name: w2_pressure, title: Setpoint W2 (pressure), type: PT_DRUCK, tier: slow, access: rw, eeprom: true, setting: true}
  - address: 49
    name: weekday
    setting: true
    tier: slow
    access: rw
    texts: {0: Sunday, 1: Monday, 2: Tuesday, 3: Wednesday, 4: Thursday, 5: Friday, 6: Saturday}
  - {address: 50, name: date, type: DATE, tier: slow, access: rw, setting: true}
  - {address: 53, name: time_of_day, type: time, tier: slow, access: rw, running: true, setting: true}
  - {address: 56, name: gas_hours, title: Hours run on gas, type: HOURS, access: rw, eeprom: true}
  - {address: 58, name: oil_stage1_hours, title: Hours run on oil stage 1 or modulating, type: HOURS, access: rw, eeprom: true}
  - {address: 60, name: oil_stage2_hours, title: Hours run on oil stage 2, type: HOURS, access: rw, eeprom: true}
  - {address: 62, name: oil_stage3_hours, title: Hours run on oil stage 3, type: HOURS, access: rw, eeprom: true}
  - {address: 64, name: hours_run_resettable, title: Hours run since reset, type: HOURS, access: rw, eeprom: true}
  - {address: 66, name: hours_run_total, type: HOURS}
  - {address: 68, name: hours_powered, type: HOURS}
  - {address: 70, name: gas_startup_count, title: Starts on gas, type: COUNT, access: rw, eeprom: true}
  - {address: 72, name: oil_startup_count, title: Starts on oil, type: COUNT, access: rw, eeprom: true}
  - {address: 74, name: startup_count_resettable, title: Starts since reset, type: COUNT, access: rw, eeprom: true}
  - {address: 76, name: startup_count_total, title: Starts in total, type: COUNT}
  - address: 78
    name: gas_volume
    type: s32
    tier: slow
    show: main
    counter: true
    access: rw
    eeprom: true
    range: [0, 0]
    note: Write 0 to reset, from AZL5 software V4.10.
    unconfirmed: The volumes are written with function 16; the manual names none.
    cases:
      - {when: {gas_volume_unit: 0}, scale: 0.1, unit: m³}
      - {when: {gas_volume_unit: 1}, unit: ft³}
  - address: 80
    name: oil_volume
    type: s32
    tier: slow
    show: diagnostic
    counter: true
    access: rw
    eeprom: true
    range: [0, 0]
    note: Write 0 to reset, from AZL5 software V4.10.
    unconfirmed: The volumes are written with function 16; the manual names none.
    scale: 0.1
    cases:
      - {when: {oil_volume_unit: 0}, unit: L}
      - {when: {oil_volume_unit: 1}, unit: gal}
  - {address: 82, name: device_lockout_count, title: Lockouts counted by the burner, range: [0, 65535], counter: true, tier: slow}
  - {address: 83, name: extra_temperature, type: DEGREES, tier: slow, note: From AZL5 software V4.10.}

  - {address: 84, name: azl_type, title: AZL5 type, type: string, words: 8, tier: constant, note: "84 to 137 need AZL5 software V4.20."}
  - {address: 92, name: azl_parameter_set_code, title: AZL5 parameter set code, type: AZL_CONSTANT}
  - {address: 93, name: azl_parameter_set_version, title: AZL5 parameter set version, type: AZL_CONSTANT}
  - {address: 94, name: azl_identification_date, title: AZL5 identification date, type: DATE, tier: constant}
  - {address: 97, name: azl_identification_number, title: AZL5 identification number, type: AZL_CONSTANT}
  - {address: 98, name: controller_type, type: string, words: 8, tier: constant, show: diagnostic}
  - {address: 106, name: controller_parameter_set_code, type: CONSTANT}
  - {address: 107, name: controller_parameter_set_version, type: CONSTANT}
  - {address: 108, name: controller_identification_date, type: DATE, tier: constant}
  - {address: 111, name: controller_identification_number, type: CONSTANT}
  - {address: 112, name: azl_software_version, title: AZL5 software version, type: CONSTANT, display: hex}
  - {address: 113, name: controller_software_version, type: CONSTANT, display: hex}
  - {address: 114, name: load_controller_software_version, type: CONSTANT, display: hex}
  - {address: 115, name: burner_id, title: Burner identification, type: string, words: 8, tier: constant}
  - {address: 123, name: gas_min_output, type: PT_LEISTUNG, tier: slow, setting: true}
  - {address: 124, name: gas_max_output, type: PT_LEISTUNG, tier: slow, setting: true}
  - {address: 125, name: oil_min_output, type: PT_LEISTUNG, tier: slow, setting: true}
  - {address: 125, name: oil_min_stage, type: PT_LEISTUNG_STAGE, tier: slow, setting: true}
  - {address: 126, name: oil_max_output, type: PT_LEISTUNG, tier: slow, setting: true}
  - {address: 126, name: oil_max_stage, type: PT_LEISTUNG_STAGE, tier: slow, setting: true}
  - {address: 127, name: output_limit, title: End user's output limit, type: PT_LEISTUNG, tier: slow, access: rw, eeprom: true, write_function: 16, setting: true}
  - {address: 128, name: stage_limit, title: End user's stage limit, texts: {0: stage 1, 1: stage 2, 2: stage 3}, tier: slow, access: rw, eeprom: true, write_function: 16, setting: true}
  - {address: 129, name: limiter_differential, title: Temperature limiter switching differential, type: s16, unit: "%", range: [-50, 0], tier: slow, unconfirmed: A count is 1 %., setting: true}
  - {address: 130, name: temperature_sensor_range, texts: {0: 150 °C, 1: 400 °C, 2: 850 °C}, tier: slow, setting: true}
  - {address: 131, name: adaption_active, type: bool, tier: fast, setting: true}
  - address: 132
    name: adaption_state
    setting: true
    tier: slow
    texts:
      0: undefined
      1: done, parameters found
      2: undefined
      3: stopped by the user
      4: temperature difference too small, lowering at low fire
      5: monitoring time running
      6: identification load set
      7: identification error (path)
      8: identification error (internal)
      9: monitoring time running
      10: changed from modulating to multistage
      11: monitoring time ran out
      12: heating output ran out of time
  - address: 133
    name: adaption_control
    setting: true
    tier: slow
    texts: {0: reset, 1: start, 2: abort}
    access: rw
    write_function: 16
    local_only: true
    note: Acts on a change of value, so write reset before a second start.
  - {address: 134, name: adaption_output, type: PT_PROZENT1, range: [40, 100], step: 10, tier: slow, access: rw, eeprom: true, write_function: 16, setting: true}
  - {address: 135, name: p_value, title: P value, type: PT_PROZENT01, range: [2, 500], tier: slow, access: rw, eeprom: true, write_function: 16, setting: true}
  - {address: 136, name: i_value, title: I value, unit: s, range: [0, 2000], tier: slow, access: rw, eeprom: true, write_function: 16, setting: true}
  - {address: 137, name: d_value, title: D value, unit: s, range: [0, 1000], tier: slow, access: rw, eeprom: true, write_function: 16, setting: true}

lockout:
  when: {phase: 0}
  preceded_by: {phase: 1}
  counter: device_lockout_count
  history: lockouts
  standby: {phase: 12}
  starting: {phase: [20..54, 80..83]}
  operation: {phase: 60..62}
  firing: {phase: 40..62}
  input_refresh: 5s
  codes:
    0x15: {check: "An actuator did not reach its position. If nothing else is wrong, replace it."}
    0x19:
      check: >-
        The two potentiometers of an actuator disagree, and the diagnostic code says which actuator. Check that allowedPot.diff is 15.
        Look for side load, a bad coupling or vibration. If there is none, replace the actuator.
    0x21: {check: "Check the flange switch at X3-03 and the limiters at X3-04. A switch that cycles the burner must not be in this loop."}
    0x28: {check: "Check the air pressure switch's setting and hoses, the fan's inlet, and the direction of the motor."}
    0x2F: {check: "Check the gas supply, and the minimum pressure switch and its setting."}
  phase_checks:
    81: "If valve proving failed: in phase 81 that points to the upstream gas valve."
    83: "If valve proving failed: in phase 83 that points to the downstream gas valve."

histories:
  - name: lockouts
    address: 400
    records: 9
    words: 16
    counter: device_lockout_count
    fields:
      - {address: 0, name: error_code}
      - {address: 1, name: diagnostic_code}
      - {address: 2, name: error_class}
      - {address: 3, name: error_phase}
      - {address: 4, name: fuel}
      - {address: 5, name: output}
      - {address: 5, name: output_stage}
      - {address: 6, name: date}
      - {address: 9, name: time_of_day}
      - {address: 12, name: startup_count}
      - {address: 14, name: hours_run}
  - name: errors
    address: 544
    records: 21
    words: 8
    records_per_read: 2
    lockout_when: {error_class: 0}
    fields: # The manual's "Dummy" word does not exist.
      - {address: 0, name: error_code}
      - {address: 1, name: diagnostic_code}
      - {address: 2, name: error_class}
      - {address: 3, name: error_phase}
      - {address: 4, name: fuel}
      - {address: 5, name: output}
      - {address: 5, name: output_stage}
      - {address: 6, name: startup_count}

events:
  - {name: burner_start, when: {phase: 40..62}, momentary: true, text: burner started}

remote:
  mode: remote_mode
  local: 0
  remote: 1
  operation: remote_operation
  targets: {remote_output: 1, remote_stage: 1, remote_temperature: 0, remote_pressure: 0}
