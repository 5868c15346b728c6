package config

import (
	"strings"
	"testing"
)

func TestListenOnly(t *testing.T) {
	const serial = "url: rtu:///dev/ttyUSB0, listen_only: true"
	for _, c := range []struct{ bus, device, mistake string }{
		{serial, "options: {temperature_unit: F, Sensor_Selection: pt100, gas_volume_unit: m3, pressure_unit: 1}", ""},
		{serial, "writable: [remote_output]", "nothing can be written"},
		{serial, "options: {temperature_unit: K}", "use one of °C, °F"},
		{serial, "options: {temperature_unit: 2}", "use one of °C, °F"},
		{serial, "options: {temperature_units: F}", "temperature_unit\""},
		{serial, "options: {phase: 60}", "has no option"},
		{"url: rtu:///dev/ttyUSB0", "options: {temperature_unit: F}", "only on a listen_only bus"},
		{"url: tcp://127.0.0.1:502, listen_only: true", "", "transparent gateway"},
	} {
		config, err := load(t, t.TempDir(), "buses:\n  - {"+c.bus+", devices: [{name: a, map: lmv5, address: 1, "+c.device+"}]}\n", BusesOnly)
		if c.mistake == "" && (err != nil || !config.Buses[0].ListenOnly || config.Buses[0].Devices[0].Options["sensor_selection"] != "pt100") {
			t.Errorf("%s: %v", c.device, err)
		} else if c.mistake != "" && (err == nil || !strings.Contains(err.Error(), c.mistake) || !strings.Contains(err.Error(), "c.yaml:2")) {
			t.Errorf("%s, %s: got %v, want %q", c.bus, c.device, err, c.mistake)
		}
	}
}
