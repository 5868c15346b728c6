// Command grafana writes the Grafana dashboards, alert rules and provisioning files.
// Run it from the repository's root: go run ./grafana
package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path"
	"path/filepath"
)

func main() {
	dir := flag.String("out", "grafana", "the existing `folder` to write dashboards/ and provisioning/ into")
	flag.Parse()
	if err := write(*dir); err != nil {
		fmt.Fprintln(os.Stderr, "grafana:", err)
		os.Exit(1)
	}
}

func write(dir string) error {
	if _, err := os.Stat(dir); err != nil {
		return fmt.Errorf("%w: run this from the repository's root, or give -out", err)
	}
	files, err := generate()
	if err != nil {
		return err
	}
	for name, content := range files {
		target := filepath.Join(dir, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(target, content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// generate returns the content of each file by its path.
func generate() (map[string][]byte, error) {
	all, err := loadEquipment()
	if err != nil {
		return nil, err
	}
	rules, err := alertFile(alertRules(all))
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{
		"provisioning/alerting/modbus-collector.yaml":    rules,
		"provisioning/dashboards/modbus-collector.yaml":  dashboardProviderFile(),
		"provisioning/datasources/modbus-collector.yaml": dataSourceFile(),
	}
	for _, u := range unitSystems {
		for _, b := range []board{
			plantBoard(all.burners, u), burnerBoard(all.burners, u), lockoutBoard(all.burners, u),
			relayBoard(all.relays, u), airBoard(all.regulators, u), healthBoard(),
		} {
			name := path.Join("dashboards", u.name, b.name+".json")
			built, err := b.build(u)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			var content bytes.Buffer
			encoder := json.NewEncoder(&content)
			encoder.SetEscapeHTML(false)
			encoder.SetIndent("", "  ")
			if err := encoder.Encode(built); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			files[name] = content.Bytes()
		}
	}
	return files, nil
}
