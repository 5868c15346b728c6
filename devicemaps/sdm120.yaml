name: sdm120
vendor: Eastron
model: SDM120 electricity meter
measurement: electricity_meter
table: input

serial: {bauds: [1200, 2400, 4800, 9600, 19200, 38400], factory_address: 1, factory_baud: 2400, factory_parity: none}
limits:
  functions: [3, 4, 16]
  read_words: 80
timing:
  silence: 60ms
poll: {fast: 2s, medium: 5s, slow: 25s}

silence_hints:
  - "the SDM120 comes with address 1, 2400 or 9600 baud and no parity"

# There is no `identify`: not every version has a register that tells its type.
witness: [frequency, voltage]

types:
  ENERGY: {type: f32, tier: slow, counter: true}

points:
  - {address: 0x00, name: voltage, type: f32, unit: V, show: main}
  - {address: 0x06, name: current, type: f32, unit: A, show: main}
  - {address: 0x0C, name: power, type: f32, unit: W, tier: fast, show: headline}
  - {address: 0x12, name: apparent_power, type: f32, unit: VA}
  - {address: 0x18, name: reactive_power, type: f32, unit: var}
  - {address: 0x1E, name: power_factor, type: f32, device_class: power_factor}
  - {address: 0x46, name: frequency, type: f32, unit: Hz}
  - {address: 0x48, name: import_energy, type: ENERGY, unit: kWh, show: headline}
  - {address: 0x4A, name: export_energy, type: ENERGY, unit: kWh, show: main}
  - {address: 0x4C, name: import_reactive_energy, type: ENERGY, unit: kvarh}
  - {address: 0x4E, name: export_reactive_energy, type: ENERGY, unit: kvarh}
  # These two can fall, so they are no counters.
  - {address: 0x156, name: total_energy, type: f32, unit: kWh, tier: slow,
     note: "Import plus export. The meter can also be set to import alone, or to import minus export."}
  - {address: 0x158, name: total_reactive_energy, type: f32, unit: kvarh, tier: slow}
