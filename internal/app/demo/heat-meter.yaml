# yaml-language-server: $schema=../schemas/map.schema.json
#
# A made-up heat meter, as in `collector demo`. See docs/computed.md.
name: heat-meter
model: Example heat meter

points:
  - {address: 0, name: energy, type: u32, scale: 0.1, unit: kWh, counter: true, tier: fast, show: main}
  - {address: 2, name: power, type: u32, scale: 0.1, unit: kW, tier: fast, show: headline}
  - {address: 4, name: flow_temperature, type: s16, scale: 0.1, unit: °C, tier: fast, show: headline}
  - {address: 5, name: return_temperature, type: s16, scale: 0.1, unit: °C, tier: fast, show: main}
  - {name: spread, expression: flow_temperature - return_temperature, unit: K, us_unit: Δ°F, decimals: 1, show: main}
