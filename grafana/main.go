// Command grafana writes the dashboards, alert rules and provisioning files that the packages ship.
// Run it from the repository's root: go run ./grafana
package main

import (
	"flag"
	"fmt"
	"os"

	"modbus-collector/internal/app/grafana"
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
	return files.Write(dir)
}

func generate() (grafana.Files, error) { return grafana.Generate(nil, grafana.InstalledDashboards) }
