package main

// This file does with the committed alert rules what Grafana does, short of their pending periods.

import (
	"maps"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"text/template"
	"time"

	"go.yaml.in/yaml/v3"

	"modbus-collector/internal/dev/testserver"
)

const rulesPath = "provisioning/alerting/modbus-collector.yaml"

type ruleFile struct {
	UID, Title, Condition string
	NoDataState           string `yaml:"noDataState"`
	Labels, Annotations   map[string]string
	Data                  []struct {
		RefID string             `yaml:"refId"`
		Range struct{ From int } `yaml:"relativeTimeRange"`
		Model struct {
			Type, Query, Expression, Reducer string
			Conditions                       []struct {
				Evaluator struct {
					Type   string
					Params []float64
				}
			}
		}
	}
}

func readRules(t *testing.T) map[string]ruleFile { return parseRules(t, readFile(t, rulesPath)) }

func parseRules(t *testing.T, text string) map[string]ruleFile {
	t.Helper()
	var file struct{ Groups []struct{ Rules []ruleFile } }
	if err := yaml.Unmarshal([]byte(text), &file); err != nil {
		t.Fatal(err)
	}
	rules := map[string]ruleFile{}
	for _, r := range file.Groups[0].Rules {
		rules[r.Title] = r
	}
	return rules
}

type labelled struct {
	Labels map[string]string
	Value  float64
}

func within(part, whole map[string]string) bool {
	merged := maps.Clone(whole)
	maps.Copy(merged, part)
	return maps.Equal(merged, whole)
}

// gated is the one form of math expression that the rules use.
var gated = regexp.MustCompile(`^\$(\w+) \* \(\$(\w+) < ([\d.]+)\)$`)

// firing returns the annotations of each alert, by "site/device" or "site".
func (r ruleFile) firing(t *testing.T, db *testserver.Influx, now time.Time) map[string]map[string]string {
	t.Helper()
	series, numbers, alerts := map[string][]testserver.Series{}, map[string][]labelled{}, map[string]map[string]string{}
	for _, step := range r.Data {
		switch model, name := step.Model, step.RefID; {
		case model.Query != "":
			series[name] = viewer{db: db, from: now.Add(-time.Duration(step.Range.From) * time.Second), to: now}.run(t, model.Query)
			if len(series[name]) == 0 {
				if r.NoDataState != "OK" {
					alerts["no data"] = r.annotate(t, nil, nil)
				}
				return alerts
			}
		case model.Type == "reduce":
			for _, s := range series[model.Expression] {
				if len(s.Columns) != 2 || len(values(s)) == 0 || model.Reducer == "last" && len(s.Values) != 1 {
					t.Fatalf("%s: cannot reduce %v", r.Title, s)
				}
				reduce := map[string]func([]float64) float64{"last": last, "sum": sum}[model.Reducer]
				numbers[name] = append(numbers[name], labelled{s.Tags, reduce(values(s))})
			}
		case model.Type == "math" && gated.MatchString(model.Expression):
			parts := gated.FindStringSubmatch(model.Expression)
			limit, _ := strconv.ParseFloat(parts[3], 64)
			for _, n := range numbers[parts[1]] {
				for _, gate := range numbers[parts[2]] {
					if within(gate.Labels, n.Labels) {
						numbers[name] = append(numbers[name], labelled{n.Labels, map[bool]float64{true: n.Value}[gate.Value < limit]})
					}
				}
			}
		case model.Type == "threshold" && name == r.Condition:
			test := model.Conditions[0].Evaluator
			for _, n := range numbers[model.Expression] {
				if test.Type == "gt" && n.Value > test.Params[0] || test.Type == "lt" && n.Value < test.Params[0] {
					alerts[strings.TrimSuffix(n.Labels["site"]+"/"+n.Labels["device"], "/")] = r.annotate(t, n.Labels, numbers)
				}
			}
		default:
			t.Fatalf("%s: unknown step %+v", r.Title, step)
		}
	}
	return alerts
}

func (r ruleFile) annotate(t *testing.T, labels map[string]string, numbers map[string][]labelled) map[string]string {
	t.Helper()
	functions := template.FuncMap{
		"toTime":      func(seconds float64) *time.Time { return new(time.UnixMilli(int64(seconds * 1000))) },
		"externalURL": func() string { return "http://localhost:3000/" },
		"reReplaceAll": func(pattern, with, text string) string {
			return regexp.MustCompile(pattern).ReplaceAllString(text, with)
		},
	}
	data := struct {
		Labels map[string]string
		Values map[string]labelled
	}{labels, map[string]labelled{}}
	for name, candidates := range numbers {
		for _, n := range candidates {
			if within(n.Labels, labels) || within(labels, n.Labels) {
				data.Values[name] = n
			}
		}
	}
	annotations := map[string]string{}
	for key, text := range r.Annotations {
		var out strings.Builder
		parsed, err := template.New(key).Funcs(functions).Parse("{{$labels := .Labels}}{{$values := .Values}}" + text)
		if err == nil {
			err = parsed.Execute(&out, data)
		}
		annotations[key] = out.String()
		if err != nil || strings.Contains(out.String(), "<no value>") || strings.Contains(out.String(), "%!") {
			t.Errorf("%s: %s is %q: %v", r.Title, key, out.String(), err)
		}
	}
	return annotations
}
