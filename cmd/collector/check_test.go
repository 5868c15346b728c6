package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"modbus-collector/internal/app/config"
)

func TestCheckRefusesTwoTypesForOneField(t *testing.T) {
	const influx = "influxdb: {url: 'http://127.0.0.1:8086', database: d}\n"
	for name, c := range map[string]struct {
		child, device, destination string
		conflicts                  int
	}{
		"a scale":             {"points: [{name: level, scale: 0.1}]", "", influx, 1},
		"another unit":        {"points: [{name: voltage, scale: 0.01}]", "", influx, 0},
		"another measurement": {"measurement: other\npoints: [{name: level, scale: 0.1}]", "", influx, 0},
		"left out":            {"points: [{name: level, scale: 0.1}]", ", exclude: [level]", influx, 0},
		"no InfluxDB":         {"points: [{name: level, scale: 0.1}]", "", "", 0},
	} {
		t.Run(name, func(t *testing.T) {
			path := configFile(t, `buses:
  - url: tcp://127.0.0.1:502
    devices:
      - {name: a, map: ./tank.yaml, address: 1}
      - {name: b, map: ./child.yaml, address: 2`+c.device+`}
      - {name: c, map: ./child.yaml, address: 3`+c.device+"}\n"+c.destination)
			for file, text := range map[string]string{
				"tank.yaml":  "name: m\nmeasurement: tank\npoints: [{name: level, address: 0}, {name: voltage, address: 1, scale: 0.1}]",
				"child.yaml": "name: child\nextends: ./tank.yaml\n" + c.child,
			} {
				if err := os.WriteFile(filepath.Join(filepath.Dir(path), file), []byte(text), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			const message = `values of "level" in the measurement "tank": it is of type float in the map "child" of b, but integer in the map "m" of a`
			_, stderr, code := call("check", "-c", path)
			if code != exitUsage*c.conflicts || strings.Count(stderr, "InfluxDB would refuse") != c.conflicts || strings.Count(stderr, message) != c.conflicts || strings.Count(stderr, ":5:") != c.conflicts {
				t.Errorf("exit %d:\n%s", code, stderr)
			}
			if loaded, err := config.Load([]string{path}, config.Whole); err != nil || strings.Count(strings.Join(warningsOf(loaded), "\n"), message) != c.conflicts {
				t.Errorf("run would not start with a warning: %v", err)
			}
		})
	}
}
