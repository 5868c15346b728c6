modbus:
  - name: cellar
    type: tcp
    host: !secret heat_pump_host
    port: 502
    sensors:
      - &probe
        name: Outside
        slave: 3
        address: 10
        scale: 1.125
        offset: -40
        unit_of_measurement: °C
        device_class: temperature
        nan_value: 0x8000
        scan_interval: *defined_elsewhere
      - {<<: *probe, name: Inside, address: 11, device_class: energy}
      - name: Heat
        slave: 3
        address: 0x20
        input_type: input
        data_type: uint32
        swap: word
        unit_of_measurement: kWh
        state_class: total_increasing
        scan_interval: 60
      - {name: Packed, slave: 3, address: 40, data_type: custom, structure: ">2h"}
      - {name: Other, slave: 4, address: 10}
    binary_sensors:
      - {name: Pump, slave: 3, address: 1}
      - {name: Fan, slave: 3, address: 2, input_type: holding}
    switches:
      - {name: Boost, slave: 3, address: 5}
