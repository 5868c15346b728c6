package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

func TestQueriesOnARealPlant(t *testing.T) {
	p := fillPlant(t)
	now := time.Now().Add(time.Second)
	// Once later values have arrived, nothing from before is still on its way.
	for _, path := range []string{"north/idle", "south/meter"} {
		p.awaitValue(path, "burner", "count(phase)", fmt.Sprintf(" AND time > %d", now.UnixNano()), func(count float64) bool { return count > 0 })
	}
	v, boards := viewer{db: p.db, from: now.Add(-time.Hour), to: now, interval: "1m"}, readBoards(t)
	t.Run("variables", func(t *testing.T) { checkVariables(t, v, boards) })
	t.Run("every query has data, in both unit systems", func(t *testing.T) { checkEveryQuery(t, v, boards) })
	t.Run("values", func(t *testing.T) { checkValues(t, v, boards) })
	t.Run("events", func(t *testing.T) { checkEvents(t, v, boards) })
	t.Run("open problems", func(t *testing.T) { checkOpenProblems(t, v, boards) })
	t.Run("sites", func(t *testing.T) { checkSites(t, v, boards) })
	t.Run("silence", func(t *testing.T) { checkSilence(t, v, boards) })
	t.Run("rules", func(t *testing.T) { checkRules(t, p.db, now) })
}

// choices lists what a variable offers.
func (v viewer) choices(t *testing.T, b *boardFile, variable int) []string {
	t.Helper()
	series := v.run(t, b.Templating.List[variable].Query)
	if len(series) != 1 {
		t.Fatalf("%s: variable %d gives %v", b.UID, variable, series)
	}
	return series[0].Strings(series[0].Columns[len(series[0].Columns)-1])
}

func checkVariables(t *testing.T, v viewer, boards map[string]*boardFile) {
	both := v
	both.sites = []string{"north", "south"}
	for _, c := range []struct{ got, want []string }{
		{v.choices(t, boards["collector-metric-plant"], 0), []string{"gone", "late", "north", "south"}},
		{v.choices(t, boards["collector-us-air"], 0), []string{"north"}},
		{v.of("north").choices(t, boards["collector-metric-relay"], 1), []string{"relay"}},
		{both.choices(t, boards["collector-metric-relay"], 1), []string{"broken", "hot", "relay"}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("choices are %q, want %q", c.got, c.want)
		}
	}
}

// views are the choices that a dashboard offers: All, or else each device.
func (v viewer) views(t *testing.T, b *boardFile) (views []viewer) {
	if b.Templating.List[1].AllValue == ".*" {
		v.choices(t, b, 0)
		v.choices(t, b, 1)
		return []viewer{v}
	}
	for _, site := range v.choices(t, b, 0) {
		for _, device := range v.of(site).choices(t, b, 1) {
			views = append(views, v.of(site, device))
		}
	}
	return views
}

// toUS follows the definitions of the units.
var toUS = map[[2]string]func(float64) float64{
	{"°C", "°F"}:        func(c float64) float64 { return c*9/5 + 32 },
	{"bar", "psi"}:      func(bar float64) float64 { return bar * 14.503774 },
	{"Pa", "inH₂O"}:     func(pa float64) float64 { return pa / 249.0889 },
	{"m³", "ft³"}:       func(m3 float64) float64 { return m3 * 35.314667 },
	{"m³/h", "ft³/h"}:   func(m3 float64) float64 { return m3 * 35.314667 },
	{"m³/h", "ft³/min"}: func(m3 float64) float64 { return m3 * 35.314667 / 60 },
	{"L", "gal"}:        func(l float64) float64 { return l / 3.785412 },
	{"L/h", "gal/h"}:    func(l float64) float64 { return l / 3.785412 },
}

func checkEveryQuery(t *testing.T, v viewer, boards map[string]*boardFile) {
	queries := 0
	for uid, b := range boards {
		if strings.Contains(uid, "-us-") || uid == logbookUID { // that one has a plant of its own
			continue
		}
		usBoard := boards[strings.Replace(uid, "-metric-", "-us-", 1)]
		views := v.views(t, b)
		if len(v.views(t, usBoard)) != len(views) {
			t.Errorf("%s offers other devices in US units", uid)
		}
		for i, p := range b.Panels {
			for j, q := range p.Targets {
				queries += 2
				where := fmt.Sprintf("%s, %s, %s", uid, p.Title, q.Alias)
				found := slices.IndexFunc(views, func(v viewer) bool {
					series := v.run(t, q.Query)
					return len(series) > 0 && (q.ResultFormat == "table" || len(values(series[0])) > 0)
				})
				if found < 0 {
					t.Errorf("%s has no data: %s", where, q.Query)
					continue
				}
				usPanel, units := usBoard.Panels[i], [2]string{}
				p.setting(t, q.RefID, "unit", &units[0])
				usPanel.setting(t, q.RefID, "unit", &units[1])
				units = [2]string{strings.TrimPrefix(units[0], "suffix:"), strings.TrimPrefix(units[1], "suffix:")}
				if toUS[units] == nil {
					stillMetric := slices.ContainsFunc(slices.Collect(maps.Keys(toUS)), func(pair [2]string) bool { return pair[0] == units[1] })
					if units[0] != units[1] || stillMetric || usPanel.Targets[j].Query != q.Query {
						t.Errorf("%s: units %q, and in US units the query %s", where, units, usPanel.Targets[j].Query)
					}
					continue
				}
				// A value of 0 would hide a wrong factor, so each device is compared.
				for _, view := range views[found:] {
					metric, us := view.run(t, q.Query), view.run(t, usPanel.Targets[j].Query)
					if !slices.EqualFunc(metric, us, func(a, b testserver.Series) bool {
						return slices.EqualFunc(values(a), values(b), func(a, b float64) bool { return math.Abs(toUS[units](a)-b) <= 1e-6*math.Abs(b) })
					}) {
						t.Errorf("%s, %v: %v in %q", where, view.devices, [][]testserver.Series{metric, us}, units)
					}
				}
			}
		}
	}
	t.Logf("%d queries", queries)
}

func checkValues(t *testing.T, v viewer, boards map[string]*boardFile) {
	fine := v
	fine.from, fine.interval = v.to.Add(-2*time.Minute), "1s"
	type shown = map[string]string
	for _, c := range []struct {
		view         viewer
		board, panel string
		reduce       func([]float64) float64
		want         shown
	}{
		{v.of("north", "boiler.1"), "metric-burner", "Setpoint and actual value", last, shown{"Actual temperature": "80 °C", "Actual pressure": ""}},
		{v.of("north", "boiler.1"), "us-burner", "Setpoint and actual value", last, shown{"Actual temperature": "176 °F"}},
		{v.of("north", "boiler-1"), "us-burner", "Setpoint and actual value", last, shown{"Actual pressure": "72.519 psi", "Actual temperature": ""}},
		{v.of("north", "relay"), "metric-relay", "Now", last, shown{"Sensor 1": "100 °C"}},
		{v.of("north", "relay"), "us-relay", "Now", last, shown{"Sensor 1": "212 °F"}},
		{v.of("north", "air"), "us-air", "Now", last, shown{"Duct or room pressure": "0.99964 inH₂O"}},

		{v.of("north", "boiler.1"), "metric-burner", "Phase", last, shown{"Phase": "60 operation"}},
		{v.of("north", "idle"), "metric-burner", "Phase", last, shown{"Phase": "12 standby"}},
		{v.of("north", "new"), "metric-burner", "Phase", last, shown{"Phase": "60"}},
		{v.of("north", "idle"), "metric-burner", "Lockout and error code", last, shown{"Lockout": "no", "Error code": "no error"}},
		{v.of("south", "locked"), "metric-burner", "Lockout and error code", last, shown{"Lockout": "LOCKOUT", "Error code": "0x21 safety loop open"}},
		{v.of("south", "locked6"), "metric-burner", "Lockout and error code", last, shown{"Lockout": "LOCKOUT", "Error code": "7"}},
		{v.of("south", "faulty"), "metric-burner", "Lockout and error code", last, shown{"Lockout": "no", "Error code": "4 stray light"}},
		{v.of("south", "own"), "metric-burner", "Phase", last, shown{"Phase": "0"}},
		{v.of("north", "boiler.1"), "metric-burner", "Outputs", last, shown{"Gas valve V1": "on", "Ignition": "off", "Fuel valve V1": ""}},
		{fine.of("south", "broken"), "metric-relay", "Sensor and device errors", last, shown{"Sensor 1 error": "no error", "Sensor 2 error": "interruption"}},
		{v, "metric-plant", "Burners", last, shown{
			"north / boiler.1": "60 operation", "north / new": "60", "south / locked": "LOCKOUT", "south / locked6": "LOCKOUT", "gone / boiler": "no data"}},
		{v, "metric-plant", "Devices", last, shown{"north / air": "online", "south / dead": "OFFLINE", "gone / boiler": "no data"}},
		{v, "metric-health", "Buses", last, shown{"north / air-bus": "up", "gone / boiler-bus": "no data"}},
		{v, "metric-plant", "Lockouts today", last, shown{"south / thrice": "3", "south / locked": "1", "north / boiler.1": ""}},

		// The meter read 1000, 1010, 2 and 7 m³, and 500, 503, 1 and 3 starts.
		{v.of("south", "meter"), "metric-burner", "Gas per day", sum, shown{"Gas volume": "15 m³"}},
		{v.of("south", "meter"), "us-burner", "Gas per day", sum, shown{"Gas volume": "529.72 ft³"}},
		{v.of("south", "meter"), "metric-burner", "Starts per hour", sum, shown{"Starts": "5"}},
		{v, "metric-plant", "Starts today", last, shown{"south / meter": "5", "north / idle": "0"}},
	} {
		got := c.view.shown(t, boards["collector-"+c.board].panel(t, c.panel), c.reduce)
		for name, want := range c.want {
			if got[name] != want {
				t.Errorf("%s, %s, %v: %s is %q, want %q; all: %v", c.board, c.panel, c.view.devices, name, got[name], want, got)
			}
		}
	}
}

func checkEvents(t *testing.T, v viewer, boards map[string]*boardFile) {
	for _, c := range []struct {
		view        viewer
		board, want string
	}{
		{v.of("south", "locked"), "burner", "[0x21] [safety loop open] [operation]"},
		{v.of("south", "locked6"), "burner", "[7] [] []"},
		{v.of("south", "hot"), "relay", "[] [alarm 3 (trip)] []"},
		{v.of("north", "boiler.1"), "burner", ""},
	} {
		for _, units := range []string{"metric", "us"} {
			marks, got := boards["collector-"+units+"-"+c.board].Annotations.List[0], ""
			for _, s := range c.view.run(t, marks.Target.Query) {
				got += fmt.Sprint(s.Strings(marks.Mappings["title"].Value), s.Strings(marks.Mappings["text"].Value), s.Strings(marks.Mappings["tags"].Value))
			}
			if got != c.want {
				t.Errorf("%v is marked with %q, want %q", c.view.devices, got, c.want)
			}
		}
	}

	for title, want := range map[string]map[string]int{
		"By code": {"south locked 0x21 safety loop open": 1, "south locked6 7": 1, "south own 0x05 own text": 1,
			"south twice 7 flame lost": 2, "south thrice 7 flame lost": 3},
		// The first lockout of each came in operation, and the others after a reset.
		"By phase": {"60 operation": 4, "60": 1, "12 standby": 3},
	} {
		p, got := boards["collector-metric-lockouts"].panel(t, title), map[string]int{}
		s := v.of("south").run(t, p.Targets[0].Query)[0]
		for _, row := range s.Values {
			var key []string
			for i, column := range s.Columns {
				if p.Transformations[0].Options.Fields[column].Operation == "groupby" && row[i] != nil {
					key = append(key, fmt.Sprint(row[i]))
				}
			}
			got[strings.Join(key, " ")]++
		}
		if !maps.Equal(got, want) {
			t.Errorf("%s: %v, want %v", title, got, want)
		}
	}
}

func checkOpenProblems(t *testing.T, v viewer, boards map[string]*boardFile) {
	query := boards["collector-metric-plant"].panel(t, "Open problems").Targets[0].Query
	var got []string
	for _, s := range v.of("south", "locked", "twice", "hot", "meter").run(t, query) {
		got = append(got, fmt.Sprint(s.Tags["device"], s.Strings("Severity"), s.Strings("What"), s.Strings("State")))
	}
	want := []string{
		"hot[critical] [alarm 3 (trip)] [not acknowledged]", "locked[critical] [code 0x21: safety loop open] [not acknowledged]",
	}
	if !slices.Equal(got, want) {
		t.Errorf("open problems are %q, want %q", got, want)
	}
}

func checkSilence(t *testing.T, v viewer, boards map[string]*boardFile) {
	burner, gone := boards["collector-metric-burner"], v.of("gone", "boiler")
	if got := gone.shown(t, burner.panel(t, "Now"), last); len(got) > 0 {
		t.Errorf("a silent burner keeps its values: %v", got)
	}
	for _, p := range []panelFile{burner.panel(t, "Phase"), burner.panel(t, "Output"), burner.panel(t, "Inputs"),
		boards["collector-metric-health"].panel(t, "Devices"), boards["collector-metric-health"].panel(t, "Bus load")} {
		drawn := 0
		for _, q := range p.Targets {
			for _, s := range gone.run(t, q.Query) {
				drawn++
				if len(values(s)) > 2 || s.Values[len(s.Values)-1][1] != nil {
					t.Errorf("%s, %s: no gap after the last value: %v", p.Title, q.Alias, s.Values)
				}
			}
		}
		if drawn == 0 {
			t.Errorf("%s shows nothing of the time before the silence", p.Title)
		}
	}
}

func checkRules(t *testing.T, db *testserver.Influx, now time.Time) {
	rules := readRules(t)
	// Nothing in the healthy site, "north", may fire, but that its relay's fan is a warning to the collector.
	want := map[string][]string{
		"Locked out now":           {"late/boiler", "south/locked", "south/locked6", "south/own"},
		"New lockout":              {"south/locked", "south/locked6", "south/own", "south/thrice", "south/twice"},
		"Lockout reported late":    {"late/boiler"},
		"Repeated lockouts":        {"south/thrice"},
		"Short cycling":            {"south/cycling"},
		"Weak flame":               {"south/weak", "south/weak-staged"},
		"Temperature trip":         {"south/hot"},
		"Temperature sensor fault": {"south/broken"},
		"Critical problem open":    {"south/hot", "south/locked", "south/locked6", "south/own", "south/thrice"},
		"Warning open":             {"north/relay", "south/broken", "south/cycling", "south/faulty"},
		"Device offline":           {"south/dead"},
		"Collector silent":         {"gone", "late"},
	}
	if len(rules) != len(want) {
		t.Errorf("%d rules, but %d scenarios", len(rules), len(want))
	}
	for title, rule := range rules {
		if got := slices.Sorted(maps.Keys(rule.firing(t, db, now))); !slices.Equal(got, want[title]) {
			t.Errorf("%s fires for %q, want %q", title, got, want[title])
		}
		// A month ago the database was empty.
		if got := rule.firing(t, db, now.Add(-30*day)); (len(got) > 0) != (title == "Collector silent") {
			t.Errorf("%s without data: %v", title, got)
		}
	}

	for _, c := range []struct {
		title, alert, key, want string
		later                   time.Duration
	}{
		{"Repeated lockouts", "south/thrice", "summary", "thrice at south locked out 3 times in 24 hours", 23 * time.Hour},
		{"Weak flame", "south/weak", "summary", "weak at south is firing with a flame signal of only 28 %", 0},
		{"Locked out now", "south/locked", "description", " http://localhost:3000/d/collector-metric-lockouts?var-site=south&var-device=locked", time.Hour},
		{"Locked out now", "south/locked", "code", "0x21 safety loop open", 0},
		{"Locked out now", "late/boiler", "code", "7 flame lost", 0},
		{"Locked out now", "south/locked6", "code", "7", 0},
		{"Locked out now", "south/own", "code", "5 (decimal)", 0},
		{"Collector silent", "north", "summary", "No data from north for 5 minutes", 6 * day},
		{"Collector silent", "no data", "summary", "No data from any site for 5 minutes", 8 * day},
	} {
		if got := rules[c.title].firing(t, db, now.Add(c.later))[c.alert][c.key]; got != c.want && (c.key != "description" || !strings.HasSuffix(got, c.want)) {
			t.Errorf("%s after %v: %q, want %q", c.title, c.later, got, c.want)
		}
	}
	for title, later := range map[string]time.Duration{
		"New lockout": 11 * time.Minute, "Lockout reported late": 21 * time.Minute, "Short cycling": 61 * time.Minute, "Repeated lockouts": 25 * time.Hour,
	} {
		if got := rules[title].firing(t, db, now.Add(later)); len(got) > 0 {
			t.Errorf("%s still fires after %v: %v", title, later, got)
		}
	}
}
