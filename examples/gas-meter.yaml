# yaml-language-server: $schema=../schemas/map.schema.json
#
# A made-up module that counts the pulses of a gas meter, as in `collector demo`. See docs/computed.md.
name: gas-meter
model: Example gas meter

points:
  # One pulse is 0.01 m³. The meter's dial says so, as in "1 imp = 0.01 m³".
  - {address: 0, name: volume, type: u32, scale: 0.01, unit: m³, counter: true, tier: fast, show: main}
  - {name: flow, expression: "rate(volume, 20s)", unit: m³/h, decimals: 0, show: headline}
