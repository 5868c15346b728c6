name: lmv3
vendor: Siemens
model: LMV27 or LMV37 burner control
on_display: The AZL2 display, or ACS410. The Modbus manual gives no parameter number; see the basic documentation.
measurement: burner
model_point: controller_type
firmware_point: controller_software_version
order: cdab

serial: {bauds: [9600, 19200], stop_bits_without_parity: 1, factory_address: 1, factory_baud: 19200, factory_parity: none}
limits:
  functions: [3, 4, 6, 16]
  read_words: 20
  write_words: 6
  same_tables: true
  readable: {holding: 0..130} # an undefined address reads 0xFFFF
timing:
  reply: {6: 50ms, 20: 120ms} # the manual gives only the first
  silence: 50ms
poll: {fast: 200ms, medium: 5s, slow: 25s}

silence_hints:
  - "Modbus is off, as it is from the factory: set parameter 141 to 1"
  - "address, baud rate or parity differ from parameters 145, 146 and 147"
  - "the OCI412.10 interface is missing or not plugged in"

identify:
  # The manual gives this assignment to all types but LMV26, LMV36 and LMV37.8, which have maps of their own.
  - controller_type: [LMV20*, LMV21*, LMV22*, LMV23*, LMV24*, LMV25*, LMV27*, LMV28*, LMV29*,
      LMV30*, LMV31*, LMV32*, LMV33*, LMV34*, LMV35*, LMV38*, LMV39*,
      LMV37.0*, LMV37.1*, LMV37.2*, LMV37.3*, LMV37.4*, LMV37.5*, LMV37.6*, LMV37.7*, LMV37.9*]
identity: [controller_type, controller_identification_date, controller_identification_number]
history_identity: [burner_id] # a person can edit it, so by itself it shows no other burner
witness: [startup_count, controller_type] # a new burner has no starts

options:
  - {name: fuel0_unit, values: [m³, ft³, L, gal], note: "The unit of the meter for fuel 0. It is not on the bus."}

types:
  u16: {sentinels: {0xFFFF: unsupported}}
  u32: {sentinels: {0xFFFFFFFF: unsupported}}
  s16: {sentinels: {-1: invalid}}
  s32: {sentinels: {-1: invalid}}
  string: {sentinels: {0xFFFF: unsupported}}
  date: {sentinels: {0xFFFF: unsupported}}
  PT_WINKEL: {type: s16, scale: 0.1, unit: °, range: [-50, 150], deadband: 0.2}
  PT_LEISTUNG: {scale: 0.1, unit: "%", range: [0, 100], valid: 0..1000, sentinels: {1001..1003: not_applicable}}
  PT_LEISTUNG_BEGRENZT: {type: PT_LEISTUNG, range: [20, 100], tier: slow}
  PT_LEISTUNG_STAGE: {offset: -1000, range: [1, 3], valid: 1001..1003, sentinels: {0..1000: not_applicable}}
  THROUGHPUT: {scale: 0.1, range: [0, 6553.4], sentinels: {65535: invalid}, tier: fast}
  VOLUME: {type: u32, counter: true, tier: slow, unconfirmed: "Volumes are in whole units of the meter, and writing 0 with function 16 resets them."}
  PHASE:
    range: [0, 255]
    texts:
      0: lockout
      2: safety phase
      10: actuators homing
      12: standby
      22: fan on
      24: to prepurge position
      30: prepurge
      35: fan to ignition speed
      36: to ignition position
      38: pre-ignition
      39: gas pressure test
      40: fuel valve open
      42: spark off
      44: interval 1
      50: second safety time
      52: interval 2
      60: operation
      62: to low fire before shutdown
      64: "return to pilot: to ignition position"
      65: "return to pilot: interval 2"
      66: "return to pilot: spark and pilot valve on"
      67: "return to pilot: main valve off"
      68: waiting on pilot
      69: waiting on pilot before restart
      70: afterburn
      72: to postpurge position
      74: compulsory postpurge
      78: optional postpurge
      80: "valve proving: evacuate"
      81: "valve proving: test empty"
      82: "valve proving: fill"
      83: "valve proving: test full"
      90: gas shortage
  OPERATING_MODE:
    range: [1, 27]
    tier: slow
    setting: true
    texts:
      1: modulating gas
      4: modulating light oil
      5: staged light oil
      6: staged light oil
      7: modulating gas with pneumatic ratio control
      12: modulating light oil with two fuel valves
      17: staged light oil
      18: staged light oil
      22: modulating light oil
  COUNT: {type: s32, range: [0, 999999], counter: true, tier: slow}
  HOURS: {type: COUNT, unit: h}
  CONSTANT: {tier: constant, valid_with: controller_type}

points:
  - {address: 0, name: phase, type: PHASE, tier: fast, show: headline}
  - {address: 1, name: fuel_position, title: Fuel actuator, type: PT_WINKEL, tier: fast, show: main, role: actuator}
  - {address: 4, name: air_position, title: Air actuator, type: PT_WINKEL, tier: fast, show: main, role: actuator}
  - {address: 8, name: fan_speed, title: Variable speed drive, type: s16, scale: 0.1, unit: "%", range: [0, 100], tier: fast, show: diagnostic, deadband: 0.2, role: actuator}
  - {address: 9, name: fuel, texts: {0: fuel 0, 1: fuel 1}, tier: fast}
  - {address: 10, name: output, type: PT_LEISTUNG, tier: fast, show: headline, deadband: 0.2, role: output}
  - {address: 10, name: output_stage, type: PT_LEISTUNG_STAGE, tier: fast, show: diagnostic, role: output}
  - {address: 13, name: flame_signal, scale: 0.1, unit: "%", range: [0, 100], tier: fast, show: headline, deadband: 1, role: flame}
  - {address: 14, name: fuel_throughput, type: THROUGHPUT, note: "Per hour, in the meter's own unit."}
  - address: 14
    name: gas_flow
    role: process
    type: THROUGHPUT
    show: headline
    cases:
      - {when: {fuel: 0, fuel0_unit: m³}, unit: m³/h}
      - {when: {fuel: 0, fuel0_unit: ft³}, unit: ft³/h}
  - address: 14
    name: oil_flow
    role: process
    type: THROUGHPUT
    show: diagnostic
    cases:
      - {when: {fuel: 0, fuel0_unit: L}, unit: L/h}
      - {when: {fuel: 0, fuel0_unit: gal}, unit: gal/h}
  - {address: 21, name: startup_count, title: Starts, type: COUNT, show: main}
  - address: 25
    name: error_code
    tier: fast
    show: main
    range: [0, 255]
    unconfirmed: Codes 200 and 0 mean no error.
    texts:
      0: no error
      2: no flame at the end of safety time
      4: stray light
      7: flame lost
      14: proof of closure
      21: maximum pressure switch (or proof of closure, up to software V02.00)
      22: safety loop or burner flange open
      60: no valid source for the output
      80: fan speed control at its limit
      82: fan speed standardisation
      83: fan speed error
      85: actuator referencing
      86: fuel actuator
      87: air actuator
      150: flame failure test
      167: locked by hand
      200: no error
  - {address: 26, name: diagnostic_code, range: [0, 255], tier: fast, show: diagnostic}
  - {address: 27, name: error_class, range: [0, 6], tier: fast, unconfirmed: "In the history, a record of class 0 is a lockout."}
  - {address: 28, name: error_phase, type: PHASE, tier: fast, texts: {0: null}} # 0 is what it reads with no error

  - {address: 35, bit: 0, name: controller_on, title: Heat demand, tier: medium, show: diagnostic, role: input, explained_when: {controller_on: true}}
  - {address: 35, bit: 7, name: valve_proving_switch, tier: medium, role: input, explained_when: {phase: not 80..83, error_phase: not 80..83}}
  - {address: 35, bit: 8, name: safety_loop, tier: medium, show: diagnostic, role: input}
  - {address: 35, bit: 10, name: gas_pressure_min_switch, title: Minimum pressure or valve proving switch, tier: medium, role: input, explained_when: {gas_pressure_min_switch: true, fuel_valve1: false}}
  - {address: 35, bit: 11, name: gas_pressure_max_switch, title: Maximum pressure switch or proof of closure, tier: medium, role: input, explained_when: {gas_pressure_max_switch: true, fuel_valve1: false}}
  - {address: 35, bit: 13, name: air_pressure_switch, tier: medium, role: input, explained_when: {air_pressure_switch: false, fan: false}}

  - {address: 37, bit: 0, name: alarm, tier: medium, show: diagnostic, problem: true, role: output_bit}
  - {address: 37, bit: 4, name: ignition, tier: medium, role: output_bit}
  - {address: 37, bit: 6, name: fan, tier: medium, show: diagnostic, role: output_bit}
  - {address: 37, bit: 13, name: fuel_valve1, title: Fuel valve V1, tier: medium, role: output_bit}
  - {address: 37, bit: 14, name: fuel_valve2, title: Fuel valve V2, tier: medium, role: output_bit}
  - {address: 37, bit: 15, name: pilot_valve, title: Fuel valve V3 or pilot valve, tier: medium, role: output_bit}

  - {address: 38, name: program_stop, texts: {0: "off", 1: phase 24, 2: phase 36, 3: phase 44, 4: phase 52}, tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 41, name: remote_mode, texts: {0: local, 1: remote}, tier: medium, access: rw, show: diagnostic}
  - {address: 42, name: remote_timeout, unit: s, range: [0, 7200], tier: slow, access: rw, eeprom: true, note: 0 turns the timeout off., setting: true}
  - {address: 43, name: remote_operation, texts: {0: auto, 1: "on", 2: "off"}, tier: medium, access: rw}
  - {address: 45, name: remote_output, type: PT_LEISTUNG, tier: medium, access: rw}
  - {address: 45, name: remote_stage, type: PT_LEISTUNG_STAGE, tier: medium, access: rw}
  - {address: 56, name: hours_run, title: Hours run, type: HOURS, access: rw, eeprom: true, show: main, note: On fuel 0; resettable.}
  - {address: 68, name: hours_powered, type: HOURS}
  - {address: 70, name: fuel0_startup_count, title: Starts on fuel 0, type: COUNT, access: rw, eeprom: true}
  - {address: 76, name: startup_count_total, title: Starts in total, type: COUNT}
  - {address: 78, name: fuel0_volume, title: Volume of fuel 0, type: VOLUME, range: [0, 0], access: rw, eeprom: true, note: "In the meter's own unit. Write 0 to reset."}
  - address: 78
    name: gas_volume
    type: VOLUME
    show: main
    cases: [{when: {fuel0_unit: m³}, unit: m³}, {when: {fuel0_unit: ft³}, unit: ft³}]
  - address: 78
    name: oil_volume
    type: VOLUME
    show: diagnostic
    cases: [{when: {fuel0_unit: L}, unit: L}, {when: {fuel0_unit: gal}, unit: gal}]
  - {address: 82, name: fault_count, range: [0, 65535], counter: true, tier: slow, show: diagnostic, note: "Counts all faults, not lockouts."}
  - {address: 84, name: fuel0_fallback_output, title: Output on fuel 0 after the remote timeout, type: PT_LEISTUNG, tier: slow, access: rw, eeprom: true, note: Below 20 % turns the burner off., setting: true}
  - {address: 84, name: fuel0_fallback_stage, title: Stage on fuel 0 after the remote timeout, type: PT_LEISTUNG_STAGE, tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 98, name: controller_type, type: string, words: 8, tier: constant, show: diagnostic}
  - {address: 106, name: controller_parameter_set_code, type: CONSTANT}
  - {address: 107, name: controller_parameter_set_version, type: CONSTANT}
  - {address: 108, name: controller_identification_date, type: date, tier: constant, unconfirmed: "The words are year, month and day, as on the LMV5."}
  - {address: 111, name: controller_identification_number, type: CONSTANT}
  - {address: 113, name: controller_software_version, type: CONSTANT, display: hex}
  - {address: 115, name: burner_id, title: Burner identification, type: string, words: 8, tier: constant}
  - {address: 123, name: fuel0_min_output, title: Minimum output on fuel 0, type: PT_LEISTUNG_BEGRENZT, setting: true}
  - {address: 123, name: fuel0_min_stage, title: Lowest stage on fuel 0, type: PT_LEISTUNG_STAGE, tier: slow, setting: true}
  - {address: 124, name: fuel0_max_output, title: Maximum output on fuel 0, type: PT_LEISTUNG_BEGRENZT, setting: true}
  - {address: 124, name: fuel0_max_stage, title: Highest stage on fuel 0, type: PT_LEISTUNG_STAGE, tier: slow, setting: true}
  - {address: 127, name: fuel0_operating_mode, title: Operating mode on fuel 0, type: OPERATING_MODE}
  - {address: 129, name: pilot_return_count, title: Returns to pilot, type: COUNT, range: [0, 9999999]}

lockout:
  when: {phase: 0}
  preceded_by: {phase: 2}
  no_error: [0, 200]
  history: errors
  standby: {phase: 12}
  starting: {phase: [22..52, 80..83]}
  operation: {phase: 60..69}
  firing: {phase: 40..69}
  codes: # "(inferred)" marks what no document says outright
    2:
      check: Check the ignition, the fuel supply and the flame detector (inferred).
      diagnostics:
        1: no flame at the end of the first safety time
        2: {text: no flame at the end of the second safety time, check: Check the main valve and the changeover from the pilot (inferred).}
    4:
      check: Look for light on the flame detector (inferred).
      diagnostics:
        0: {text: flame signal too early during the start, check: "Look for light on the flame detector, and for a leaking valve (inferred)."}
        1: {text: flame signal during the shutdown, check: "Look for a valve that does not close, and for afterburn (inferred)."}
        2: {text: a flame signal prevents the start, check: "Look for light on the flame detector, and test the detector (inferred)."}
    7:
      diagnostics:
        0: {text: the flame went out, check: Check the flame signal and the fuel supply (inferred). Parameter 240 or 280 sets the retries.}
        1..255: "after a flame failure test (parameter 124): this number × 0.2 s is how long it took to notice the loss"
    14:
      check: Check the proof-of-closure contact at X5-02.
      diagnostics: {0: the proof-of-closure contact is open, 1: the proof-of-closure contact is closed}
    21:
      check: Check the maximum pressure switch at X5-02, or the wire link in its place.
      diagnostics:
        0: gas or oil pressure too high; up to software V02.00 also proof of closure open
        1: {text: proof of closure closed (up to software V02.00), check: Check the proof-of-closure contact at X5-02.}
    22:
      check: Check the limiter, the low water switch and the burner switch at X3-04, and the flange contact at X3-03.
      diagnostics: {0: the safety loop or the burner flange contact is open}
    60:
      check: If trim and return to pilot are both on, set parameter 148.
    80:
      check: Check that the drive's own speed control is off.
      diagnostics: {1: at the lower limit (-10 %), 2: at the upper limit (+15 %)}
    82: # The documents give these as negative values of parameter 641.
      diagnostics:
        1: {text: the drive took too long to slow down (inferred), check: Compare the drive's ramp with parameter 523.}
        2: {text: the measured speed could not be saved (inferred), check: "Lock the burner, reset it, and repeat the standardisation."}
        3: {text: no pulses from the speed sensor (inferred), check: "Check the motor, and the sensor's wiring and gap."}
        4: {text: the speed is unsteady or below 650 rpm (inferred), check: "Check the ramps (parameters 522 and 523), the 0-10 V input and the drive's filters."}
        5: {text: the motor turns the wrong way (inferred), check: Check the direction setting and the order of the motor's phases.}
        6: {text: the pattern of the sensor's pulses makes no sense (inferred), check: "Check the sensor's gap, and look for metal nearby and for interference."}
        7: {text: the measured speed is out of range (inferred), check: Check whether the motor runs too slowly or too fast.}
        15: {text: the two processors measure different speeds (inferred), check: "Repeat the standardisation, above all after a restore."}
        20: {text: started in a phase above 12 (inferred), check: Remove the heat demand.}
        21: {text: the safety loop or the burner flange is open (inferred), check: "Close it, and repeat the standardisation."}
        22: {text: the air actuator has no reference (inferred), check: Look for a swapped or overloaded actuator.}
        23: {text: the drive is switched off in the settings (inferred), check: Switch the drive on in the settings.}
        24: {text: no operating mode is chosen (inferred), check: Choose an operating mode.}
    83:
      diagnostic_bits:
        0: {text: "speed not reached, control at its lower limit", check: &ramps The drive's ramps must be at least 20 % shorter than parameters 522 and 523.}
        1: {text: "speed not reached, control at its upper limit", check: *ramps}
        2: {text: interference on the speed signal, check: Check the route of the sensor's cable (inferred).}
        3: {text: the fan curve is too steep for the ramp, check: "Check the ramps: parameters 522, 523 and 544."}
        4: {text: no speed signal, check: "Check the motor, the sensor, and its gap and wiring (inferred)."}
        5: {text: "quick shutdown, as the speed was far off", check: "Look for a fault of the drive, and check the sensor (inferred)."}
    85:
      check: Look for a blocked linkage or swapped actuators (inferred).
      diagnostics:
        0: the fuel actuator did not find its reference mark
        1: the air actuator did not find its reference mark
      diagnostic_bits:
        7: {text: the reference was lost because a parameter was changed, check: "Reset the burner, and check the actuator settings (inferred)."}
    86:
      diagnostics:
        0: {text: the fuel actuator is not in its position, check: Look for a stiff valve (inferred). Parameter 606 sets the tolerance.}
      diagnostic_bits:
        0: {text: the fuel actuator's feedback wire is broken, check: Check the cable at X54.}
    87:
      diagnostics:
        0: {text: the air actuator is not in its position, check: Look for a stiff damper (inferred). Parameter 606 sets the tolerance.}
      diagnostic_bits:
        0: {text: the air actuator's feedback wire is broken, check: Check the cable at X53.}
    150:
      diagnostics:
        1: {text: the test was started outside phase 60, check: Start the test while the burner is in operation.}
        2: {text: the test output is below the minimum, check: Check parameter 133.}
        3: {text: the test output is above the maximum, check: Check parameter 133.}
        4: the test was stopped by hand
        5: {text: a flame was still seen 50 s after the test closed the valves (inferred), check: "Check the valves, and look for stray light (inferred)."}
    167:
      diagnostics:
        1: {text: locked at the reset contact X8-04, check: The reset button was held for 1 to 6 s while the burner was not locked out.}
        2: {text: locked at the AZL2, check: Info and another key were pressed together.}

histories:
  - name: errors
    address: 544
    records: 25 # so the last starts at 736, not at the manual's 744
    words: 8
    records_per_read: 2
    counter: fault_count
    lockout_when: {error_class: 0}
    fields:
      - {address: 0, name: error_code}
      - {address: 1, name: diagnostic_code}
      - {address: 2, name: error_class}
      - {address: 3, name: error_phase}
      - {address: 4, name: fuel}
      - {address: 5, name: output}
      - {address: 5, name: output_stage}
      - {address: 6, name: startup_count}

events:
  - {name: burner_start, when: {phase: 40..69}, momentary: true, text: burner started}

remote:
  mode: remote_mode
  local: 0
  remote: 1
  operation: remote_operation
  targets: {remote_output: 1, remote_stage: 1}
