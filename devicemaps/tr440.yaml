name: tr440
vendor: ZIEHL
model: TR440 temperature relay
on_display: The Modbus manual does not describe the display; see the relay's operating manual.
measurement: temperature_relay
firmware_point: software_version

serial: {bauds: [9600, 19200], stop_bits_without_parity: 2, factory_baud: 9600, factory_parity: even}
limits:
  functions: [3, 16]
timing:
  reply: {1: 20ms} # not stated
poll: {fast: 1s, medium: 5s, slow: 25s}

silence_hints:
  - "the TR440 comes with 9600 baud and even parity"
  - "with no parity the TR440 needs 2 stop bits, unless its firmware (-04 on) is set otherwise"

identify:
  - {program: 1..4, temperature_unit: 0..1, sensor1_wiring: -2..999, sensor2_wiring: -2..999,
     alarm1_function: -4..-1, alarm2_function: -4..-1, alarm3_function: -4..-1, alarm4_function: -4..-1}
witness: [program] # 1 to 4

types:
  DEGREES:
    type: s16
    range: [-199, 999]
    valid: -199..999
    cases: [{when: {temperature_unit: 0}, unit: °C}, {when: {temperature_unit: 1}, unit: °F}]
  MEASURED:
    type: DEGREES
    sentinels: {32767: short_circuit, 32766: interrupted, 32748: unconfigured}
    unconfirmed: The values for short circuit, interruption and no sensor are those of the TR800.
  # The manual does not say where settings are kept; they outlast a power cut, so they count as EEPROM.
  SETTING: {type: s16, tier: slow, access: rw, eeprom: true}
  LIMIT: {type: DEGREES, tier: slow, access: rw, eeprom: true}
  HYSTERESIS:
    type: SETTING
    range: [0, 99]
    us_unit: Δ°F
    cases: [{when: {temperature_unit: 0}, unit: K}, {when: {temperature_unit: 1}, unit: Δ°F}]
  DELAY: {type: SETTING, unit: s, range: [0, 999], unconfirmed: Delays are in seconds.}
  WIRING: {type: SETTING, range: [-2, 999], texts: {-2: not connected, -1: 3-wire}, local_only: true, note: From 0 up it is a 2-wire sensor's line resistance.}
  FUNCTION: {type: SETTING, texts: {-1: quiescent current, -2: operating current, -3: "quiescent current, locked", -4: "operating current, locked"}}
  SENSOR_ERROR: {type: s16, tier: fast, show: diagnostic, problem: true, texts: {0: no error, 1: short circuit, 2: interruption}}
  ALARM: {type: s16, tier: fast, show: main, texts: {0: "off", 1: delay before on, 2: "on", 3: delay before off, 4: locked}}
  RELAY: {type: bool, tier: fast, show: diagnostic}

points:
  - {address: 0x00, name: program, type: SETTING, range: [1, 4], local_only: true, note: Decides what each alarm is for.}
  - {address: 0x01, name: temperature_unit, type: SETTING, setting: true, texts: {0: °C, 1: °F}}
  - {address: 0x02, name: sensor1_wiring, title: Sensor 1 wiring, type: WIRING}
  - {address: 0x03, name: sensor2_wiring, title: Sensor 2 wiring, type: WIRING}
  - {address: 0x04, name: sensor3_wiring, title: Sensor 3 wiring, type: WIRING}
  - {address: 0x05, name: sensor4_wiring, title: Sensor 4 wiring, type: WIRING}
  - {address: 0x06, name: alarm1_limit, title: Alarm 1 limit, type: LIMIT, show: diagnostic}
  - {address: 0x07, name: alarm1_hysteresis, title: Alarm 1 hysteresis, type: HYSTERESIS}
  - {address: 0x08, name: alarm1_on_delay, title: Alarm 1 on delay, type: DELAY}
  - {address: 0x09, name: alarm1_off_delay, title: Alarm 1 off delay, type: DELAY}
  - {address: 0x0A, name: alarm1_function, title: Alarm 1 function, type: FUNCTION}
  - {address: 0x0B, name: alarm2_limit, title: Alarm 2 limit, type: LIMIT, show: diagnostic}
  - {address: 0x0C, name: alarm2_hysteresis, title: Alarm 2 hysteresis, type: HYSTERESIS}
  - {address: 0x0D, name: alarm2_on_delay, title: Alarm 2 on delay, type: DELAY}
  - {address: 0x0E, name: alarm2_off_delay, title: Alarm 2 off delay, type: DELAY}
  - {address: 0x0F, name: alarm2_function, title: Alarm 2 function, type: FUNCTION}
  - {address: 0x10, name: alarm2_core_limit, title: Alarm 2 core limit, type: LIMIT}
  - {address: 0x11, name: alarm3_limit, title: Alarm 3 limit, type: LIMIT, show: diagnostic}
  - {address: 0x12, name: alarm3_hysteresis, title: Alarm 3 hysteresis, type: HYSTERESIS}
  - {address: 0x13, name: alarm3_on_delay, title: Alarm 3 on delay, type: DELAY}
  - {address: 0x14, name: alarm3_off_delay, title: Alarm 3 off delay, type: DELAY}
  - {address: 0x15, name: alarm3_function, title: Alarm 3 function, type: FUNCTION}
  - {address: 0x16, name: alarm3_core_limit, title: Alarm 3 core limit, type: LIMIT}
  - {address: 0x17, name: alarm4_limit, title: Alarm 4 limit, type: LIMIT}
  - {address: 0x18, name: alarm4_hysteresis, title: Alarm 4 hysteresis, type: HYSTERESIS}
  - {address: 0x19, name: alarm4_on_delay, title: Alarm 4 on delay, type: DELAY}
  - {address: 0x1A, name: alarm4_off_delay, title: Alarm 4 off delay, type: DELAY}
  - {address: 0x1B, name: alarm4_function, title: Alarm 4 function, type: FUNCTION}
  - {address: 0x1C, name: test_cycle, title: K1 test cycle, type: SETTING, unit: h, range: [0, 999], note: 0 turns the test off.}
  - {address: 0x1D, name: test_duration, title: K1 test duration, type: SETTING, unit: h, range: [0, 999]}
  - {address: 0x1E, name: sensor1_min, title: Sensor 1 minimum, type: MEASURED, tier: medium}
  - {address: 0x1F, name: sensor2_min, title: Sensor 2 minimum, type: MEASURED, tier: medium}
  - {address: 0x20, name: sensor3_min, title: Sensor 3 minimum, type: MEASURED, tier: medium}
  - {address: 0x21, name: sensor4_min, title: Sensor 4 minimum, type: MEASURED, tier: medium}
  - {address: 0x22, name: min_temperature, title: Minimum of all sensors, type: MEASURED, tier: medium, show: diagnostic}
  - {address: 0x23, name: sensor1_max, title: Sensor 1 maximum, type: MEASURED, tier: medium}
  - {address: 0x24, name: sensor2_max, title: Sensor 2 maximum, type: MEASURED, tier: medium}
  - {address: 0x25, name: sensor3_max, title: Sensor 3 maximum, type: MEASURED, tier: medium}
  - {address: 0x26, name: sensor4_max, title: Sensor 4 maximum, type: MEASURED, tier: medium}
  - {address: 0x27, name: max_temperature, title: Maximum of all sensors, type: MEASURED, tier: medium, show: diagnostic}
  - {address: 0x28, name: sensor1_temperature, title: Sensor 1, type: MEASURED, tier: fast, show: headline}
  - {address: 0x29, name: sensor2_temperature, title: Sensor 2, type: MEASURED, tier: fast, show: headline}
  - {address: 0x2A, name: sensor3_temperature, title: Sensor 3, type: MEASURED, tier: fast, show: headline}
  - {address: 0x2B, name: sensor4_temperature, title: Sensor 4, type: MEASURED, tier: fast, show: headline}
  - {address: 0x2C, name: sensor1_error, title: Sensor 1 error, type: SENSOR_ERROR}
  - {address: 0x2D, name: sensor2_error, title: Sensor 2 error, type: SENSOR_ERROR}
  - {address: 0x2E, name: sensor3_error, title: Sensor 3 error, type: SENSOR_ERROR}
  - {address: 0x2F, name: sensor4_error, title: Sensor 4 error, type: SENSOR_ERROR}
  - {address: 0x30, name: device_error, type: s16, range: [0, 32767], texts: {0: no error}, tier: fast, show: main, problem: true}
  - {address: 0x31, name: alarm1_state, title: Alarm 1 (fan), type: ALARM, note: The core in program 4.}
  - {address: 0x32, name: alarm2_state, title: Alarm 2 (warning), type: ALARM}
  - {address: 0x33, name: alarm3_state, title: Alarm 3 (trip), type: ALARM}
  - {address: 0x34, name: alarm4_state, title: Alarm 4 (error), type: ALARM, note: The core in program 3.}
  - {address: 0x35, name: relay1, title: Relay K1, type: RELAY}
  - {address: 0x36, name: relay2, title: Relay K2, type: RELAY}
  - {address: 0x37, name: relay3, title: Relay K3, type: RELAY}
  - {address: 0x38, name: relay4, title: Relay K4, type: RELAY}
  - {address: 0x39, name: test_elapsed_minutes, title: K1 test time elapsed (minutes), type: s16, unit: min, tier: slow}
  - {address: 0x3A, name: test_elapsed_seconds, title: K1 test time elapsed (seconds), type: s16, unit: s, tier: slow}
  - {address: 0x3B, name: software_version, type: s16, tier: constant}

  # Written, these addresses are commands.
  - {address: 0x1E, name: reset_sensor1_min, title: Reset sensor 1 minimum, command: 1}
  - {address: 0x1F, name: reset_sensor2_min, title: Reset sensor 2 minimum, command: 1}
  - {address: 0x20, name: reset_sensor3_min, title: Reset sensor 3 minimum, command: 1}
  - {address: 0x21, name: reset_sensor4_min, title: Reset sensor 4 minimum, command: 1}
  - {address: 0x22, name: reset_min_temperature, title: Reset minimum of all sensors, command: 1}
  - {address: 0x23, name: reset_sensor1_max, title: Reset sensor 1 maximum, command: 1}
  - {address: 0x24, name: reset_sensor2_max, title: Reset sensor 2 maximum, command: 1}
  - {address: 0x25, name: reset_sensor3_max, title: Reset sensor 3 maximum, command: 1}
  - {address: 0x26, name: reset_sensor4_max, title: Reset sensor 4 maximum, command: 1}
  - {address: 0x27, name: reset_max_temperature, title: Reset maximum of all sensors, command: 1}
  - {address: 0x28, name: reset_alarm, title: Reset locked alarm, command: 1}

events:
  - {name: alarm1, kind: alarm, code: 1, when: {alarm1_state: 2..4}, text: "alarm 1 (fan, or core in program 4)"}
  - {name: alarm2, kind: alarm, code: 2, when: {alarm2_state: 2..4}, text: alarm 2 (warning)}
  - {name: alarm3, kind: alarm, code: 3, when: {alarm3_state: 2..4}, text: alarm 3 (trip), severity: critical,
     check: The load and the cooling of what it protects. A locked alarm needs a reset once that has cooled.}
  - {name: alarm4, kind: alarm, code: 4, when: {alarm4_state: 2..4}, text: "alarm 4 (error, or core in program 3)"}
  - {name: sensor1_short_circuit, kind: sensor_fault, code: 1, when: {sensor1_error: 1}, text: sensor 1 short circuit,
     check: &sensor The sensor and its wiring. That temperature is not being watched.}
  - {name: sensor1_interrupted, kind: sensor_fault, code: 1, when: {sensor1_error: 2}, text: sensor 1 interruption, check: *sensor}
  - {name: sensor2_short_circuit, kind: sensor_fault, code: 2, when: {sensor2_error: 1}, text: sensor 2 short circuit, check: *sensor}
  - {name: sensor2_interrupted, kind: sensor_fault, code: 2, when: {sensor2_error: 2}, text: sensor 2 interruption, check: *sensor}
  - {name: sensor3_short_circuit, kind: sensor_fault, code: 3, when: {sensor3_error: 1}, text: sensor 3 short circuit, check: *sensor}
  - {name: sensor3_interrupted, kind: sensor_fault, code: 3, when: {sensor3_error: 2}, text: sensor 3 interruption, check: *sensor}
  - {name: sensor4_short_circuit, kind: sensor_fault, code: 4, when: {sensor4_error: 1}, text: sensor 4 short circuit, check: *sensor}
  - {name: sensor4_interrupted, kind: sensor_fault, code: 4, when: {sensor4_error: 2}, text: sensor 4 interruption, check: *sensor}
  - {name: device_error, kind: fault, when: {device_error: not 0}, text: device error}
