package grafana

import (
	"encoding/json"
	"fmt"
	"time"
)

// longestPause is the longest time between two values that is not drawn as a gap.
// It spans a built-in map's slow period with one read missed.
const longestPause = time.Minute

// panel has the methods that build a panelModel up.
type panel struct{ panelModel }

func newPanel(kind, title string, width, height int, options string, defaults fieldDefaults) *panel {
	return &panel{panelModel{
		Type: kind, Title: title, Datasource: dataSource, GridPos: gridPos{W: width, H: height},
		Options: json.RawMessage(options), FieldConfig: fieldConfig{defaults, []override{}},
	}}
}

// series adds a query, and how its series are shown.
func (p *panel) series(alias, query string, properties ...property) *panel {
	refID := p.addQuery(query, asSeries, alias)
	return p.override("byFrameRefID", refID, properties...)
}

func (p *panel) addQuery(query, format, alias string) (refID string) {
	refID = fmt.Sprintf("Q%d", len(p.Targets)+1)
	p.Targets = append(p.Targets, newTarget(refID, query, format, alias))
	return refID
}

func (p *panel) override(by, name string, properties ...property) *panel {
	if len(properties) > 0 {
		p.FieldConfig.Overrides = append(p.FieldConfig.Overrides, override{matcher{by, name}, properties})
	}
	return p
}

func (p *panel) explained(description string) *panel {
	p.Description = description
	return p
}

// orElse is for a panel with no data at all. Grafana would also put the text in each empty cell, but for the override.
func (p *panel) orElse(text string) *panel {
	p.FieldConfig.Defaults.NoValue = text
	return p.override("byRegexp", "/.*/", property{"noValue", "–"})
}

// from replaces the start of a relative time range.
func (p *panel) from(since string) *panel {
	p.TimeFrom = since
	return p
}

// opens makes each series a link to another dashboard, for the series' own site and device.
func (p *panel) opens(u unitSystem, boardName string) *panel {
	p.FieldConfig.Defaults.Links = []link{dataLink("Open ${__field.labels.device}",
		"/d/"+u.uid(boardName)+"?var-site=${__field.labels.site}&var-device=${__field.labels.device}")}
	return p
}

func dataLink(title, url string) link {
	return link{Title: title, Type: "link", URL: url, Tags: []string{}}
}

func fixed(color string) fieldColor { return fieldColor{"fixed", color} }

func lastValue(colorMode string) string {
	return `{"graphMode": "none", "colorMode": "` + colorMode + `", "justifyMode": "auto", "textMode": "value_and_name",
		"wideLayout": true, "showPercentChange": false, "reduceOptions": {"calcs": ["last"]},
		"percentChangeColorMode": "standard", "orientation": "auto"}`
}

// tiles shows a state per series, on the colour that its mapping gives.
func tiles(title string, width, height int) *panel {
	defaults := fieldDefaults{Color: fixed(grey), NoValue: noData}
	return newPanel("stat", title, width, height, lastValue("background_solid"), defaults)
}

func numbers(title string, width, height int) *panel {
	return newPanel("stat", title, width, height, lastValue("none"), fieldDefaults{NoValue: noData})
}

const plotOptions = `{"legend": {"displayMode": "list", "placement": "bottom", "showLegend": true, "calcs": []},
	"tooltip": {"mode": "multi", "sort": "none"}}`

func lines(title string, width int) *panel {
	custom := fmt.Appendf(nil, `{"spanNulls": %d}`, longestPause.Milliseconds())
	return newPanel("timeseries", title, width, 8, plotOptions, fieldDefaults{Custom: custom})
}

func bars(title string, width int) *panel {
	const custom = `{"drawStyle": "bars", "fillOpacity": 70, "showPoints": "never", "barAlignment": 1,
		"stacking": {"mode": "normal"}}`
	return newPanel("timeseries", title, width, 8, plotOptions, fieldDefaults{Min: new(0.0), Custom: []byte(custom)})
}

// dots shows values that stand each by itself.
func dots(title string, width int) *panel {
	return newPanel("timeseries", title, width, 8, plotOptions, fieldDefaults{Custom: []byte(`{"drawStyle": "points"}`)})
}

func timeline(title string, width, height int) *panel {
	const options = `{"showValue": "auto", "rowHeight": 0.9, "mergeValues": true, "alignValue": "left",
		"legend": {"displayMode": "list", "placement": "bottom", "showLegend": false, "calcs": []},
		"tooltip": {"mode": "single", "sort": "none"}}`
	custom := fmt.Appendf(nil, `{"lineWidth": 1, "fillOpacity": 80, "spanNulls": %d}`, longestPause.Milliseconds())
	return newPanel("state-timeline", title, width, height, options, fieldDefaults{Color: fixed(blue), Custom: custom})
}

func unit(name string) property { return property{"unit", name} }

func colored(color string) property { return property{"color", fixed(color)} }

var (
	wholeNumber = property{"decimals", 0}
	dashed      = property{"custom.lineStyle", json.RawMessage(`{"fill": "dash", "dash": [10, 10]}`)}
)
