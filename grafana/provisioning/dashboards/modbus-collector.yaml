# Written by Modbus Collector.
apiVersion: 1
providers:
  - name: collector-metric
    type: file
    folder: Modbus Collector
    options:
      path: "/usr/share/modbus-collector/grafana/dashboards/metric"
  - name: collector-us
    type: file
    folder: Modbus Collector (US units)
    options:
      path: "/usr/share/modbus-collector/grafana/dashboards/us"
