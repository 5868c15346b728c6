# Written by Modbus Collector.
# Grafana takes the three variables from its environment.
apiVersion: 1
datasources:
  - name: Modbus Collector
    uid: modbus-collector
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    jsonData:
      version: InfluxQL
      dbName: $INFLUXDB_DATABASE
      httpMode: GET
      timeInterval: 1s
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUXDB_TOKEN
