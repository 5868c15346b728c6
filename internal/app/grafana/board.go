package grafana

import "fmt"

// board is one dashboard. Its panels fill rows of 24 columns from the left.
type board struct {
	name, title, description string
	// period is how far back it looks when opened.
	period string
	// measurement gives the choice of sites and devices, narrowed by a filter if there is one.
	// With several, more than one can be chosen.
	measurement, filter string
	several             bool
	// variables, if not nil, replace that choice.
	variables []variableModel
	marks     *marks
	panels    []*panel
}

// marks are events that are drawn across the panels.
type marks struct{ name, query string }

func (b board) build(u unitSystem) dashboardModel {
	const sharedCrosshair = 1
	built := dashboardModel{
		UID: u.uid(b.name), Title: b.title + u.titleSuffix, Description: b.description, Tags: []string{u.tag()},
		Timezone: "browser", Editable: true, GraphTooltip: sharedCrosshair, Time: span[string]{"now-" + b.period, "now"},
		Refresh: "30s", SchemaVersion: schemaVersion, Panels: layOut(b.panels),
		Templating: list[variableModel]{b.variables},
		Links:      []link{{Title: "Dashboards", Type: "dashboards", Tags: []string{u.tag()}}},
	}
	if b.variables == nil {
		built.Templating.List = []variableModel{
			b.tagChoice("site", "Site", b.filter), b.tagChoice("device", "Device", join(" AND ", chosenSite, b.filter)),
		}
	}
	if b.marks != nil {
		built.Annotations.List = []annotationModel{b.marks.annotation()}
	}
	return built
}

// layOut numbers the panels, and starts a new row where one does not fit.
func layOut(panels []*panel) (placed []panelModel) {
	const columns = 24
	var x, y, rowHeight int
	for i, p := range panels {
		if x+p.GridPos.W > columns {
			y += rowHeight
			x, rowHeight = 0, 0
		}
		p.ID = i + 1
		p.GridPos.X, p.GridPos.Y = x, y
		x += p.GridPos.W
		rowHeight = max(rowHeight, p.GridPos.H)
		placed = append(placed, p.panelModel)
	}
	return placed
}

func (b board) tagChoice(tag, label, filter string) variableModel {
	query := join(" WHERE ", fmt.Sprintf("SHOW TAG VALUES FROM %q WITH KEY = %q", b.measurement, tag), filter)
	if b.several {
		return variable(tag, label, query).withAll()
	}
	return variable(tag, label, query)
}

func variable(name, label, query string) variableModel {
	// A refresh moves the time range, so a dashboard opened before the first data finds its devices by itself.
	const onTimeRangeChange, naturalOrder = 2, 7
	return variableModel{
		Type: "query", Name: name, Label: label, Query: query, Definition: query, Datasource: dataSource,
		Refresh: onTimeRangeChange, Sort: naturalOrder,
	}
}

// withAll lets several values be chosen, and starts with all of them.
func (v variableModel) withAll() variableModel {
	v.Multi = true
	v.IncludeAll = true
	v.AllValue = ".*"
	v.Current = choice{"All", "$__all"}
	return v
}

// eventMarks selects the id too, as the one field that every event has.
// Under its own name, Grafana would take it for that of an annotation in its database.
func eventMarks(name string, kinds ...string) *marks {
	return &marks{
		name, chosen("event").ofKind(kinds...).newestFirst(`"code_text", "text", "phase_text", "id" AS "event_id"`),
	}
}

// annotation maps a table's columns. The data source's own way (fromAnnotations)
// drops each row that has an empty column, such as a lockout whose code has no text.
func (m marks) annotation() annotationModel {
	return annotationModel{
		Name: m.name, Datasource: dataSource, Enable: true, IconColor: red, Target: newTarget("Anno", m.query, asTable, ""),
		Mappings: map[string]annotationColumn{
			"title": {"field", "code_text"}, "text": {"field", "text"}, "tags": {"field", "phase_text"},
		},
	}
}
