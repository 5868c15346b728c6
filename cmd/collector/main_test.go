package main

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
)

func call(args ...string) (stdout, stderr string, code int) {
	var out, errs bytes.Buffer
	code = execute(context.Background(), args, &out, &errs)
	return out.String(), errs.String(), code
}

func configFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "c.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestExitCodesAndMessages(t *testing.T) {
	good := configFile(t, `buses: [{url: "rtu:///no/such/port", baud: 115200, devices: [{name: boiler1, map: lmv5, address: 1}, {name: relay, map: tr440, address: 2}]}]`)
	bad := configFile(t, "buses:\n  - {url: x, devices: [{name: a, map: lmv5, address: 300}]}")
	for _, c := range []struct {
		args           string
		code           int
		stdout, stderr string
	}{
		{"--version", 0, "collector version", ""},
		{"version", 0, "collector version", ""},
		{"--help", 0, "demo", ""},
		{"maps", 0, "nvav-m2", ""},
		{"maps lmv5", 0, "flue_temperature", ""},
		{"completion bash", 0, "__start_collector", ""},
		{"check -c " + good, 0, "OK: site default, 1 bus, 2 devices", "cannot run at 115200 baud"},
		{"plan -c " + good, 0, "0..15", "cannot run at 115200 baud"},
		{"read -c " + good, 1, "", "/no/such/port does not exist"},
		{"history -c " + good + " relay", 1, "", "keeps no history"},
		{"write -c " + good + " boiler1 w1_temperature -5", 1, "", "w1_temperature = -5: refused"},
		{"check -c " + bad, 2, "", "c.yaml:2: address 300"},
		{"run -c " + bad, 2, "", "c.yaml:2: url"},
		{"run -c /no/such/file", 2, "", "cannot read the file"},
		{"read -c " + good + " boiler2", 2, "", `did you mean "boiler1"`},
		{"maps lmv55", 2, "", `did you mean "lmv5"`},
		{"rum", 2, "", "unknown command"},
		{"run --jsno", 2, "", "See collector run --help"},
		{"write boiler1", 2, "", "accepts 3 arg"},
		{"scan /dev/ttyUSB0", 2, "", "rtu:///dev/ttyUSB0"},
		{"scan rtu:///no/such/port --addresses 1-300", 2, "", "from 1 to 255"},
		{"scan rtu:///no/such/port --parity mark", 2, "", "none, even or odd"},
		{"scan tcp://127.0.0.1:1 --rs485", 2, "", "for a serial port"},
		{"scan rtu:///no/such/port", 1, "", "does not exist"},
		{"demo --listen 8080", 2, "", "address and a port"},
	} {
		stdout, stderr, code := call(strings.Fields(c.args)...)
		if code != c.code || !strings.Contains(stdout, c.stdout) || !strings.Contains(stderr, c.stderr) {
			t.Errorf("collector %s: exit %d\nstdout: %s\nstderr: %s", c.args, code, stdout, stderr)
		}
	}
}

func TestTextCannotSteerTheTerminal(t *testing.T) {
	_, stderr, _ := call("check", "-c", "no\x1b[2Jfile\u202e")
	if strings.ContainsAny(stderr, "\x1b\u202e") || !strings.Contains(stderr, "cannot read") {
		t.Errorf("got %q", stderr)
	}
}

func TestScanPrintsOneSettingAndListsTheRest(t *testing.T) {
	all, err := builtinMaps()
	if err != nil {
		t.Fatal(err)
	}
	found := []collector.Found{{Baud: 9600, Parity: "even", Address: 1, Map: all[0]}, {Baud: 19200, Parity: "none", Address: 2, Identity: `X: "{`}}
	for i, m := range all {
		found = append(found, collector.Found{Baud: 19200, Parity: "none", Address: 10 + i, Map: m, Identity: "#: ["})
	}
	var out bytes.Buffer
	printConfig(&out, collector.Bus{URL: "rtu:///dev/serial/by-id/usb-a#b", RS485: true}, found)
	c, err := config.Parse("scan", out.Bytes())
	if err != nil || len(c.DeviceNames()) != len(all) || c.Buses[0].Baud != 19200 || !c.Buses[0].RS485 || c.Buses[0].URL != "rtu:///dev/serial/by-id/usb-a#b" ||
		!strings.Contains(out.String(), "address 2 at 19200 baud, parity none: unknown") || !strings.Contains(out.String(), "address 1 at 9600 baud") {
		t.Errorf("%v in\n%s", err, &out)
	}
}
