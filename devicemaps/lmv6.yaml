name: lmv6
vendor: Siemens
model: LMV62 burner control
on_display: The AZL66 display, or ACS460. The Modbus manual names no menu; see the basic documentation, P7560.
measurement: burner
model_point: controller_type
order: cdab

serial: {bauds: [9600, 19200, 38400, 57600, 115200], stop_bits_without_parity: 2, factory_address: 1, factory_parity: none}
limits:
  functions: [3, 4, 6, 16]
  read_words: 20 # not stated: as on the other LMVs
  write_words: 6
  same_tables: true
  readable: {holding: [0..32, 35, 37..137]} # what only the LMV5 defines reads 0xFFFF
timing:
  reply: {1: 50ms}
  exception: 2s
poll: {fast: 200ms, medium: 5s, slow: 25s}

silence_hints:
  - "address, baud rate or parity differ from parameters 0411, 0412 and 0413"
  - "with no parity the LMV62 needs 2 stop bits"
  - "the line is not terminated: the LMV62 has no resistor of its own"

identify:
  - {controller_type: "LMV6*"}
witness: [startup_count, controller_type] # a new burner has no starts

types:
  u16: {sentinels: {0x7FFF: unconfigured, 0xFFFF: unsupported}}
  s16: {sentinels: {0x7FFF: unconfigured, -1: invalid}}
  s32: {sentinels: {0x7FFFFFFF: unconfigured, 0x7FFF7FFF: unconfigured, -1: invalid}}
  string: {sentinels: {0xFFFF: unsupported}}
  PT_WINKEL: {type: s16, scale: 0.1, unit: °, range: [-3, 93], deadband: 0.2, tier: fast}
  PT_PROZENT01: {scale: 0.1, unit: "%", range: [0, 100]}
  PT_LEISTUNG: {type: PT_PROZENT01, valid: 0..1000, zero: 0..199, sentinels: {32767: invalid, 1001..1003: not_applicable}, note: The burner is off below 20 %; that reads as 0.}
  PT_LEISTUNG_BEGRENZT: {type: PT_PROZENT01, range: [20, 100], valid: 0..1000, sentinels: {32767: invalid}, tier: slow, unconfirmed: A count is 0.1 %.}
  PT_LEISTUNG_STAGE: {offset: -1000, range: [1, 3], valid: 1001..1003, sentinels: {32767: invalid, 0..1000: not_applicable}, unconfirmed: Stages are coded as on the other LMVs.}
  COUNT: {type: s32, range: [0, 999999], counter: true, tier: slow}

points:
  - {address: 0, name: phase, range: [0, 255], tier: fast, show: headline, note: The meanings of the phases are not known.}
  - {address: 2, name: gas_position, title: Actuator for fuel 1 (gas), type: PT_WINKEL, show: main, role: actuator}
  - {address: 3, name: oil_position, title: Actuator for fuel 2 (oil), type: PT_WINKEL, role: actuator}
  - {address: 4, name: air_position, title: Air actuator, type: PT_WINKEL, show: main, role: actuator}
  - {address: 5, name: aux1_position, title: Auxiliary actuator 1, type: PT_WINKEL, role: actuator}
  - {address: 6, name: aux2_position, title: Auxiliary actuator 2, type: PT_WINKEL, role: actuator}
  - {address: 7, name: aux3_position, title: Auxiliary or flue gas recirculation actuator 3, type: PT_WINKEL, role: actuator}
  - {address: 8, name: fan_speed, title: Variable speed drive, type: s16, scale: 0.1, unit: "%", range: [0, 100], tier: fast, show: diagnostic, deadband: 0.2, unconfirmed: A count is 0.1 %., role: actuator}
  - {address: 10, name: output, type: PT_LEISTUNG, tier: fast, show: headline, deadband: 0.2, role: output}
  - {address: 10, name: output_stage, type: PT_LEISTUNG_STAGE, tier: fast, role: output}
  - {address: 13, name: flame_signal, type: PT_PROZENT01, tier: fast, show: headline, deadband: 1, role: flame}
  - {address: 15, name: o2, title: O₂, type: PT_PROZENT01, range: [0, 30], tier: fast, show: headline, role: process}
  - {address: 21, name: startup_count, title: Starts, type: COUNT, show: main}
  - {address: 23, name: hours_run, type: COUNT, unit: h, show: main}
  - {address: 25, name: error_code, range: [0, 9999], tier: fast, show: main, texts: {0: no error}, unconfirmed: Code 0 means no error.,
     on_display: The AZL66 shows the error code in decimal.}
  - {address: 27, name: error_class, range: [0, 5], tier: fast, show: diagnostic}
  - {address: 28, name: error_phase, range: [0, 255], tier: fast}

  - {address: 35, bit: 0, name: controller_on, title: Heat demand (X73), tier: medium, show: diagnostic, role: input, explained_when: {controller_on: true}}
  - {address: 35, bit: 7, name: valve_proving_switch, title: Valve proving switch (X63), tier: medium, role: input, explained_when: {gas_valve1: false, gas_valve2: false}}
  - {address: 35, bit: 8, name: safety_loop, title: Safety loop (X93), tier: medium, show: diagnostic, role: input}
  - {address: 35, bit: 10, name: gas_pressure_min_switch, title: Gas pressure min switch (X61), tier: medium, role: input, explained_when: {gas_pressure_min_switch: true, gas_valve1: false}}
  - {address: 35, bit: 11, name: gas_pressure_max_switch, title: Gas pressure max switch (X62), tier: medium, role: input}
  - {address: 35, bit: 13, name: air_pressure_switch, title: Air pressure switch (X64), tier: medium, role: input, explained_when: {air_pressure_switch: false, fan: false}}

  - {address: 37, bit: 0, name: alarm, title: Alarm (X92), tier: fast, show: diagnostic, problem: true, unconfirmed: The alarm output together with an error code is a lockout., role: output_bit}
  - {address: 37, bit: 4, name: ignition, title: Ignition (X82), tier: fast, role: output_bit}
  - {address: 37, bit: 6, name: fan, title: Fan (X72), tier: fast, show: diagnostic, role: output_bit}
  - {address: 37, bit: 13, name: gas_valve1, title: Gas valve V1 (X91), tier: fast, role: output_bit}
  - {address: 37, bit: 14, name: gas_valve2, title: Gas valve V2 (X84), tier: fast, role: output_bit}
  - {address: 37, bit: 15, name: pilot_valve, title: Pilot valve (X83), tier: fast, role: output_bit}

  - {address: 40, name: manual_mode, texts: {0: automatic, 1: manual, 2: burner off}, tier: medium}
  - {address: 41, name: remote_mode, texts: {0: local, 1: remote}, tier: medium, access: rw, show: diagnostic}
  - {address: 42, name: remote_timeout, unit: s, range: [0, 7200], tier: slow, access: rw, eeprom: true, note: "0 turns the timeout off. The manual's table has it writable, and its text not.", setting: true}
  - {address: 43, name: remote_operation, texts: {0: auto, 1: "on", 2: "off"}, tier: medium, access: rw}
  - {address: 45, name: remote_output, type: PT_LEISTUNG, tier: medium, access: rw}
  - {address: 98, name: controller_type, type: string, words: 8, tier: constant, show: diagnostic}
  - {address: 123, name: gas_min_output, title: Maker's minimum output on gas, type: PT_LEISTUNG_BEGRENZT, setting: true}
  - {address: 124, name: gas_max_output, title: End user's maximum output on gas, type: PT_LEISTUNG_BEGRENZT, access: rw, eeprom: true, unconfirmed: "A count is 0.1 %, and the setting is kept in EEPROM.", setting: true}
  - {address: 1305, name: internal_flame_signal, type: PT_PROZENT01, tier: medium, deadband: 1}
  - {address: 1307, name: module_flame_signal, title: Flame module's signal, type: PT_PROZENT01, tier: medium, deadband: 1}

lockout:
  when: {alarm: true, error_code: not 0}
  # The phases are not known, so the outputs tell the states apart.
  standby: {fan: false, controller_on: false}
  starting: {fan: true, controller_on: true, gas_valve2: false}
  operation: {gas_valve1: true, gas_valve2: true}

events:
  # Valve proving opens one valve at a time, so both open is a start.
  - {name: burner_start, when: {gas_valve1: true, gas_valve2: true}, momentary: true, text: burner started}

remote:
  mode: remote_mode
  local: 0
  remote: 1
  operation: remote_operation
  targets: {remote_output: 1}
