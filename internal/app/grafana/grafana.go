// Package grafana makes Grafana's dashboards, alert rules and provisioning files, for `collector dashboards` and for
// the copies in grafana/. Its queries are InfluxQL.
package grafana

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"

	"modbus-collector/collector"
)

const (
	// InstalledDashboards is where the package and the container have the dashboards.
	InstalledDashboards = "/usr/share/modbus-collector/grafana/dashboards"
	// RulesFile and DataSourceFile are the files that users edit.
	RulesFile      = "provisioning/alerting/modbus-collector.yaml"
	DataSourceFile = "provisioning/datasources/modbus-collector.yaml"
)

// Files holds the content of each file by its path, which has forward slashes.
type Files map[string][]byte

// Generate returns the built-in dashboards, and one for each map of the devices that they do not cover in full.
// dashboardsPath is where Grafana will find the folder dashboards/.
func Generate(devices []*collector.Device, dashboardsPath string) (Files, error) {
	all, err := loadEquipment(devices)
	if err != nil {
		return nil, err
	}
	rules, err := alertFile(alertRules(all))
	if err != nil {
		return nil, err
	}
	files := Files{
		RulesFile: rules, DataSourceFile: dataSourceFile(),
		"provisioning/dashboards/modbus-collector.yaml": dashboardProviderFile(dashboardsPath),
	}
	for _, u := range unitSystems {
		boards := []board{
			sitesBoard(u), plantBoard(all.burners, u), burnerBoard(all.burners, u), lockoutBoard(all.burners, u),
			relayBoard(all.relays, u), airBoard(all.regulators, u), logbookBoard(u), healthBoard(),
		}
		for _, sameMap := range all.uncovered {
			boards = append(boards, mapBoard(sameMap, u))
		}
		for _, b := range boards {
			name := path.Join("dashboards", u.name, b.name+".json")
			var content bytes.Buffer
			encoder := json.NewEncoder(&content)
			encoder.SetEscapeHTML(false)
			encoder.SetIndent("", "  ")
			if err := encoder.Encode(b.build(u)); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			files[name] = content.Bytes()
		}
	}
	return files, nil
}

// Paths lists the files in order.
func (f Files) Paths() []string { return slices.Sorted(maps.Keys(f)) }

// Write puts the files below a folder.
func (f Files) Write(dir string) error {
	for _, name := range f.Paths() {
		target := filepath.Join(dir, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(target, f[name], 0o644); err != nil {
			return err
		}
	}
	return nil
}
