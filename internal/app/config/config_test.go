package config

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
)

const example = `site: north-plant
data_dir: ./data
units: us
poll: {fast: 300ms}
buses:
  - name: boiler-room
    url: rtu:///dev/ttyUSB0
    baud: 19200
    parity: even
    timeout: 500ms
    devices:
      - {name: boiler1, map: lmv5, address: 1, poll: {slow: 1m}, exclude: [aux*_position], tiers: {flue_temperature: fast}}
      - {name: boiler2, map: lmv3, address: 18, options: {fuel0_unit: m3}, writable: [program_stop, {point: remote_output, min: 20}]}
      - {name: meter, map: ./meter.yaml, address: 7}
influxdb: {url: "http://localhost:8086", token: "${TEST_TOKEN}", org: plant, bucket: telemetry}
mqtt: {url: "tcp://user:hunter2@localhost", home_assistant: true}
http: {listen: "127.0.0.1:8080"}
`

const meter = "name: meter\npoints:\n  - {name: voltage, address: 0, type: s16, scale: 0.1, unit: V, tier: fast}\n"

func load(t *testing.T, dir, text string, scope Scope) (*Config, error) {
	t.Helper()
	t.Setenv("TEST_TOKEN", "s3cret: {x}")
	for name, content := range map[string]string{"c.yaml": text, "meter.yaml": meter, "self.yaml": "name: s\nextends: ./self.yaml\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load([]string{filepath.Join(dir, "c.yaml")}, scope)
}

func TestAWholeConfig(t *testing.T) {
	dir := t.TempDir()
	c, err := load(t, dir, example, Whole)
	if err != nil {
		t.Fatal(err)
	}
	boiler1, bus := c.Device("boiler1")
	boiler2, _ := c.Device("boiler2")
	for i, pair := range [][2]any{
		{c.DataDir, filepath.Join(dir, "data")}, {c.Units, decode.US}, {c.OutboxSize, int64(512_000_000)}, {c.Listen, "127.0.0.1:8080"},
		{bus.Timeout, 500 * time.Millisecond}, {bus.StopBits, 1},
		{boiler1.Poll, devicemaps.Periods{300 * time.Millisecond, 5 * time.Second, time.Minute}},
		{boiler1.Exclude, []string{"aux1_position", "aux2_position", "aux3_position"}}, {boiler1.Tiers["flue_temperature"], devicemaps.Fast},
		{len(boiler1.Writable), 0}, {boiler2.Options["fuel0_unit"], "m³"}, {*boiler2.Writable["remote_output"].Min, 20.0},
		{boiler2.EEPROMBudget, 20}, {boiler2.Lease, time.Minute}, {c.InfluxDB.Token, "s3cret: {x}"},
		{*c.MQTT, MQTT{URL: "tcp://localhost:1883", Username: "user", Password: "hunter2", Prefix: "modbus", DiscoveryPrefix: "homeassistant", Heartbeat: time.Minute, HomeAssistant: true}},
	} {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			t.Errorf("%d: got %+v, want %+v", i, pair[0], pair[1])
		}
	}
}

func TestFilesAsPeopleSaveThemLoadAlike(t *testing.T) {
	dir := t.TempDir()
	want, _ := load(t, dir, example, Whole)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(example, "\n", "\r\n"))
	for name, text := range map[string]string{
		"BOM": "\uFEFF" + example, "CRLF": strings.ReplaceAll(example, "\n", "\r\n"), "UTF-16": utf16, "a document mark": "---\n" + example + "---\n",
		"letter case": strings.NewReplacer("even", "Even", "rtu:", "RTU:", "lmv5", "LMV5", "units: us", "Units: US", "true", "Yes", ": fast", ": FAST").Replace(example),
		"hexadecimal": strings.Replace(example, "address: 18", "address: 0x12", 1), "a spaced time": strings.Replace(example, "500ms", "500 ms", 1),
	} {
		if got, err := load(t, dir, text, Whole); err != nil || describe(got) != describe(want) {
			t.Errorf("%s: got %v\n%s", name, err, describe(got))
		}
	}
}

func describe(c *Config) string {
	if c == nil {
		return ""
	}
	text := fmt.Sprint(c.Site, c.Units, *c.InfluxDB, *c.MQTT)
	for _, bus := range c.Buses {
		text += fmt.Sprint(bus.URL, bus.Baud, bus.Parity, bus.Timeout)
		for _, d := range bus.Devices {
			text += fmt.Sprint(d.Name, d.Map.Digest, d.Address, d.Poll, d.Tiers, d.Exclude)
		}
	}
	return text
}

func TestEachMistakeGetsItsLineCauseAndFix(t *testing.T) {
	for _, c := range [][3]string{
		{"baud: 19200", "buad: 19200", `c.yaml:8: unknown key "buad" in buses; did you mean "baud"?`},
		{"address: 18", "address: 012", "c.yaml:13: address \"012\": a leading zero"},
		{"address: 18", "address: 300", "c.yaml:13: address 300: must be from 1 to 255"},
		{"address: 18", "address: 0", "c.yaml:13: address 0: must be from 1 to 255"},
		{"address: 18", "address: 1.9", "c.yaml:13: address \"1.9\": expected a whole number"},
		{"address: 18", "address: 1", "c.yaml:13: address 1 is already used on this bus, on line 12"},
		{"poll: {fast: 300ms}", "poll: 5", "c.yaml:4: poll takes keys with values"},
		{"300ms", "5", `c.yaml:4: fast "5": a time needs its unit`},
		{"name: boiler2", "name: Boiler1", `c.yaml:13: the device name "Boiler1" is already used on line 12`},
		{"name: boiler2", "name: boiler/2", `would break topics and tags: use up to 64 ASCII letters, digits, dots, dashes and underscores; try "boiler-2"`},
		{"name: boiler2", "name: status", "c.yaml:13: the device name \"status\" would clash"},
		{"north-plant", `"north\e[2J"`, `c.yaml:1: site "north\x1b[2J" would break topics`},
		{"TEST_TOKEN", "TEST_UNSET", `c.yaml:15: the environment variable "TEST_UNSET" is not set`},
		{"./meter.yaml", "./self.yaml", "self.yaml:2: extends \"./self.yaml\": the map extends itself"},
		{"name: boiler2", "name: Zähler Öl", "underscores; try \"Zaehler-Oel\"; a name in your own words goes in `title`"},
		{"name: boiler2", "name: Котёл 2", "underscores; a name in your own words goes in `title`"},
		{"./meter.yaml", "./none.yaml", "c.yaml:14: map \"./none.yaml\": there is no file"},
		{"map: lmv3", "map: tr44", `c.yaml:13: map "tr44": there is no built-in map of that name; did you mean "tr440"?`},
		{"parity: even", "parity: evn", `c.yaml:9: parity "evn": not a known word; did you mean "even"?`},
		{"rtu:///dev", "/dev", "c.yaml:7: url: write a serial port as rtu:///dev/ttyUSB0"},
		{"rtu:///dev", "rtu://dev", "c.yaml:7: url: a slash is missing"},
		{"rtu:///dev/ttyUSB0", "rtuovertcp://gateway", "c.yaml:7: url: expected a host and a port"},
		{"[program_stop", "[phase", "c.yaml:13: writable: phase is read-only"},
		{"min: 20", "max: ", "c.yaml:13: writable: min or max has no value"},
		{"min: 20", "min: 20, max: 10", "c.yaml:13: writable: min is above max"},
		{"fuel0_unit: m3", "fuel0_unit: kg", "c.yaml:13: fuel0_unit \"kg\": use one of m³, ft³, L, gal"},
		{"aux*_position", "phase", "c.yaml:12: exclude: phase is needed for seeing lockouts"},
		{"aux*_position", "temperature_unit", "c.yaml:12: exclude: temperature_unit is needed for setpoint_temperature"},
		{"flue_temperature: fast", "phase: slow", "c.yaml:12: tiers: phase cannot be made slower"},
		{", bucket: telemetry", "", "c.yaml:15: influxdb needs `bucket`"},
		{"home_assistant: true", `prefix: "a/#"`, "c.yaml:16: prefix \"a/#\" would break topics"},
		{"home_assistant: true", "tls: {insecure: true}", "c.yaml:16: `tls` is given, but the url is not encrypted"},
		{"127.0.0.1:8080", "8080", "c.yaml:17: listen \"8080\": expected an address and a port"},
		{"units: us", "outbox: {max_size: 512}", "c.yaml:3: max_size \"512\": expected a size with its unit"},
		{"influxdb:", "  - {url: \"rtu:///dev/ttyUSB0\", devices: [{name: x, map: tr440, address: 9}]}\ninfluxdb:", "c.yaml:15: this line is already used on line 7"},
	} {
		_, err := load(t, t.TempDir(), strings.Replace(example, c[0], c[1], 1), Whole)
		if err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s gives\n%v\nwant only\n%s", c[1], err, c[2])
		}
	}
}

func TestAllMistakesComeAtOnceInOrder(t *testing.T) {
	_, err := load(t, t.TempDir(), strings.NewReplacer("TEST_TOKEN", "TEST_UNSET", "address: 18", "address: 300", "baud:", "buad:", "300ms", "5").Replace(example), Whole)
	var lines []string
	for line := range strings.Lines(fmt.Sprint(err)) {
		_, rest, _ := strings.Cut(line, "c.yaml:")
		lines = append(lines, strings.Split(rest, ":")[0])
	}
	if !slices.Equal(lines, []string{"4", "8", "13", "15"}) {
		t.Errorf("got %v", err)
	}
}

func TestMessagesNeverHoldASecret(t *testing.T) {
	for _, mqtt := range []string{
		`{url: "http://user:hunter2@host"}`, `{url: "tcp://user:hun/ter2@host"}`, `{url: "tcp://user:hunter2%@host"}`, `{url: "tcp://h", username: u, password: *hunter2}`,
		`{url: "tcp://h", username: u, password:hunter2}`, `{url: "tcp://h", username: u, password: !hunter2 }`, `{url: "tcp://h", username: u, password: a,hunter2}`,
		`{url: "tcp://h", username: u, password: [hunter2]}`, `{url: "tcp://h", pasword: hunter2}`, `{url: "ssl://h", tls: {key: "-----BEGIN hunter2"}}`,
	} {
		_, err := load(t, t.TempDir(), strings.Replace(example, `{url: "tcp://user:hunter2@localhost", home_assistant: true}`, mqtt, 1), Whole)
		if err == nil || strings.Contains(err.Error(), "ter2") {
			t.Errorf("%s gives %v", mqtt, err)
		}
	}
}

func TestTheEnvironmentOverridesTheFile(t *testing.T) {
	for name, value := range map[string]string{
		"COLLECTOR_MQTT_URL": "ssl://broker", "COLLECTOR_INFLUXDB_DATABASE": "old", "COLLECTOR_DATA_DIR": "/var/x", "COLLECTOR_INFLUXDB_TOKEN": "${literal}",
		"COLLECTOR_MQTT_HOME_ASSISTANT": "false", "COLLECTOR_SITE": "", "COLLECTOR_MQTT_PASWORD": "x",
	} {
		t.Setenv(name, value)
	}
	c, err := load(t, t.TempDir(), strings.Replace(example, "TEST_TOKEN", "TEST_UNSET", 1), Whole)
	if err != nil {
		t.Fatal(err)
	}
	if c.MQTT.URL != "ssl://broker:8883" || c.MQTT.HomeAssistant || c.InfluxDB.Database != "old" || c.InfluxDB.Bucket != "" || c.InfluxDB.Token != "${literal}" ||
		c.DataDir != "/var/x" || c.Site != "north-plant" || len(c.Warnings) != 1 || !strings.Contains(c.Warnings[0], `did you mean "COLLECTOR_MQTT_PASSWORD"`) {
		t.Errorf("got %+v, %+v, %+v", c, c.MQTT, c.InfluxDB)
	}
	t.Setenv("COLLECTOR_POLL_FAST", "5")
	if _, err := load(t, t.TempDir(), example, Whole); err == nil || !strings.Contains(err.Error(), "COLLECTOR_POLL_FAST: fast: a time needs its unit") {
		t.Errorf("got %v", err)
	}
}

func TestEverySingleValueCanBeOverridden(t *testing.T) {
	type node struct{ Properties map[string]*node }
	var root node
	if data, err := Schema(); err != nil || json.Unmarshal(data, &root) != nil {
		t.Fatal(err)
	}
	var keys []string
	var walk func(prefix string, n *node)
	walk = func(prefix string, n *node) {
		for name, child := range n.Properties {
			if slices.Contains([]string{"buses", "notify", "rules", "computed", "tags"}, name) {
				continue
			}
			walk(prefix+name+".", child)
			if child.Properties == nil {
				keys = append(keys, prefix+name)
			}
		}
	}
	walk("", &root)
	slices.Sort(keys)
	if !slices.Equal(keys, slices.Sorted(slices.Values(yamlfile.SingleKeys[file]()))) {
		t.Errorf("the file has %v", keys)
	}
}

func TestCommandsThatTouchNoDestinationNeedNoSecret(t *testing.T) {
	c, err := load(t, t.TempDir(), strings.Replace(example, "TEST_TOKEN", "TEST_UNSET", 1), BusesOnly)
	if err != nil || c.InfluxDB == nil || c.MQTT == nil {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestLineSettingsDefaultToWhatTheDevicesNeed(t *testing.T) {
	for bus, want := range map[string]string{
		`url: "rtu:///x", devices: [{name: a, map: lmv5, address: 1}]`:                            "19200 even 1",
		`url: "rtu:///x", devices: [{name: a, map: lmv3, address: 1}]`:                            "19200 none 1",
		`url: "rtu:///x", devices: [{name: a, map: tr440, address: 1}]`:                           "9600 even 1",
		`url: "rtu:///x", baud: 38400, parity: none, devices: [{name: a, map: lmv6, address: 1}]`: "38400 none 2",
		`url: "tcp://plc", devices: [{name: a, map: nvav-m2, address: 255}]`:                      "0 even 1",
	} {
		c, err := Parse("c", []byte("buses: [{"+bus+"}]"))
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(c.Buses[0].Baud, " ", c.Buses[0].Parity, " ", c.Buses[0].StopBits); got != want {
			t.Errorf("%s gives %s, want %s", bus, got, want)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add([]byte(strings.Replace(example, "./meter.yaml", "tr440", 1)))
	f.Add([]byte("buses: [{url: 'tcp://h', devices: [{name: a, map: lmv6, address: 1, exclude: ['*'], tiers: {'[': x}, writable: [{}, ~]}, ~]}, ~]\nhttp:\nmqtt: 1"))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("c.yaml", data)
		if err != nil {
			return
		}
		for _, bus := range c.Buses {
			if len(bus.Plan().Reads) == 0 {
				t.Error("a config that loads has a bus with nothing to read")
			}
		}
	})
}
