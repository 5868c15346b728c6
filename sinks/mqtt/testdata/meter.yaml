# What a user's map can hold that no built-in one does.
name: meter
points:
  - {address: 0, name: energy, type: u32, unit: kWh, counter: true, show: main}
  - {address: 2, name: energy_left, unit: kWh, show: main}
  - {address: 3, name: peak_power, unit: W, counter: true}
  - {address: 4, name: water_total, unit: gal, counter: true}
  - {address: 5, name: tank, unit: L}
  - {address: 6, name: gain, type: f32, access: rw}
  - {address: 8, name: trim, type: s16, scale: 0.0001, access: rw}
  - {address: 9, name: total, type: u64, access: rw}
  - {address: 13, name: limit, type: s16, scale: 0.5, offset: -40, unit: °C, access: rw}
  - address: 14
    name: mode
    access: rw
    texts: {0: None, 1: "it's \"on\" }} {{ 1 }} \\", 2: spare, 3: spare, 4: other, 5: unknown, 6: "<ö & 😀>"}
  - {address: 0, table: coil, name: pump, access: rw}
