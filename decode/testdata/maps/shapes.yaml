name: shapes
limits: {readable: {holding: [0..99]}}
types:
  RW: {access: rw}
points:
  - {name: low_byte, address: 0, type: uint8, access: rw}
  - {name: high_byte, address: 0, type: u8, bits: 8..15, access: rw, sentinels: {0xFFFF: unsupported, 254: interrupted}}
  - {name: signed_byte, address: 0, type: int8, bits: 0..7, access: rw}
  - {name: mode, address: 0, bits: 4..5, texts: {2: auto}, range: [0, 3]}
  - {name: swapped_byte, address: 0, bits: 0..7, order: badc}
  - {name: signed_field, address: 1, type: s32, bits: 12..23, order: cdab, scale: 0.1, access: rw}
  - {name: high_bit, address: 1, type: u32, bit: 20, order: cdab, access: rw}
  - {name: half, address: 3, type: float16, access: rw, sentinels: {0.1: interrupted}}
  - {name: wide, address: 4, type: u48, access: rw}
  - {name: wide_signed, address: 4, type: s48, order: cdab, access: rw, sentinels: {0x800000000000: invalid}}
  - {name: digits, address: 7, type: bcd, access: rw, sentinels: {0xFFFF: unsupported}}
  - {name: digits_byte, address: 7, type: bcd16, bits: 8..15, access: rw}
  - {name: long_digits, address: 8, type: bcd32, scale: 0.01, access: rw}
  - {name: groups, address: 8, type: mod10k32, access: rw}
  - {name: long_groups, address: 10, type: mod10k64, order: cdab, access: rw}
  - {name: limited, address: 14, type: f32, valid: [0.5..1.5, 7], zero: -0.5..0.25, sentinels: {-999.9: short_circuit, -1000..-900: interrupted}}
  - {name: clock, address: 16, type: time, words: 1, access: rw}
  - {name: unix, address: 17, type: timestamp, access: rw}
  - {name: unix_swapped, address: 17, type: unix32, order: cdab}
  - {name: day_first, address: 19, type: date, parts: [day, month, year], access: rw}
  - {name: packed, address: 22, type: datetime, words: 3, bcd: true, access: rw}
  - {name: packed_date, address: 25, type: date, words: 2, parts: [full_year, month, day], access: rw}
  - {name: with_weekday, address: 25, type: date, words: 2, parts: [skip, day, month, year]}
  - {name: label, address: 27, type: string, words: 3}
  - {name: wide_label, address: 27, type: string, words: 3, chars_per_word: 1, access: rw}
  - {name: power_sf, address: 30, type: s16}
  - {name: power, address: 31, type: s16, unit: W, scale_by: {power_of_ten: power_sf}, access: rw}
  - {name: ct, address: 32}
  - {name: vt, address: 33, scale: 0.1}
  - {name: primary, address: 34, scale: 0.1, offset: 0.5, scale_by: {factor: [ct, vt]}}
  - {name: energy, addresses: [80, 78], type: u32, scale: 0.1, unit: kWh}
