name: lmv36
extends: lmv3
model: LMV36 dual-fuel burner control

identify:
  - {controller_type: "LMV36*"}

options:
  - {name: fuel1_unit, values: [m³, ft³, L, gal], note: "The unit of the meter for fuel 1. It is not on the bus."}

points:
  - {name: fuel, show: diagnostic}
  - name: gas_flow
    cases:
      - {when: {fuel: 0, fuel0_unit: m³}, unit: m³/h}
      - {when: {fuel: 0, fuel0_unit: ft³}, unit: ft³/h}
      - {when: {fuel: 1, fuel1_unit: m³}, unit: m³/h}
      - {when: {fuel: 1, fuel1_unit: ft³}, unit: ft³/h}
  - name: oil_flow
    cases:
      - {when: {fuel: 0, fuel0_unit: L}, unit: L/h}
      - {when: {fuel: 0, fuel0_unit: gal}, unit: gal/h}
      - {when: {fuel: 1, fuel1_unit: L}, unit: L/h}
      - {when: {fuel: 1, fuel1_unit: gal}, unit: gal/h}
  - {address: 58, name: fuel1_hours, title: Hours run on fuel 1, type: HOURS, access: rw, eeprom: true, show: diagnostic}
  - {address: 72, name: fuel1_startup_count, title: Starts on fuel 1, type: COUNT, access: rw, eeprom: true}
  - {address: 80, name: fuel1_volume, title: Volume of fuel 1, type: VOLUME, range: [0, 0], access: rw, eeprom: true, note: "In the meter's own unit. Write 0 to reset."}
  - address: 80
    name: fuel1_gas_volume
    title: Gas volume of fuel 1
    type: VOLUME
    cases: [{when: {fuel1_unit: m³}, unit: m³}, {when: {fuel1_unit: ft³}, unit: ft³}]
  - address: 80
    name: fuel1_oil_volume
    title: Oil volume of fuel 1
    type: VOLUME
    show: diagnostic
    cases: [{when: {fuel1_unit: L}, unit: L}, {when: {fuel1_unit: gal}, unit: gal}]
  - {address: 85, name: fuel1_fallback_output, title: Output on fuel 1 after the remote timeout, type: PT_LEISTUNG, tier: slow, access: rw, eeprom: true, note: Below 20 % turns the burner off., setting: true}
  - {address: 85, name: fuel1_fallback_stage, title: Stage on fuel 1 after the remote timeout, type: PT_LEISTUNG_STAGE, tier: slow, access: rw, eeprom: true, setting: true}
  - {address: 125, name: fuel1_min_output, title: Minimum output on fuel 1, type: PT_LEISTUNG_BEGRENZT, setting: true}
  - {address: 125, name: fuel1_min_stage, title: Lowest stage on fuel 1, type: PT_LEISTUNG_STAGE, tier: slow, setting: true}
  - {address: 126, name: fuel1_max_output, title: Maximum output on fuel 1, type: PT_LEISTUNG_BEGRENZT, setting: true}
  - {address: 126, name: fuel1_max_stage, title: Highest stage on fuel 1, type: PT_LEISTUNG_STAGE, tier: slow, setting: true}
  - {address: 128, name: fuel1_operating_mode, title: Operating mode on fuel 1, type: OPERATING_MODE}

lockout:
  hour_counters: [hours_run, fuel1_hours]
