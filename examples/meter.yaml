# yaml-language-server: $schema=../schemas/map.schema.json
#
# A made-up energy meter, as a start for a map of your own: see docs/maps.md.
# Check it with `collector maps ./meter.yaml`, and use it with `map: ./meter.yaml`.
name: meter
model: Example energy meter

limits:
  read_words: 40
  readable: {holding: 0..9} # lets one read pass over the unused 3 and 9

types:
  s16: {sentinels: {0x8000: invalid}}

points:
  - {address: 0, name: voltage, type: s16, scale: 0.1, unit: V, tier: fast}
  - {address: 1, name: current, type: s16, scale: 0.01, unit: A, tier: fast}
  - {address: 2, name: temperature, type: s16, scale: 0.1, unit: °C}
  - {address: 4, name: power, type: f32, order: cdab, unit: W, tier: fast, deadband: 5}
  - {address: 6, name: energy, type: u32, scale: 0.01, unit: kWh, counter: true, tier: slow}
  - {address: 8, bit: 0, name: overload, problem: true}
  - {address: 10, name: tariff, texts: {1: day, 2: night}, access: rw, eeprom: true, tier: slow}

events:
  - {name: overload, kind: alarm, when: {overload: true}, text: overload}
