package grafana

import "encoding/json"

// The types in this file are the part of Grafana's classic dashboard model that we use. Grafana's Foundation SDK has
// all of it, but would add to the service's memory, so it only checks the files: see grafana/sdk_test.go.

const schemaVersion = 42

type dashboardModel struct {
	UID           string                `json:"uid"`
	Title         string                `json:"title"`
	Description   string                `json:"description"`
	Tags          []string              `json:"tags"`
	Timezone      string                `json:"timezone"`
	Editable      bool                  `json:"editable"`
	GraphTooltip  int                   `json:"graphTooltip"`
	Time          span[string]          `json:"time"`
	Refresh       string                `json:"refresh"`
	SchemaVersion int                   `json:"schemaVersion"`
	Panels        []panelModel          `json:"panels"`
	Templating    list[variableModel]   `json:"templating"`
	Annotations   list[annotationModel] `json:"annotations"`
	Links         []link                `json:"links"`
}

type span[T any] struct {
	From T `json:"from"`
	To   T `json:"to"`
}

type list[T any] struct {
	List []T `json:"list,omitempty"`
}

type link struct {
	Title       string   `json:"title"`
	Type        string   `json:"type"`
	Icon        string   `json:"icon"`
	Tooltip     string   `json:"tooltip"`
	URL         string   `json:"url,omitempty"`
	Tags        []string `json:"tags"`
	AsDropdown  bool     `json:"asDropdown"`
	TargetBlank bool     `json:"targetBlank"`
	IncludeVars bool     `json:"includeVars"`
	KeepTime    bool     `json:"keepTime"`
}

type variableModel struct {
	Type             string        `json:"type"`
	Name             string        `json:"name"`
	Label            string        `json:"label"`
	Query            string        `json:"query"`
	Datasource       dataSourceRef `json:"datasource"`
	Current          choice        `json:"current,omitzero"`
	Multi            bool          `json:"multi"`
	AllowCustomValue bool          `json:"allowCustomValue"`
	Refresh          int           `json:"refresh"`
	Sort             int           `json:"sort"`
	IncludeAll       bool          `json:"includeAll"`
	AllValue         string        `json:"allValue,omitempty"`
	Definition       string        `json:"definition"`
}

type choice struct {
	Text  string `json:"text"`
	Value string `json:"value"`
}

type annotationModel struct {
	Name       string                      `json:"name"`
	Datasource dataSourceRef               `json:"datasource"`
	Enable     bool                        `json:"enable"`
	IconColor  string                      `json:"iconColor"`
	Target     target                      `json:"target"`
	Mappings   map[string]annotationColumn `json:"mappings"`
}

type annotationColumn struct {
	Source string `json:"source"`
	Value  string `json:"value"`
}

type panelModel struct {
	Type            string           `json:"type"`
	ID              int              `json:"id"`
	Targets         []target         `json:"targets"`
	Title           string           `json:"title"`
	Description     string           `json:"description,omitempty"`
	Datasource      dataSourceRef    `json:"datasource"`
	GridPos         gridPos          `json:"gridPos"`
	Transformations []transformation `json:"transformations,omitempty"`
	TimeFrom        string           `json:"timeFrom,omitempty"`
	Options         json.RawMessage  `json:"options"`
	FieldConfig     fieldConfig      `json:"fieldConfig"`
}

type gridPos struct {
	H int `json:"h"`
	W int `json:"w"`
	X int `json:"x"`
	Y int `json:"y"`
}

type transformation struct {
	ID      string           `json:"id"`
	Options transformOptions `json:"options"`
}

type fieldConfig struct {
	Defaults  fieldDefaults `json:"defaults"`
	Overrides []override    `json:"overrides"`
}

type fieldDefaults struct {
	Min     *float64        `json:"min,omitempty"`
	Color   fieldColor      `json:"color,omitzero"`
	Links   []link          `json:"links,omitempty"`
	NoValue string          `json:"noValue,omitempty"`
	Custom  json.RawMessage `json:"custom,omitempty"`
}

type fieldColor struct {
	Mode       string `json:"mode"`
	FixedColor string `json:"fixedColor"`
}

type override struct {
	Matcher    matcher    `json:"matcher"`
	Properties []property `json:"properties"`
}

type matcher struct {
	ID      string `json:"id"`
	Options string `json:"options"`
}

// property is one setting of a field. The type of its value follows from its id.
type property struct {
	ID    string `json:"id"`
	Value any    `json:"value"`
}

const dataSourceUID = "modbus-collector"

type dataSourceRef struct {
	Type string `json:"type"`
	UID  string `json:"uid"`
}

var dataSource = dataSourceRef{"influxdb", dataSourceUID}

// target is a query of Grafana's InfluxDB data source.
type target struct {
	RefID        string        `json:"refId"`
	Datasource   dataSourceRef `json:"datasource"`
	RawQuery     bool          `json:"rawQuery"`
	Query        string        `json:"query"`
	ResultFormat string        `json:"resultFormat"`
	Alias        string        `json:"alias,omitempty"`
}

const (
	asSeries = "time_series"
	asTable  = "table"
)

func newTarget(refID, query, format, alias string) target {
	return target{RefID: refID, Datasource: dataSource, RawQuery: true, Query: query, ResultFormat: format, Alias: alias}
}
