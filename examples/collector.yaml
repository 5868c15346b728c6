# yaml-language-server: $schema=../schemas/config.schema.json
#
# `collector scan rtu:///dev/ttyUSB0` prints the buses for your devices, and
# `collector check -c FILE` finds mistakes. Every key is in docs/reference/config.md.
site: plant # each collector needs a site name of its own
data_dir: ./data
units: metric # or us

buses:
  - name: boiler-room
    url: rtu:///dev/ttyUSB0 # a name under /dev/serial/by-id/ stays the same when adapters are replugged
    baud: 19200
    parity: even
    devices: # nothing is ever written to a device unless `writable` names the point
      - {name: boiler1, map: lmv5, address: 1}
      # - {name: boiler2, map: lmv3, address: 2}
      # - {name: boiler3, map: lmv6, address: 3}
      # - {name: transformer, map: tr440, address: 4}
      # - {name: air1, map: nvav-m2, address: 5}

# 0.0.0.0:8080 shows the live page to the whole network; then add password: "${PAGE_PASSWORD}".
http: {listen: "127.0.0.1:8080"}

# Lockouts on your phone. Try it with `collector notify --test`.
# notify: [{ntfy: "https://ntfy.sh/YOUR-SECRET-TOPIC"}]

# The service takes the variables from /etc/modbus-collector/secrets.env.
# influxdb: {url: "http://localhost:8086", token: "${INFLUX_TOKEN}", org: plant, bucket: telemetry}
# mqtt: {url: "tcp://localhost:1883", username: collector, password: "${MQTT_PASSWORD}", home_assistant: true}
