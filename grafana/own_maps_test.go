package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/grafana"
	"modbus-collector/internal/dev/testserver"
)

var ownMaps = map[string]string{
	"collector.yaml": `buses:
  - url: tcp://127.0.0.1:1
    devices:
      - {name: heat, map: ./heat.yaml, address: 1, poll: {slow: 5m}, exclude: [spare]}
      - {name: boiler, map: ./burner.yaml, address: 2}
      - {name: air, map: ./air.yaml, address: 3}
      - {name: plain, map: lmv3, address: 4}
`,
	"heat.yaml": `name: heat.meter-with-a-long-name
vendor: Acme
model: HM 1
points:
  - {name: power, title: "Power in $site", address: 0, type: u16, unit: kW, show: headline}
  - {name: flow_temperature, address: 1, type: s16, unit: °C, show: main}
  - {name: return_temperature, address: 2, type: s16, unit: °C}
  - {name: energy, address: 3, type: u32, unit: kWh, counter: true, tier: slow}
  - {name: mode, address: 5, type: u16, texts: {0: idle, 1: heating}, show: main}
  - {name: leak, address: 6, type: u16, bit: 0, problem: true}
  - {name: serial, address: 7, type: u16, tier: constant}
  - {name: spare, address: 8, type: u16}
`,
	"burner.yaml": "name: my-burner\nextends: lmv5\npoints: [{name: error_code, texts: {5: 'own {{ text'}}]\n",
	"air.yaml":    "name: my-air\nextends: nvav-m2\npoints: [{name: regulator_state, texts: {5: schläft}}]\n",
}

func writeOwnMaps(t *testing.T) (configPath string) {
	dir := t.TempDir()
	for name, text := range ownMaps {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "collector.yaml")
}

func generateForOwnMaps(t *testing.T) grafana.Files {
	t.Helper()
	c, err := config.Load([]string{writeOwnMaps(t)}, config.Whole)
	if err != nil {
		t.Fatal(err)
	}
	files, err := grafana.Generate(c.Buses[0].Devices, "/x")
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestDashboardsForOwnMaps(t *testing.T) {
	files, boards := generateForOwnMaps(t), map[string]*boardFile{}
	for name, content := range files {
		b := &boardFile{}
		if strings.HasSuffix(name, ".json") && json.Unmarshal(content, b) == nil {
			boards[b.Title] = b
			if len(b.UID) > 40 || strings.Contains(b.UID, ".") {
				t.Errorf("Grafana refuses the uid %s", b.UID)
			}
		}
	}
	const heat = "Acme HM 1 (heat.meter-with-a-long-name)"
	if len(boards) != len(readBoards(t))+2*3 || boards[heat] == nil {
		t.Fatalf("want a dashboard for each of three own maps, got %v", files.Paths())
	}
	var titles []string
	for _, p := range boards[heat].Panels {
		titles = append(titles, fmt.Sprint(p.Title, " ", len(p.Targets)))
	}
	want := []string{"Connection 1", "Now 3", "States 2", "Power in ＄site 1", "Values in °C 2", "Energy per day 1", "Events 1"}
	if diff := cmp.Diff(want, titles); diff != "" {
		t.Errorf("panels and their queries (-want +got):\n%s", diff)
	}

	db, now := testserver.InfluxDB(t, testserver.InfluxOptions{}), time.Now()
	db.CreateDatabase(t, database)
	db.Write(t, database, fmt.Sprintf(`heat.meter-with-a-long-name,site=s,device=heat,map=heat.meter-with-a-long-name energy=100 %d
heat.meter-with-a-long-name,site=s,device=heat,map=heat.meter-with-a-long-name power=50,flow_temperature=80,return_temperature=60,energy=112,mode=1i,leak=0i %d
burner,site=s,device=boiler,map=my-burner phase=60i,lockout=1i,error_code=5i,efficiency=93.5 %[2]d
air_regulator,site=s,device=air,map=my-air regulator_state=5i %[2]d
air_regulator,site=s,device=stock,map=nvav-m2 regulator_state=5i %[2]d
`, now.Add(-9*time.Minute).UnixNano(), now.Add(-4*time.Minute).UnixNano()))
	v := viewer{db: db, from: now.Add(-time.Hour), to: now, interval: "1m"}
	for _, c := range [][5]string{
		{heat, "heat", "Now", "Power in ＄site", "50 kW"}, // read every 5 minutes, so still current
		{heat, "heat", "Now", "Mode", "heating"},
		{heat + " (US)", "heat", "Values in °F", "Return temperature", "140 °F"},
		{heat, "heat", "States", "Leak", "off"},
		{heat, "heat", "Energy per day", "Energy", "12 kWh"},
		{"Burner", "boiler", "Phase", "Phase", "60 operation"},
		{"Burner", "boiler", "Lockout and error code", "Error code", "0x05 own {{ text"},
		{"Burner", "boiler", "Combustion efficiency", "Combustion efficiency", "93.5 %"},
		{"Air regulator", "air", "State", "Regulator state", "schläft"},
		{"Air regulator", "stock", "State", "Regulator state", "sleeping"},
	} {
		if got := v.of("s", c[1]).shown(t, boards[c[0]].panel(t, c[2]), last); got[c[3]] != c[4] {
			t.Errorf("%s, %s of %s: %v, want %s: %s", c[0], c[2], c[1], got, c[3], c[4])
		}
	}
	if got := v.of("s").choices(t, boards[heat], 1); !cmp.Equal(got, []string{"heat"}) {
		t.Errorf("the devices to choose from are %q", got)
	}
	rule := parseRules(t, string(files[grafana.RulesFile]))["Locked out now"]
	if got := rule.firing(t, db, now)["s/boiler"]["code"]; got != "0x05 own {{ text" {
		t.Errorf("the rule gives the code as %q", got)
	}
}

func TestTheCommandKeepsEditedFiles(t *testing.T) {
	configPath, folder := writeOwnMaps(t), filepath.Join(t.TempDir(), "my $folder: x")
	run := func() {
		p := testserver.Start(t, testserver.Command{Path: testserver.Binary(t), Args: []string{"dashboards", "-c", configPath, folder}})
		if code := p.Wait(time.Minute); code != 0 {
			t.Fatalf("exit %d: %s", code, p.Stderr())
		}
	}
	run()
	rules := filepath.Join(folder, grafana.RulesFile)
	if err := os.WriteFile(rules, []byte("edited"), 0o600); err != nil {
		t.Fatal(err)
	}
	run()
	own, _ := filepath.Glob(filepath.Join(folder, "dashboards/us/map-*.json"))
	provider := readFile(t, filepath.Join(folder, "provisioning/dashboards/modbus-collector.yaml"))
	if readFile(t, rules) != "edited" || len(own) != 3 || !strings.Contains(provider, `/my $$folder: x/dashboards/us"`) {
		t.Errorf("own dashboards: %q, the provider:\n%s", own, provider)
	}
}

func TestDashboardOfAComputedDevice(t *testing.T) {
	c, err := config.Parse("c.yaml", []byte(`
buses: [{url: "tcp://127.0.0.1:1", devices: [{name: b, map: lmv3, address: 1}]}]
computed: [{name: house, points: [{name: share, expression: b.output / 2, unit: "%"}]}]`))
	if err != nil {
		t.Fatal(err)
	}
	files, err := grafana.Generate(c.Devices(), "/x")
	if err != nil {
		t.Fatal(err)
	}
	for _, content := range files {
		if b := (&boardFile{}); json.Unmarshal(content, b) == nil && b.Title == "Computed points (house)" {
			db, now := testserver.InfluxDB(t, testserver.InfluxOptions{}), time.Now()
			db.CreateDatabase(t, database)
			db.Write(t, database, fmt.Sprint("computed,site=s,device=house,map=house share=25 ", now.Add(-10*time.Second).UnixNano()))
			v := viewer{db: db, from: now.Add(-time.Hour), to: now, interval: "1m"}
			if got := v.of("s", "house").shown(t, b.panel(t, "Now"), last); got["Share"] != "25 %" {
				t.Errorf("the dashboard shows %v, want Share: 25 %%", got)
			}
			return
		}
	}
	t.Errorf("no dashboard is the computed device's: %v", files.Paths())
}
