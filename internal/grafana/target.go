package grafana

import (
	"errors"

	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
)

const dataSourceUID = "modbus-collector"

var dataSource = common.DataSourceRef{Type: new("influxdb"), Uid: new(dataSourceUID)}

// target is the query model of Grafana's InfluxDB data source, which the SDK lacks.
type target struct {
	RefID        string               `json:"refId"`
	Datasource   common.DataSourceRef `json:"datasource"`
	RawQuery     bool                 `json:"rawQuery"`
	Query        string               `json:"query"`
	ResultFormat string               `json:"resultFormat"`
	Alias        string               `json:"alias,omitempty"`
}

const (
	asSeries = "time_series"
	asTable  = "table"
)

func newTarget(refID, query, format, alias string) target {
	return target{RefID: refID, Datasource: dataSource, RawQuery: true, Query: query, ResultFormat: format, Alias: alias}
}

func (target) ImplementsDataqueryVariant() {}

func (target) DataqueryType() string { return "influxdb" }

func (t target) Equals(other variants.Dataquery) bool {
	same, ok := other.(target)
	return ok && same == t
}

func (t target) Validate() error {
	if t.Query == "" {
		return errors.New("a target has no query")
	}
	return nil
}

func (t target) Build() (variants.Dataquery, error) { return t, t.Validate() }
