package main

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
)

func TestTheCommittedFilesAreUpToDate(t *testing.T) {
	files, err := generate()
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range files {
		if got, err := os.ReadFile(name); err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n")), want) {
			t.Errorf("grafana/%s is out of date: run `go run ./grafana`", name)
		}
	}
	committed, _ := filepath.Glob("dashboards/*/*")
	for _, name := range committed {
		if files[filepath.ToSlash(name)] == nil {
			t.Errorf("grafana/%s is not generated: remove it", name)
		}
	}
}

func TestPanelsFitAndLinksLeadSomewhere(t *testing.T) {
	boards := readBoards(t)
	exists := func(link string) bool {
		_, rest, _ := strings.Cut(link, "/d/")
		return boards[rest[:strings.IndexAny(rest, "?{")]] != nil
	}
	for uid, b := range boards {
		if len(uid) > 40 {
			t.Errorf("Grafana refuses the uid %s as too long", uid)
		}
		for _, p := range b.Panels {
			if p.GridPos.X+p.GridPos.W > 24 {
				t.Errorf("%s, %s: wider than its row", uid, p.Title)
			}
			for _, link := range p.FieldConfig.Defaults.Links {
				if !exists(link.URL) || strings.Contains(link.URL, "-us-") != strings.Contains(uid, "-us-") {
					t.Errorf("%s, %s: bad link %s", uid, p.Title, link.URL)
				}
			}
		}
	}
	for _, r := range readRules(t) {
		if len(r.UID) > 40 || !exists(r.Annotations["description"]) {
			t.Errorf("%s: too long a uid, or a bad link", r.UID)
		}
	}
}

func TestTheTextOfAnEmptyPanelStaysOutOfEmptyCells(t *testing.T) {
	for uid, b := range readBoards(t) {
		for _, p := range b.Panels {
			inCells := p.FieldConfig.Defaults.NoValue
			p.setting(t, "/.*/", "noValue", &inCells)
			if p.Type != "stat" && inCells != "" && inCells != "–" {
				t.Errorf("%s, %s: a missing value reads %q", uid, p.Title, inCells)
			}
		}
	}
}

func TestSlowPointsAreJoinedAndOutagesAreNot(t *testing.T) {
	var slowest float64
	for _, name := range devicemaps.Names() {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			t.Fatal(err)
		}
		slowest = max(slowest, float64(m.Poll[devicemaps.Slow].Milliseconds()))
	}
	for uid, b := range readBoards(t) {
		for _, p := range b.Panels {
			for _, q := range p.Targets {
				if !strings.Contains(q.Query, "$__interval") {
					continue
				}
				if span := p.FieldConfig.Defaults.Custom.SpanNulls; span <= 2*slowest || span > 4*slowest || !strings.HasSuffix(q.Query, "fill(null)") {
					t.Errorf("%s, %s: joins %v ms in %s", uid, p.Title, span, q.Query)
				}
			}
		}
	}
}

func TestGrafanaWouldExpandNothingInARuleByMistake(t *testing.T) {
	// It replaces $NAME from its environment, but not in annotations and models.
	for _, r := range readRules(t) {
		texts := []string{r.UID, r.Title, r.Condition, r.Labels["severity"]}
		if slices.ContainsFunc(texts, func(text string) bool { return text == "" || strings.Contains(text, "$") }) {
			t.Errorf("%s: %q", r.UID, texts)
		}
	}
}

func TestALimitIsChangedInOnePlace(t *testing.T) {
	edited := strings.Replace(readFile(t, rulesPath), "&weak_flame 40", "&weak_flame 55", 1)
	rule := parseRules(t, edited)["Weak flame"]
	if got := rule.Data[len(rule.Data)-1].Model.Conditions[0].Evaluator.Params; !slices.Equal(got, []float64{55}) {
		t.Errorf("the rule compares with %v", got)
	}
}

func TestNoControlIsInAMenuAndNoTimelineHasAPager(t *testing.T) {
	files, err := generate()
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range files {
		for _, setting := range []string{"inControlsMenu", "perPage"} {
			if bytes.Contains(content, []byte(setting)) {
				t.Errorf("%s has %s", name, setting)
			}
		}
	}
}
