# Laid over docker-compose.yml, this polls a real serial port in place of the simulated plant.
services:
  collector:
    command: [run, -c, /etc/modbus-collector/collector.yaml]
    environment:
      COLLECTOR_DATA_DIR: /data/plant # apart from the demo's lockout counts
    volumes: ["./deploy/docker/config:/etc/modbus-collector:ro"]
    # In the container the port is always /dev/ttyUSB0.
    devices: ["${SERIAL_PORT:-/dev/ttyUSB0}:/dev/ttyUSB0"]
    group_add: ["${SERIAL_GROUP:-20}"]
