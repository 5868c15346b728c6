package grafana

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// These types are the provisioning file's format.
type (
	provisionedAlerts struct {
		APIVersion int                `json:"apiVersion"`
		Limits     map[string]float64 `json:"limits"`
		Groups     []provisionedGroup `json:"groups"`
	}
	provisionedGroup struct {
		OrgID    int               `json:"orgId"`
		Name     string            `json:"name"`
		Folder   string            `json:"folder"`
		Interval string            `json:"interval"`
		Rules    []provisionedRule `json:"rules"`
	}
	provisionedRule struct {
		UID          string            `json:"uid"`
		Title        string            `json:"title"`
		For          string            `json:"for"`
		NoDataState  string            `json:"noDataState"`
		ExecErrState string            `json:"execErrState"`
		Labels       map[string]string `json:"labels"`
		Annotations  map[string]string `json:"annotations"`
		Condition    string            `json:"condition"`
		Data         []step            `json:"data"`
	}
	// step has a target or an expression as its model.
	step struct {
		DatasourceUID string    `json:"datasourceUid"`
		Model         any       `json:"model"`
		RefID         string    `json:"refId"`
		SecondsAgo    span[int] `json:"relativeTimeRange,omitzero"`
	}
	expression struct {
		Conditions json.RawMessage `json:"conditions,omitempty"`
		Datasource dataSourceRef   `json:"datasource"`
		Expression string          `json:"expression"`
		Reducer    string          `json:"reducer,omitempty"`
		RefID      string          `json:"refId"`
		Settings   json.RawMessage `json:"settings,omitempty"`
		Type       string          `json:"type"`
	}
)

func alertFile(rules []alertRule) ([]byte, error) {
	file := provisionedAlerts{APIVersion: 1, Limits: map[string]float64{}}
	group := provisionedGroup{OrgID: 1, Name: "Plant", Folder: metric.folder + " alerts", Interval: "30s"}
	for _, r := range rules {
		group.Rules = append(group.Rules, r.provisioned())
		if r.tunable != "" {
			file.Limits[r.name] = r.limit
		}
	}
	file.Groups = []provisionedGroup{group}

	// The dashboards' types have only JSON names.
	encoded, err := json.Marshal(file)
	if err != nil {
		return nil, err
	}
	var document yaml.Node
	if err := yaml.Unmarshal(encoded, &document); err != nil {
		return nil, err
	}
	root := document.Content[0]
	useBlockStyle(root)
	linkLimits(root, rules)
	content := bytes.NewBufferString(generatedNotice +
		"# To change a limit, edit it under `limits` and restart Grafana.\n")
	encoder := yaml.NewEncoder(content)
	encoder.SetIndent(2)
	if err := encoder.Encode(root); err != nil {
		return nil, err
	}
	err = encoder.Close()
	return content.Bytes(), err
}

func (r alertRule) provisioned() provisionedRule {
	link := `{{ reReplaceAll "/$" "" externalURL }}/d/` + metric.uid(r.board) +
		"{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}"
	rule := provisionedRule{
		UID: "collector-" + r.name, Title: r.title, For: fmt.Sprintf("%.0fm", r.pending.Minutes()), Condition: "Limit",
		Data: r.steps(),
		// One rule tells of a database that is empty or down; the others keep quiet about it.
		NoDataState: "OK", ExecErrState: "KeepLast",
		Labels:      map[string]string{"severity": r.severity},
		Annotations: map[string]string{"summary": r.summary, "description": r.advice + " " + link},
	}
	if r.code != "" {
		rule.Annotations["code"] = r.code
	}
	if r.watchdog {
		rule.NoDataState, rule.ExecErrState = "Alerting", "Alerting"
	}
	return rule
}

func (r alertRule) steps() (steps []step) {
	add := func(e expression) {
		e.Datasource = dataSourceRef{"__expr__", "__expr__"}
		steps = append(steps, step{DatasourceUID: e.Datasource.UID, Model: e, RefID: e.RefID})
	}
	reducer := "last"
	if r.summed {
		reducer = "sum"
	}
	for _, q := range r.queries {
		series := q.name + "Query"
		steps = append(steps,
			step{dataSourceUID, newTarget(series, q.query, asSeries, ""), series, span[int]{From: int(q.window.Seconds())}})
		add(expression{
			Type: "reduce", RefID: q.name, Expression: series, Reducer: reducer, Settings: []byte(`{"mode": "dropNN"}`),
		})
	}
	if r.formula != "" {
		add(expression{Type: "math", RefID: "Value", Expression: r.formula})
	}
	comparison := "gt"
	if r.below {
		comparison = "lt"
	}
	conditions := fmt.Appendf(nil, `[{"evaluator": {"params": [%v], "type": %q}}]`, r.limit, comparison)
	add(expression{Type: "threshold", RefID: "Limit", Expression: "Value", Conditions: conditions})
	return steps
}

// linkLimits makes each tunable limit a YAML anchor at the top of the file. Grafana ignores the key that they are
// under.
func linkLimits(root *yaml.Node, rules []alertRule) {
	for i, r := range rules {
		if r.tunable == "" {
			continue
		}
		limit := find(find(root, "limits"), r.name)
		limit.Anchor, limit.LineComment = strings.ReplaceAll(r.name, "-", "_"), r.tunable
		find(find(root, "rules").Content[i], "params").Content[0] = &yaml.Node{
			Kind: yaml.AliasNode, Value: limit.Anchor, Alias: limit,
		}
	}
}

// find returns the first value with a key, at any depth.
func find(node *yaml.Node, key string) *yaml.Node {
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 0 && child.Value == key {
			return node.Content[i+1]
		}
		if found := find(child, key); found != nil {
			return found
		}
	}
	return nil
}

func useBlockStyle(node *yaml.Node) {
	node.Style = 0
	for _, child := range node.Content {
		useBlockStyle(child)
	}
}
