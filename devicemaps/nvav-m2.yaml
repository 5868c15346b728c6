name: nvav-m2
vendor: Netavent
model: NVAV-M2 air regulator
on_display: The manual names no display. Compare with a gauge, or with what is written on the unit.
measurement: air_regulator
firmware_point: software_version

serial: {bauds: [9600, 19200, 115200], stop_bits_without_parity: 2, factory_address: 200, factory_baud: 115200, factory_parity: even}
limits:
  functions: [3, 4, 6, 16]
  read_words: 125
  write_words: 123
timing:
  reply: {1: 20ms}
  silence: 50ms
poll: {fast: 1s, medium: 5s, slow: 25s}

silence_hints:
  - "the NVAV-M2 comes with address 200, 115200 baud and even parity"
  - "with no parity the NVAV-M2 needs 2 stop bits"
  - "the network cable is a crossover: RJ45 pin 1 is A+ and pin 2 is B-"

identify:
  - {product_number: 668}
witness: [product_number, slave_ratio] # early software may refuse the first; the ratio is 60 to 140

options:
  - {name: flow_unit, values: [m³/h, L/s], note: "The unit that the K values were entered for. It is not on the bus."}

types:
  PRESSURE: {type: s16, unit: Pa, table: input, tier: fast}
  VOLTS: {scale: 0.01, unit: V, range: [0, 10]}
  FLOW:
    range: [0, 10000]
    us_unit: ft³/min
    cases: [{when: {flow_unit: m³/h}, unit: m³/h}, {when: {flow_unit: L/s}, unit: L/s}]
  # The first software stores each write at once; later ones only on the save command.
  SETTING: {tier: slow, access: rw, eeprom: true, eeprom_unless: {software_version: 1..99}}
  SETTING_VOLTS: {type: SETTING, scale: 0.01, unit: V, range: [0, 10]}
  CURVE: {type: SETTING_VOLTS, local_only: true} # set at commissioning, as by the store_curve commands
  SETTING_FLOW: {type: FLOW, tier: slow, access: rw, eeprom: true, eeprom_unless: {software_version: 1..99}}
  PORT: {tier: slow, access: rw, local_only: true, note: Takes effect with apply_port_settings.}

points:
  - {address: 1, name: pressure, title: Duct or room pressure, type: PRESSURE, show: headline}
  - {address: 2, name: setpoint, table: input, unit: Pa, range: [0, 250], tier: fast, show: headline}
  - {address: 3, name: master_output, title: Master damper, table: input, type: VOLTS, tier: fast, show: headline, deadband: 0.02}
  - {address: 4, name: master_pressure, type: PRESSURE, show: main}
  - {address: 5, name: slave_output, title: Slave damper, table: input, type: VOLTS, tier: fast, show: headline, deadband: 0.02}
  - {address: 6, name: slave_pressure, type: PRESSURE, show: main}
  - {address: 7, name: external_setpoint, table: input, unit: "%", range: [0, 100], tier: medium, show: diagnostic}
  - {address: 8, name: min_setpoint, table: input, unit: Pa, range: [0, 250], tier: slow}
  - {address: 9, name: max_setpoint, table: input, unit: Pa, range: [0, 250], tier: slow}
  - {address: 10, name: slave_ratio, title: Slave to master ratio as set, table: input, unit: "%", range: [60, 140], tier: slow}
  - {address: 11, name: min_output, title: Minimum master output, table: input, type: VOLTS, range: [0, 1], tier: slow}
  - address: 12
    name: regulator_state
    table: input
    tier: fast
    show: main
    texts:
      0: within 2 Pa
      1: regulating, within 5 Pa
      2: regulating, more than 5 Pa off
      3: master at maximum
      4: master at minimum
      5: sleeping
      6: output set by BMS
      7: forced open by BMS
      8: forced closed by BMS
  - {address: 13, name: actual_slave_ratio, title: Slave to master ratio, table: input, unit: "%", range: [40, 140], tier: medium, show: diagnostic}
  - {address: 14, name: master_flow, table: input, type: FLOW, tier: fast, show: headline}
  - {address: 14, name: master_flow_reading, table: input, range: [0, 10000], tier: fast, deadband: 1, note: In the unit of the K value.}
  - {address: 15, name: slave_flow, table: input, type: FLOW, tier: fast, show: headline}
  - {address: 15, name: slave_flow_reading, table: input, range: [0, 10000], tier: fast, deadband: 1, note: In the unit of the K value.}
  - {address: 16, name: slave_setpoint, table: input, unit: Pa, tier: medium, show: diagnostic}
  - {address: 17, name: internal_pressure, title: Pressure at the board's transmitter, type: PRESSURE, scale: 0.1, tier: medium, unconfirmed: "The manual's text has this register, and its table calls it unused."}

  - {address: 4096, bit: 0, name: use_bms_setpoint, title: Use the BMS external setpoint, type: SETTING}
  - {address: 4096, bit: 1, name: use_bms_min_setpoint, title: Use the BMS minimum setpoint, type: SETTING}
  - {address: 4096, bit: 2, name: use_bms_max_setpoint, title: Use the BMS maximum setpoint, type: SETTING}
  - {address: 4096, bit: 3, name: use_bms_slave_ratio, title: Use the BMS slave ratio, type: SETTING}
  - {address: 4096, bit: 4, name: use_bms_min_output, title: Use the BMS minimum output, type: SETTING}
  - {address: 4096, bit: 5, name: sleep_mode, type: SETTING}
  - {address: 4096, bit: 6, name: master_flow_from_internal, title: Master flow from the board's transmitter, type: SETTING}
  - {address: 4096, bit: 7, name: nzuv_mode, title: NZUV mode, type: SETTING, note: Regulates on the master's differential pressure.}
  - {address: 4096, bit: 8, name: master_linear_transmitter, type: SETTING}
  - {address: 4096, bit: 9, name: slave_linear_transmitter, type: SETTING}
  - {address: 4096, bit: 10, name: use_bms_pressure, title: Use the BMS pressure, type: SETTING}
  - {address: 4097, name: bms_setpoint, title: BMS external setpoint, type: SETTING, unit: "%", range: [0, 100]}
  - {address: 4098, name: bms_min_setpoint, title: BMS minimum setpoint, type: SETTING, unit: Pa, range: [0, 250]}
  - {address: 4099, name: bms_max_setpoint, title: BMS maximum setpoint, type: SETTING, unit: Pa, range: [0, 250]}
  - {address: 4100, name: bms_slave_ratio, title: BMS slave ratio, type: SETTING, unit: "%", range: [60, 140]}
  - {address: 4101, name: bms_min_output, title: BMS minimum output, type: SETTING_VOLTS, range: [0, 1]}
  - {address: 4102, name: master_mode, type: SETTING, texts: {0: regulator, 1: BMS output, 2: forced open, 3: forced closed}, show: diagnostic}
  - {address: 4103, name: bms_master_output, title: BMS master output, type: SETTING_VOLTS}
  - {address: 4104, name: slave_mode, type: SETTING, range: [0, 6], texts: {0: regulator, 1: BMS output, 2: forced open, 3: forced closed}, show: diagnostic, note: The manual does not explain 4 to 6.}
  - {address: 4105, name: bms_slave_output, title: BMS slave output, type: SETTING_VOLTS}
  - {address: 4106, name: master_transmitter_range, type: SETTING, unit: Pa, range: [100, 1000], local_only: true}
  - {address: 4107, name: slave_transmitter_range, type: SETTING, unit: Pa, range: [100, 1000], local_only: true}
  - {address: 4108, name: master_k_value, title: Master K value, type: SETTING, scale: 0.1, range: [0, 1400], local_only: true}
  - {address: 4109, name: slave_k_value, title: Slave K value, type: SETTING, scale: 0.1, range: [0, 1400], local_only: true}
  - address: 4110
    name: flow_offset
    title: Slave flow offset
    type: s16
    range: [-1080, 1080]
    us_unit: ft³/min
    cases: [{when: {flow_unit: m³/h}, unit: m³/h}, {when: {flow_unit: L/s}, unit: L/s}]
    tier: slow
    access: rw
    eeprom: true
    eeprom_unless: {software_version: 1..99}
  - {address: 4111, name: full_speed_deviation, title: Deviation for full speed, type: SETTING, unit: Pa, range: [15, 100]}
  - {address: 4112, name: master_curve1, title: Master curve point 1, type: CURVE}
  - {address: 4113, name: master_curve2, title: Master curve point 2, type: CURVE}
  - {address: 4114, name: master_curve3, title: Master curve point 3, type: CURVE}
  - {address: 4115, name: master_curve4, title: Master curve point 4, type: CURVE}
  - {address: 4116, name: slave_curve1, title: Slave curve point 1, type: CURVE}
  - {address: 4117, name: slave_curve2, title: Slave curve point 2, type: CURVE}
  - {address: 4118, name: slave_curve3, title: Slave curve point 3, type: CURVE}
  - {address: 4119, name: slave_curve4, title: Slave curve point 4, type: CURVE}
  - {address: 4120, name: master_control, type: SETTING, texts: {0: pressure, 1: flow}}
  - {address: 4121, name: slave_control, type: SETTING, texts: {0: master pressure, 1: flow, 2: master flow and offset, 3: master output, 4: curve}}
  - {address: 4122, name: master_flow_setpoint, type: SETTING_FLOW}
  - {address: 4123, name: slave_flow_setpoint, type: SETTING_FLOW}
  - {address: 4124, name: bms_pressure, title: BMS pressure, type: s16, scale: 0.1, unit: Pa, range: [-300, 300], tier: slow, access: rw, unconfirmed: "The BMS pressure is a process value, and is not kept in EEPROM."}

  - {address: 65280, name: product_number, table: input, tier: constant, unconfirmed: "Identity is at 65280, as in the manual's table, not at 61280, as in its text."}
  - {address: 65281, name: software_version, table: input, range: [0, 99], tier: constant, unconfirmed: "Software 4806680000, which stores each write at once, reads 0 here."}
  - {address: 65282, name: software_variant, table: input, range: [0, 99], tier: constant}

  - {address: 65408, command: 1, name: apply_port_settings, local_only: true, eeprom: true}
  - {address: 65408, command: 2, name: reset_port_settings, local_only: true, eeprom: true}
  - {address: 65408, command: 3, name: calibrate_zero, local_only: true, eeprom: true}
  - {address: 65408, command: 4, name: calibrate_span, local_only: true, eeprom: true}
  - {address: 65408, command: 5, name: test_mode, local_only: true, note: For the factory.}
  - {address: 65408, command: 6, name: factory_reset, local_only: true, eeprom: true}
  - {address: 65408, command: 7, name: save, title: Save settings, eeprom: true}
  - {address: 65408, command: 8, name: store_curve1, title: Store curve point 1, local_only: true, eeprom: true}
  - {address: 65408, command: 9, name: store_curve2, title: Store curve point 2, local_only: true, eeprom: true}
  - {address: 65408, command: 10, name: store_curve3, title: Store curve point 3, local_only: true, eeprom: true}
  - {address: 65408, command: 11, name: store_curve4, title: Store curve point 4, local_only: true, eeprom: true}
  - {address: 65409, name: port_address, type: PORT, range: [1, 247]}
  - {address: 65410, name: port_baud, type: PORT, texts: {0: 9600 baud, 1: 19200 baud, 2: 115200 baud}}
  - {address: 65411, name: port_parity, type: PORT, texts: {0: none, 1: even, 2: odd}}
