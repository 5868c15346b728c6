name: features
options: [{name: Meter_Unit, values: [m3, gal]}]
points:
  - {name: pump, table: coil, address: 0, access: rw, texts: {0: stopped, 1: running}}
  - {name: valve, table: coil, address: 1, order: dcba}
  - {name: door, table: discrete, address: 0}
  - {name: tenths, address: 0, type: s16, scale: 0.1, access: rw}
  - {name: kelvin, address: 1, scale: 0.01, offset: -273.15, unit: degC, access: rw}
  - {name: negated, address: 2, scale: -0.5}
  - {name: tens, address: 3, scale: 10, access: rw, sentinels: {-1: invalid, 7: unconfigured}}
  - {name: edge, address: 4, type: s16, sentinels: {0x7FF0..0x8001: invalid, 0x7FFF: short_circuit}}
  - {name: energy, address: 10, type: u64, access: rw, sentinels: {0xFFFFFFFFFFFFFFFF: invalid}}
  - {name: huge, address: 10, type: u64, scale: 1000}
  - {name: float, address: 20, type: f32, access: rw, sentinels: {-999: interrupted, 0x7F7FFFFF: unconfigured}}
  - {name: float_kelvin, address: 22, type: f32, offset: -273.15, unit: °C, valid: 0..2000}
  - {name: float_scaled, address: 24, type: f64, scale: 0.1, access: rw, range: [0, 5]}
  - {name: label, address: 30, type: string, words: 2, access: rw}
  - {name: swapped, address: 32, type: string, words: 2, order: badc, access: rw}
  - {name: day, address: 34, type: date, order: badc, access: rw}
  - {name: speed, address: 40, offset: 1, texts: {0: low, 1: high}, access: rw}
  - {name: limited, address: 41, range: [0, 5], texts: {9: service}, access: rw}
  - {name: air, address: 42, unit: cfm}
  - {name: volume, address: 43, cases: [{when: {meter_unit: GAL}, unit: gal}, {when: {limited: NOT 9}, unit: l}]}
