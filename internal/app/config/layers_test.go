package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

const template = `tags: {firm: acme, customer: none}
buses:
  - name: room
    url: rtu:///dev/ttyUSB0
    devices:
      - {name: boiler.1, map: lmv5, address: 1}
      - {name: relay, map: tr440, address: 3}
      - {name: meter, map: ./meter.yaml, address: 7}
influxdb: {url: "http://db:8086", bucket: telemetry}
mqtt: {url: "tcp://broker", username: u, password: "${TEST_MQTT:-hunter2}"}
http: {listen: "127.0.0.1:80"}
heartbeat: https://ping.example.com/hunter2
notify:
  - {name: on-call, ntfy: "https://ntfy.example.com/hunter2"}
  - {name: tanks, webhook: "https://example.com/hunter2", devices: ["tank*"]}
alerts:
  rules:
    - {name: hot, point: flue_temperature, above: 240}
    - {name: tank_hot, device: "tank*", point: voltage, above: 90}
    - {name: level, point: level, below: 10}
`

// inFolder writes files into a new working directory.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for path, text := range files {
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

var templateAndSite = []string{"firm/template.yaml", "site/site.yaml"}

func overTemplate(t *testing.T, site string) (*Config, error) {
	t.Helper()
	inFolder(t, map[string]string{
		"firm/template.yaml": template, "firm/meter.yaml": meter, "site/site.yaml": site,
		"site/meter.yaml": strings.Replace(meter, "name: meter", "name: own", 1),
	})
	return Load(templateAndSite, Whole)
}

// outline lists what a config runs.
func outline(c *Config) string {
	parts := c.DeviceNames()
	for name, on := range map[string]bool{"influxdb": c.InfluxDB != nil, "mqtt": c.MQTT != nil, "http": c.Listen != "", "heartbeat": c.Heartbeat != nil} {
		if on {
			parts = append(parts, name)
		}
	}
	for _, n := range c.Notify {
		parts = append(parts, n.Name)
	}
	for _, rule := range c.Alerts.Own {
		parts = append(parts, rule.Name)
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

func TestASiteLiesOverItsTemplate(t *testing.T) {
	t.Setenv("COLLECTOR_TAGS_REGION", "south")
	t.Setenv("COLLECTOR_HEARTBEAT_EVERY", "5m")
	c, err := overTemplate(t, `site: school
Tags: {customer: city}
buses:
  - name: Room
    devices:
      - {name: tank1, map: ./meter.yaml, address: 8}
      - {name: boiler.1, address: 2}
influxdb: {database: old}
alerts: {rules: [{name: hot, above: 200}]}
`)
	if err != nil {
		t.Fatal(err)
	}
	devices := c.Buses[0].Devices
	for what, pair := range map[string][2]any{
		"devices":      {c.DeviceNames(), []string{"boiler.1", "relay", "meter", "tank1"}},
		"address":      {devices[0].Address, 2},
		"maps":         {[]string{devices[2].Map.Name, devices[3].Map.Name}, []string{"meter", "own"}},
		"data_dir":     {c.DataDir, absolute("site/data")},
		"tags":         {c.Tags, map[string]string{"firm": "acme", "customer": "city", "region": "south"}},
		"influxdb":     {[]string{c.InfluxDB.URL, c.InfluxDB.Bucket, c.InfluxDB.Database}, []string{"http://db:8086", "", "old"}},
		"heartbeat":    {fmt.Sprint(c.Heartbeat.URL, c.Heartbeat.Every), fmt.Sprint("https://ping.example.com/hunter2", 5*time.Minute)},
		"rule":         {*c.Alerts.Own[0].Above, 200.0},
		"tank rule":    {c.Alerts.Own[1].Devices, []string{"tank1"}},
		"tank message": {c.Notify[1].Devices, []string{"tank1"}},
	} {
		if diff := cmp.Diff(pair[1], pair[0]); diff != "" {
			t.Errorf("%s (-want +got):\n%s", what, diff)
		}
	}
}

func TestAnythingCanBeSwitchedOff(t *testing.T) {
	// The rule and the destination for tanks must not come to stand for all devices.
	const all = "boiler.1 heartbeat hot http influxdb level meter mqtt on-call relay"
	for site, gone := range map[string]string{
		"# nothing yet":            "",
		"notify:\nmqtt:\nbuses:":   "",
		"mqtt: false":              "mqtt",
		"mqtt: null\nhttp: ~":      "mqtt http",
		"heartbeat: off\nhttp: No": "heartbeat http",
		"notify: []":               "on-call",
		"notify: false":            "on-call",
		"alerts: false":            "hot level",
		"influxdb: {enabled: '${TEST_UNSET:-false}', token: '${TEST_UNSET}'}":                                "influxdb",
		"notify: [{name: on-call, enabled: false}]":                                                          "on-call",
		"alerts: {rules: [{name: hot, enabled: no}]}":                                                        "hot",
		"buses: [{name: room, devices: [{name: boiler.1, enabled: false}]}]":                                 "boiler.1",
		"buses: [{name: other, enabled: false}]":                                                             "",
		"buses: [{url: 'tcp://h', devices: [{name: x, enabled: false}]}]\nalerts: {weak_flame: {except: x}}": "",
	} {
		want := slices.DeleteFunc(strings.Fields(all), func(part string) bool { return slices.Contains(strings.Fields(gone), part) })
		c, err := overTemplate(t, site)
		if err != nil {
			t.Errorf("%s gives %v", site, err)
		} else if got := outline(c); got != strings.Join(want, " ") {
			t.Errorf("%s leaves %s, want %v", site, got, want)
		}
	}
}

func TestSwitchingOffAMistypedNameIsAWarning(t *testing.T) {
	for site, want := range map[string]string{
		"buses: [{name: rooom, enabled: false}]":                          `bus named "rooom" to switch off; did you mean "room"?`,
		"buses: [{name: room, devices: [{name: rely, enabled: false}]}]":  `"rely" to switch off; did you mean "relay"?`,
		"notify: [{name: oncall, enabled: false}]":                        `site/site.yaml:1: there is no destination named "oncall"`,
		"alerts: {rules: [{name: levvel, enabled: false}]}":               `rule named "levvel"`,
		"buses: [{name: room, devices: [{name: relay, enabled: false}]}]": "",
	} {
		c, err := overTemplate(t, site)
		if err != nil {
			t.Fatal(err)
		}
		got := strings.Join(c.Warnings, "\n")
		if !strings.Contains(got, want) || strings.Contains(got, "to switch off") != (want != "") {
			t.Errorf("%s warns\n%s\nwant %q", site, got, want)
		}
	}
}

func TestASiteMaySwitchOffAnOutputThatTheTemplateRequires(t *testing.T) {
	inFolder(t, map[string]string{
		"a.yaml": template, "meter.yaml": meter, "b.yaml": "heartbeat: {requires: [influxdb, mqtt]}", "c.yaml": "mqtt: false",
	})
	c, err := Load([]string{"."}, Whole)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]string{"influxdb"}, c.Heartbeat.Requires); diff != "" {
		t.Errorf("requires (-want +got):\n%s", diff)
	}
	if got := strings.Join(c.Warnings, "\n"); !strings.Contains(got, "b.yaml:1: requires: this site has no `mqtt`") {
		t.Errorf("the warnings are:\n%s", got)
	}
}

func TestALaterLayerSwitchesOnAgain(t *testing.T) {
	t.Setenv("COLLECTOR_MQTT_ENABLED", "true")
	c, err := overTemplate(t, "mqtt: false\nalerts: {weak_flame: false}")
	if err != nil || c.MQTT == nil || c.MQTT.Username != "u" || !slices.Equal(c.Alerts.Off, []string{"weak_flame"}) {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestMistakesInLayersKeepTheirFileAndLine(t *testing.T) {
	for site, want := range map[string]string{
		"\nmqtt: {prefx: a}": `site/site.yaml:2: unknown key "prefx"`,
		"buses: [{name: room, devices: [{name: x, map: lmv5, address: 3}]}]": "site/site.yaml:1: address 3 is already used on this bus, in firm/template.yaml:7",
		"buses: [{name: room, devices: [{name: relay, address: 7}]}]":        "firm/template.yaml:8: address 7 is already used on this bus, in site/site.yaml:1",
		"buses: [{name: room, devices: [{name: rely, address: 9}]}]":         `site/site.yaml:1: devices needs the key "map"`,
		"buses: [{name: room, enabled: false}]":                              "site/site.yaml:1: every device is switched off",
		"notify: [{name: on-call, devices: boiler1}]":                        `site/site.yaml:1: devices: there is no device "boiler1"; did you mean "boiler.1"?`,
		"mqtt: {enabled: maybe}":                                             `site/site.yaml:1: enabled "maybe": expected true or false`,
		"http: {password: }":                                                 "site/site.yaml:1: the password is empty",
		"tags: {version: x}":                                                 "site/site.yaml:1: the tag version is the collector's own",
		"tags: {phase: x}":                                                   "site/site.yaml:1: the tag phase has the name of a point",
		"site: [":                                                            "site/site.yaml:1: ",
	} {
		if _, err := overTemplate(t, site); err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s gives\n%v\nwant only\n%s", site, err, want)
		}
	}
}

func TestALaterLayerHidesNoMistakeThatWouldLoseSomething(t *testing.T) {
	const bus = "buses: [{url: 'tcp://h', devices: [{name: a, map: lmv5, address: 1}, {name: b, map: lmv5, address: 2}]}]\n"
	for _, c := range [][3]string{
		{"notify: {ntfy: 'https://h/a'}", "notify: [{ntfy: 'https://h/b'}]", "a.yaml:2: notify takes a list"},
		{"alerts: {rules: [{name: r, device: a, point: o2, above: 1}, {name: r, device: b, point: o2, above: 2}]}",
			"alerts: {rules: [{name: r, enabled: false}]}", `b.yaml:1: 2 entries are named "r", the first in a.yaml:2`},
	} {
		inFolder(t, map[string]string{"a.yaml": bus + c[0], "b.yaml": c[1]})
		if _, err := Load([]string{"."}, Whole); err == nil || !strings.HasPrefix(err.Error(), c[2]) {
			t.Errorf("got %v, want %s", err, c[2])
		}
	}
}

func TestAFolderIsReadByName(t *testing.T) {
	inFolder(t, map[string]string{
		"d/10-template.yaml": template, "d/20-site.YML": "site: second", "d/05-early.yaml": "site: first\ntitle: Early", "d/meter.yaml": meter,
		"d/._20-site.yaml": "\x00", "d/30-site.yaml~": "site: old", "d/old/40.yaml": "site: old", "empty/readme.txt": "",
	})
	for paths, want := range map[string]string{"d": "second", "d empty": "second", "d d/05-early.yaml": "first"} {
		if c, err := Load(strings.Fields(paths), Whole); err != nil || c.Site != want || c.Title != "Early" {
			t.Errorf("%s gives %+v, %v, want the site %s", paths, c, err, want)
		}
	}
	for paths, want := range map[string]string{"empty": "empty: there is no config here", "d none.yaml": "none.yaml: cannot read the file"} {
		if _, err := Load(strings.Fields(paths), Whole); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", paths, err, want)
		}
	}
}

func TestPrintSaysWhereEachValueCameFrom(t *testing.T) {
	t.Setenv("COLLECTOR_UNITS", "us")
	t.Setenv("TEST_SITE", "school")
	_, _ = overTemplate(t, "site: ${TEST_SITE}\nbuses: [{name: room, devices: [{name: relay, enabled: false, exclude: []}]}]")
	text, err := Print(templateAndSite)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"site: school # site/site.yaml:1, from ${TEST_SITE}", "units: us # the environment variable COLLECTOR_UNITS",
		"address: 3 # firm/template.yaml:7", "enabled: false # site/site.yaml:2", "url: tcp://broker # firm/template.yaml:10",
		"password: (hidden) # firm/template.yaml:10, from ${TEST_MQTT}", "url: https://ping.example.com/(hidden) # firm/template.yaml:12",
		"exclude: [] # site/site.yaml:2",
	} {
		if !strings.Contains(text, want+"\n") {
			t.Errorf("%q is missing from\n%s", want, text)
		}
	}
}

func TestPrintShowsNoSecretEvenOfABrokenConfig(t *testing.T) {
	t.Setenv("COLLECTOR_INFLUXDB_TOKEN", "hunter2")
	t.Setenv("TEST_API_TOKEN", "hunter2")
	for _, site := range []string{
		"", `mqtt: {url: "tcp://user:hunter2@host"}`, `mqtt: {url: "tcp://hunter2:12/hunter2@host"}`, `mqtt: {url: "http://h?p=hunter2"}`,
		`mqtt: {password:hunter2}`, `mqtt: {password: a,hunter2}`, `mqtt: {password: [hunter2]}`, `mqtt: {pasword: hunter2}`, `mqtt: hunter2`,
		`mqtt: {tls: {key: "-----BEGIN hunter2"}}`, `mqtt: {username: "${TEST_API_TOKEN}"}`, `mqtt: {password: "${hunter2"}`, `notify: {token: hunter2}`,
		`notify: [{telegram: {token: hunter2}}, {email: {password: hunter2}}, hunter2]`, `buses: [{url: "tcp://u:hunter2@h"}]`,
	} {
		_, _ = overTemplate(t, site)
		if text, err := Print(templateAndSite); err != nil || strings.Contains(text, "ter2") {
			t.Errorf("%s gives %v\n%s", site, err, text)
		}
	}
}
