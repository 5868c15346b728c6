name: sdm630
vendor: Eastron
model: SDM630 electricity meter
measurement: electricity_meter
table: input

serial: {bauds: [2400, 4800, 9600, 19200, 38400], factory_address: 1, factory_baud: 9600, factory_parity: none}
limits:
  functions: [3, 4, 16]
  read_words: 80
timing:
  silence: 60ms
poll: {fast: 2s, medium: 5s, slow: 25s}

silence_hints:
  - "the SDM630 comes with address 1, 9600 baud and no parity"

# There is no `identify`: not every version has a register that tells its type.
witness: [frequency, voltage_l1, voltage_l2, voltage_l3]

types:
  ENERGY: {type: f32, tier: slow, counter: true}

points:
  - {address: 0x00, name: voltage_l1, title: Voltage L1, type: f32, unit: V, show: main}
  - {address: 0x02, name: voltage_l2, title: Voltage L2, type: f32, unit: V, show: main}
  - {address: 0x04, name: voltage_l3, title: Voltage L3, type: f32, unit: V, show: main}
  - {address: 0x06, name: current_l1, title: Current L1, type: f32, unit: A, show: main}
  - {address: 0x08, name: current_l2, title: Current L2, type: f32, unit: A, show: main}
  - {address: 0x0A, name: current_l3, title: Current L3, type: f32, unit: A, show: main}
  - {address: 0x0C, name: power_l1, title: Power L1, type: f32, unit: W, show: main}
  - {address: 0x0E, name: power_l2, title: Power L2, type: f32, unit: W, show: main}
  - {address: 0x10, name: power_l3, title: Power L3, type: f32, unit: W, show: main}
  - {address: 0x12, name: apparent_power_l1, title: Apparent power L1, type: f32, unit: VA}
  - {address: 0x14, name: apparent_power_l2, title: Apparent power L2, type: f32, unit: VA}
  - {address: 0x16, name: apparent_power_l3, title: Apparent power L3, type: f32, unit: VA}
  - {address: 0x18, name: reactive_power_l1, title: Reactive power L1, type: f32, unit: var}
  - {address: 0x1A, name: reactive_power_l2, title: Reactive power L2, type: f32, unit: var}
  - {address: 0x1C, name: reactive_power_l3, title: Reactive power L3, type: f32, unit: var}
  - {address: 0x1E, name: power_factor_l1, title: Power factor L1, type: f32, device_class: power_factor}
  - {address: 0x20, name: power_factor_l2, title: Power factor L2, type: f32, device_class: power_factor}
  - {address: 0x22, name: power_factor_l3, title: Power factor L3, type: f32, device_class: power_factor}
  - {address: 0x34, name: power, type: f32, unit: W, tier: fast, show: headline}
  - {address: 0x38, name: apparent_power, type: f32, unit: VA}
  - {address: 0x3C, name: reactive_power, type: f32, unit: var}
  - {address: 0x3E, name: power_factor, type: f32, device_class: power_factor}
  - {address: 0x46, name: frequency, type: f32, unit: Hz}
  - {address: 0x48, name: import_energy, type: ENERGY, unit: kWh, show: headline}
  - {address: 0x4A, name: export_energy, type: ENERGY, unit: kWh, show: main}
  - {address: 0x4C, name: import_reactive_energy, type: ENERGY, unit: kvarh}
  - {address: 0x4E, name: export_reactive_energy, type: ENERGY, unit: kvarh}
  - {address: 0x156, name: total_energy, type: ENERGY, unit: kWh, note: Import plus export.}
  - {address: 0x158, name: total_reactive_energy, type: ENERGY, unit: kvarh}
