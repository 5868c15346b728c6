package main

// This file does with the committed dashboards what Grafana does.

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

type boardFile struct {
	UID, Title string
	Panels     []panelFile
	Templating struct {
		List []struct {
			Name, Query, AllValue string
		}
	}
	Annotations struct {
		List []struct {
			Target   target
			Mappings map[string]struct{ Value string }
		}
	}
}

type target struct{ RefID, Query, ResultFormat, Alias string }

type panelFile struct {
	Type, Title string
	GridPos     struct{ X, W int }
	Targets     []target
	FieldConfig struct {
		Defaults struct {
			NoValue string
			Links   []struct{ URL string }
			Custom  struct{ SpanNulls float64 }
		}
		Overrides []struct {
			Matcher    struct{ Options string }
			Properties []struct {
				ID    string
				Value json.RawMessage
			}
		}
	}
	Transformations []struct {
		Options struct {
			Fields map[string]struct{ Operation string }
		}
	}
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func readBoards(t *testing.T) map[string]*boardFile {
	t.Helper()
	names, _ := filepath.Glob("dashboards/*/*.json")
	boards := map[string]*boardFile{}
	for _, name := range names {
		b := &boardFile{}
		if err := json.Unmarshal([]byte(readFile(t, name)), b); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		boards[b.UID] = b
	}
	if len(boards) != 16 {
		t.Fatalf("%d dashboards, want eight in each of two unit systems", len(boards))
	}
	return boards
}

func (b *boardFile) panel(t *testing.T, title string) panelFile {
	t.Helper()
	i := slices.IndexFunc(b.Panels, func(p panelFile) bool { return p.Title == title })
	if i < 0 {
		t.Fatalf("%s has no panel %s", b.UID, title)
	}
	return b.Panels[i]
}

// setting decodes a query's override into value, if it has one.
func (p panelFile) setting(t *testing.T, refID, id string, value any) {
	t.Helper()
	for _, override := range p.FieldConfig.Overrides {
		for _, property := range override.Properties {
			if override.Matcher.Options == refID && property.ID == id {
				if err := json.Unmarshal(property.Value, value); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

// display is a value as its mappings and unit show it.
func (p panelFile) display(t *testing.T, refID string, value float64) string {
	t.Helper()
	var mappings []struct {
		Type    string
		Options json.RawMessage
	}
	p.setting(t, refID, "mappings", &mappings)
	for _, mapping := range mappings {
		var exact map[string]struct{ Text string }
		var span struct {
			From, To float64
			Result   struct{ Text string }
		}
		if key := fmt.Sprint(value); mapping.Type == "value" && json.Unmarshal(mapping.Options, &exact) == nil && exact[key].Text != "" {
			return exact[key].Text
		}
		if mapping.Type == "range" && json.Unmarshal(mapping.Options, &span) == nil && value >= span.From && value <= span.To {
			return span.Result.Text
		}
	}
	var unit string
	p.setting(t, refID, "unit", &unit)
	if unit == "hex0x" {
		return fmt.Sprintf("0x%X", int(value))
	}
	number := strconv.FormatFloat(value, 'g', 5, 64)
	if suffix, ok := strings.CutPrefix(unit, "suffix:"); ok {
		return number + " " + suffix
	}
	return number
}

// viewer is a choice of variables and time range. No names means All.
type viewer struct {
	db             *testserver.Influx
	sites, devices []string
	// tag and tagValues filter the Sites dashboard.
	tag       string
	tagValues []string
	from, to  time.Time
	interval  string
}

func (v viewer) of(site string, devices ...string) viewer {
	v.sites, v.devices = []string{site}, devices
	return v
}

func asRegex(names []string) string {
	escaped := make([]string, len(names))
	for i, name := range names {
		escaped[i] = strings.ReplaceAll(regexp.QuoteMeta(name), "/", `\/`)
	}
	switch len(names) {
	case 0:
		return ".*"
	case 1:
		return escaped[0]
	}
	return "(" + strings.Join(escaped, "|") + ")"
}

func (v viewer) run(t *testing.T, query string) []testserver.Series {
	t.Helper()
	return v.db.Query(t, database, strings.NewReplacer(
		"${site:regex}", asRegex(v.sites), "${device:regex}", asRegex(v.devices),
		"${tag}", cmp.Or(v.tag, "site"), "${value:regex}", asRegex(v.tagValues),
		"${__to}", fmt.Sprint(v.to.UnixMilli()), "${__timezone}", "America/Chicago", "$__interval", v.interval,
		"$timeFilter", fmt.Sprintf("time >= %dms and time <= %dms", v.from.UnixMilli(), v.to.UnixMilli()),
	).Replace(query))
}

func values(s testserver.Series) []float64 { return s.Floats(s.Columns[1]) }

func seriesName(q target, s testserver.Series) string {
	return os.Expand(q.Alias, func(name string) string { return s.Tags[strings.TrimPrefix(name, "tag_")] })
}

// shown gives each series of a panel by name, reduced to one value as it is displayed.
func (v viewer) shown(t *testing.T, p panelFile, reduce func([]float64) float64) map[string]string {
	t.Helper()
	shown := map[string]string{}
	for _, q := range p.Targets {
		for _, s := range v.run(t, q.Query) {
			name := seriesName(q, s)
			if shown[name] != "" || len(values(s)) == 0 {
				t.Fatalf("%s: %s is there twice, or empty", p.Title, name)
			}
			shown[name] = p.display(t, q.RefID, reduce(values(s)))
		}
	}
	return shown
}

func last(numbers []float64) float64 { return numbers[len(numbers)-1] }

func sum(numbers []float64) (total float64) {
	for _, n := range numbers {
		total += n
	}
	return total
}
