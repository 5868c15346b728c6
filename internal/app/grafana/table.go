package grafana

import (
	"fmt"
	"slices"
	"strings"
)

var eventColumnTitles = map[string]string{
	"site": "Site", "device": "Device", "kind": "Event", "id": "Id", "record": "Record",
	"code_text": "Code", "text": "Meaning", "diagnostic_text": "Diagnostic", "class": "Class",
	"diagnostic_meaning": "Diagnostic meaning", "changed": "Inputs that changed", "check": "What to check",
	"phase": "Phase", "phase_text": "Phase name", "phases": "Led up to by", "fuel_text": "Fuel",
	"output": "Output (%)", "output_stage": "Stage", "startup_count": "Starts", "recovered": "Found later",
	"device_time": "Device's clock", "point": "Point", "value": "Value", "result": "Result", "source": "Source",
	"by": "By", "outcome": "Outcome", "seconds_fired": "Fired (s)", "flame_at_ignition": "Flame at ignition",
	"flame_settled": "Flame settled", "mean_output": "Mean output (%)", "start_phases": "Phases",
}

// eventColumns ends with the id. InfluxDB leaves out a row that has none of the fields, and every event has that one.
func eventColumns(names []string) string {
	var columns []string
	for _, name := range names {
		columns = append(columns, fmt.Sprintf("%q AS %q", name, eventColumnTitles[name]))
	}
	return strings.Join(append(columns, `"id" AS "Id"`), ", ")
}

func rows(title string, width, height int, query string) *panel {
	const (
		options = `{"frameIndex": 0, "showHeader": true, "showTypeIcons": false, "cellHeight": "sm"}`
		custom  = `{"minWidth": 90, "align": "auto", "inspect": true, "filterable": true}`
	)
	p := newPanel("table", title, width, height, options, fieldDefaults{Custom: []byte(custom)})
	p.addQuery(query, asTable, "")
	return p
}

func eventTable(title string, events source, columns ...string) *panel {
	p := rows(title, 24, 9, events.newestFirst(eventColumns(columns)))
	p.transform("organize", organizeOptions{Exclude: map[string]bool{"Id": true}})
	p.override("byName", "Time", property{"custom.width", 180})
	for _, name := range []string{"text", "diagnostic_meaning", "changed", "check"} {
		if slices.Contains(columns, name) {
			p.override("byName", eventColumnTitles[name], property{"custom.minWidth", 260})
		}
	}
	return p.override("byName", eventColumnTitles["recovered"], texts{}.add(1, "yes", orange).property())
}

// eventCounts counts in Grafana, since InfluxQL cannot group by a field.
func eventCounts(title string, width int, events source, by ...string) *panel {
	const count = "Count"
	fields := map[string]groupByField{"Id": {Operation: "aggregate", Aggregations: []string{"count"}}}
	for _, name := range by {
		fields[eventColumnTitles[name]] = groupByField{Operation: "groupby", Aggregations: []string{}}
	}
	p := rows(title, width, 9, events.whole(eventColumns(by)))
	p.transform("groupBy", groupByOptions{fields})
	p.transform("organize", organizeOptions{Rename: map[string]string{"Id (count)": count}})
	p.transform("sortBy", sortByOptions{[]sortByField{{Field: count, Descending: true}}})
	return p
}

// transformOptions are the options of one of Grafana's transformations.
type transformOptions interface{ isTransformOptions() }

func (p *panel) transform(id string, options transformOptions) {
	p.Transformations = append(p.Transformations, transformation{id, options})
}

type organizeOptions struct {
	Exclude map[string]bool   `json:"excludeByName,omitempty"`
	Order   map[string]int    `json:"indexByName,omitempty"`
	Rename  map[string]string `json:"renameByName,omitempty"`
}

type mergeOptions struct{}

type groupByOptions struct {
	Fields map[string]groupByField `json:"fields"`
}

type groupByField struct {
	Operation    string   `json:"operation"`
	Aggregations []string `json:"aggregations"`
}

type sortByOptions struct {
	Sort []sortByField `json:"sort"`
}

type sortByField struct {
	Field      string `json:"field"`
	Descending bool   `json:"desc"`
}

func (organizeOptions) isTransformOptions() {}
func (mergeOptions) isTransformOptions()    {}
func (groupByOptions) isTransformOptions()  {}
func (sortByOptions) isTransformOptions()   {}
