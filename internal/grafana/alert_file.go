package grafana

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/alerting"
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/expr"
	"go.yaml.in/yaml/v3"
)

// The provisioning file's format differs from that of the HTTP API, for which the SDK has a rule type.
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
		Data         []alerting.Query  `json:"data"`
	}
)

var expressions = common.DataSourceRef{Type: new("__expr__"), Uid: new("__expr__")}

func alertFile(rules []alertRule) ([]byte, error) {
	file := provisionedAlerts{APIVersion: 1, Limits: map[string]float64{}}
	group := provisionedGroup{OrgID: 1, Name: "Plant", Folder: metric.folder + " alerts", Interval: "30s"}
	for _, r := range rules {
		provisioned, err := r.provisioned()
		if err != nil {
			return nil, fmt.Errorf("alert rule %s: %w", r.name, err)
		}
		group.Rules = append(group.Rules, provisioned)
		if r.tunable != "" {
			file.Limits[r.name] = r.limit
		}
	}
	file.Groups = []provisionedGroup{group}

	// The SDK's types have only JSON names.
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

func (r alertRule) provisioned() (provisionedRule, error) {
	link := `{{ reReplaceAll "/$" "" externalURL }}/d/` + metric.uid(r.board) +
		"{{ with $labels.site }}?var-site={{ . }}{{ end }}{{ with $labels.device }}&var-device={{ . }}{{ end }}"
	rule := provisionedRule{
		UID: "collector-" + r.name, Title: r.title, For: fmt.Sprintf("%.0fm", r.pending.Minutes()), Condition: "Limit",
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
	for _, step := range r.steps() {
		built, err := step.Build()
		if err != nil {
			return rule, err
		}
		rule.Data = append(rule.Data, built)
	}
	return rule, nil
}

func (r alertRule) steps() (steps []*alerting.QueryBuilder) {
	expression := func(name string, model cog.Builder[variants.Dataquery]) {
		steps = append(steps, alerting.NewQueryBuilder(name).DatasourceUid(*expressions.Uid).Model(model))
	}
	reducer := expr.TypeReduceReducerLast
	if r.summed {
		reducer = expr.TypeReduceReducerSum
	}
	for _, q := range r.queries {
		series := q.name + "Query"
		steps = append(steps, alerting.NewQueryBuilder(series).DatasourceUid(dataSourceUID).
			RelativeTimeRange(alerting.Duration(q.window.Seconds()), 0).Model(newTarget(series, q.query, asSeries, "")))
		expression(q.name, expr.NewExprBuilder().TypeReduce(
			expr.NewTypeReduceBuilder().Datasource(expressions).RefId(q.name).Expression(series).
				Reducer(reducer).Settings(expr.NewExprTypeReduceSettingsBuilder().Mode(expr.ExprTypeReduceSettingsModeDropNN))))
	}
	if r.formula != "" {
		expression("Value", expr.NewExprBuilder().TypeMath(
			expr.NewTypeMathBuilder().Datasource(expressions).RefId("Value").Expression(r.formula)))
	}
	comparison := expr.ExprTypeThresholdConditionsEvaluatorTypeGt
	if r.below {
		comparison = expr.ExprTypeThresholdConditionsEvaluatorTypeLt
	}
	condition := expr.NewExprTypeThresholdConditionsBuilder().
		Evaluator(expr.NewExprTypeThresholdConditionsEvaluatorBuilder().Type(comparison).Params([]float64{r.limit}))
	expression("Limit", expr.NewExprBuilder().TypeThreshold(
		expr.NewTypeThresholdBuilder().Datasource(expressions).RefId("Limit").Expression("Value").
			Conditions([]cog.Builder[expr.ExprTypeThresholdConditions]{condition})))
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
