package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/alerting"
	"github.com/grafana/grafana-foundation-sdk/go/cog/plugins"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/expr"
	"go.yaml.in/yaml/v3"

	"modbus-collector/internal/app/grafana"
)

// The generator has its own types. Grafana's SDK, which is made from Grafana's schemas, refuses a key or a type that
// Grafana does not know.
func TestGrafanasSDKReadsTheDashboards(t *testing.T) {
	plugins.RegisterDefaultPlugins()
	for name, content := range generateForOwnMaps(t) {
		if !strings.HasSuffix(name, ".json") {
			continue
		}
		if mistakes := readDashboard(content); mistakes != "" {
			t.Errorf("%s: %s", name, mistakes)
		}
		if readDashboard(bytes.Replace(content, []byte(`"gridPos"`), []byte(`"gridPoss"`), 1)) == "" {
			t.Errorf("%s: the SDK takes a misspelt key", name)
		}
	}
}

// mistakesIn goes by the text, since the SDK returns an empty list of errors in place of nil.
func mistakesIn(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

//nolint:staticcheck // the classic model is the one that Grafana provisions from files
func readDashboard(content []byte) (mistakes string) {
	var board dashboard.Dashboard
	mistakes = mistakesIn(board.UnmarshalJSONStrict(content))
	return mistakes + mistakesIn(board.Validate())
}

func TestGrafanasSDKReadsTheRules(t *testing.T) {
	var file struct {
		Groups []struct {
			Rules []struct{ Data []map[string]any }
		}
	}
	if err := yaml.Unmarshal(generateForOwnMaps(t)[grafana.RulesFile], &file); err != nil {
		t.Fatal(err)
	}
	type strict interface{ UnmarshalJSONStrict([]byte) error }
	check := func(value any, into strict) {
		encoded, err := json.Marshal(value)
		if err == nil {
			err = into.UnmarshalJSONStrict(encoded)
		}
		if mistakesIn(err) != "" {
			t.Errorf("%s: %v", encoded, err)
		}
	}
	for _, rule := range file.Groups[0].Rules {
		for _, step := range rule.Data {
			check(step, &alerting.Query{})
			if step["datasourceUid"] == "__expr__" {
				check(step["model"], &expr.Expr{})
			}
		}
	}
}
