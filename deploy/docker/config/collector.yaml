# The collector's config when serial.yml is in use. Maps of your own go in this folder too.
# InfluxDB, MQTT, the live page and the data folder are set by the compose files.
site: plant
units: metric
buses:
  - name: boiler-room
    url: rtu:///dev/ttyUSB0 # the container's name for SERIAL_PORT
    baud: 19200
    parity: even
    devices:
      - {name: boiler1, map: lmv5, address: 1}
