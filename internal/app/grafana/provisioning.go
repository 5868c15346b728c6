package grafana

import (
	"fmt"
	"strings"
)

const generatedNotice = "# Written by Modbus Collector.\n"

func dataSourceFile() []byte {
	return fmt.Appendf(nil, `%s# Grafana takes the three variables from its environment.
apiVersion: 1
datasources:
  - name: Modbus Collector
    uid: %s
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
`, generatedNotice, dataSourceUID)
}

func dashboardProviderFile(dashboardsPath string) []byte {
	content := []byte(generatedNotice + "apiVersion: 1\nproviders:\n")
	for _, u := range unitSystems {
		content = fmt.Appendf(content, `  - name: %s
    type: file
    folder: %s
    options:
      path: %q
`, u.tag(), u.folder, strings.ReplaceAll(dashboardsPath, "$", "$$")+"/"+u.name)
	}
	return content
}
