package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/dev/testserver"
)

// siteRows does what the Sites table does: it merges its queries, and sorts them by state.
func (v viewer) siteRows(t *testing.T, p panelFile) (rows []map[string]string) {
	t.Helper()
	ranks := map[string]float64{}
	for _, q := range p.Targets {
		for _, s := range v.run(t, q.Query) {
			if len(s.Values) != 1 || len(s.Tags) != 1 {
				t.Fatalf("want one row for a site, got %v", s)
			}
			row := map[string]string{"Site": s.Tags["site"]}
			for i, column := range s.Columns[1:] {
				if cell := s.Values[0][i+1]; cell != nil && cell != "" {
					row[column] = fmt.Sprint(cell)
				}
			}
			ranks[row["Site"]] = s.Floats("State")[0]
			row["State"] = p.display(t, "State", ranks[row["Site"]])
			row["Last seen"] = v.to.Sub(time.UnixMilli(int64(s.Floats("Last seen")[0]))).Round(time.Minute).String()
			rows = append(rows, row)
		}
	}
	slices.SortStableFunc(rows, func(a, b map[string]string) int { return int(10 * (ranks[b["Site"]] - ranks[a["Site"]])) })
	return rows
}

func TestAHundredSites(t *testing.T) {
	db, now := testserver.InfluxDB(t, testserver.InfluxOptions{}), time.Now()
	db.CreateDatabase(t, database)
	var lines strings.Builder
	for i := range 100 {
		worst := map[int]int{10: 1, 20: 2, 30: 3, 40: 4}[i]
		silentFor := map[int]time.Duration{50: 2 * time.Minute, 51: 6 * day, 52: 8 * day}[i]
		for report := range 360 {
			at := now.Add(-silentFor - time.Duration(1+10*report)*time.Second)
			// Each site had a problem and an older version before its last report.
			fields := `problems=1i,worst=4i,firing=0i,summary="over",owners="Ben",version="0.2.0"`
			if report == 0 && worst > 0 {
				fields = fmt.Sprintf(`problems=1i,worst=%di,firing=1i,summary="boiler: flame lost",owners="Anna",version="0.3.0"`, worst)
			} else if report == 0 {
				fields = `problems=0i,worst=0i,firing=2i,version="0.3.0"`
			}
			customer := []string{`,customer=A/B\ (city)`, ",customer=school", "", ""}[i%4]
			fmt.Fprintf(&lines, "collector_site%s,site=site-%02d seen=%di,devices=3i,offline=0i,burners=2i,backlog=%di,%s,title=\"Haus %[2]d\",url=\"https://%[2]d.example.com/\" %[6]d\n",
				customer, i, at.UnixMilli(), i, fields, at.UnixNano())
		}
	}
	db.Write(t, database, lines.String())

	board, v := readBoards(t)["collector-metric-sites"], viewer{db: db, from: now.Add(-time.Hour), to: now}
	table := board.panel(t, "Sites")
	rows := v.siteRows(t, table)
	var order []string
	for _, row := range rows[:min(len(rows), 7)] {
		order = append(order, row["Site"]+" "+row["State"])
	}
	want := []string{"site-40 CRITICAL", "site-50 SILENT", "site-51 SILENT", "site-30 critical, taken", "site-20 warning", "site-10 warning, taken", "site-00 OK"}
	if diff := cmp.Diff(want, order); diff != "" || len(rows) != 99 {
		t.Fatalf("%d rows, want 99; the first (-want +got):\n%s", len(rows), diff)
	}
	for i, want := range map[int]map[string]string{
		2: {"Site": "site-51", "State": "SILENT", "Name": "Haus 51", "Last seen": "144h0m0s", "Version": "0.3.0", "Page": "https://51.example.com/"},
		3: {"Site": "site-30", "State": "critical, taken", "Name": "Haus 30", "Last seen": "0s", "Firing": "1", "Burners": "2", "Offline": "0", "Problems": "1",
			"Most urgent": "boiler: flame lost", "Taken by": "Anna", "Backlog": "30", "Version": "0.3.0", "Page": "https://30.example.com/"},
		6: {"Site": "site-00", "State": "OK", "Name": "Haus 0", "Last seen": "0s", "Firing": "2", "Burners": "2", "Offline": "0", "Problems": "0",
			"Backlog": "0", "Version": "0.3.0", "Page": "https://0.example.com/"},
	} {
		if diff := cmp.Diff(want, rows[i]); diff != "" {
			t.Errorf("row %d (-want +got):\n%s", i, diff)
		}
	}
	for title, want := range map[string]string{"Sites reporting": "97", "Sites silent": "2", "Sites with problems": "4", "Burners firing": "190"} {
		if got := slices.Collect(maps.Values(v.shown(t, board.panel(t, title), last))); !slices.Equal(got, []string{want}) {
			t.Errorf("%s: %q, want %s", title, got, want)
		}
	}

	v.tag = "customer"
	if tags, values := v.choices(t, board, 0), v.choices(t, board, 1); fmt.Sprint(tags, values) != "[customer site] [A/B (city) school]" {
		t.Errorf("the filter offers %q and %q", tags, values)
	}
	for values, want := range map[string]int{"": 99, "school": 25, "A/B (city)": 24, "A/B (city),school": 49} {
		v.tagValues = strings.FieldsFunc(values, func(r rune) bool { return r == ',' })
		if got := len(v.siteRows(t, table)); got != want {
			t.Errorf("the customers %q have %d sites, want %d", values, got, want)
		}
	}
}

// checkSites looks at what real collectors have written.
func checkSites(t *testing.T, v viewer, boards map[string]*boardFile) {
	got := map[string]string{}
	for _, row := range v.siteRows(t, boards["collector-metric-sites"].panel(t, "Sites")) {
		got[row["Site"]] = fmt.Sprint(row["State"], ", burners ", row["Burners"], ", offline ", row["Offline"], ", ", row["Page"], " ", row["Version"] != "")
	}
	want := map[string]string{
		"north": "warning, burners 7, offline 0, https://north.example.com/ true", "south": "CRITICAL, burners 12, offline 1, https://south.example.com/ true",
		"gone": "SILENT, burners , offline , https://gone.example.com/ true", "late": "SILENT, burners , offline , https://late.example.com/ true",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
