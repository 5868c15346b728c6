package grafana

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// board is one dashboard. Its panels fill rows of 24 columns from the left.
type board struct {
	name, title, description string
	// period is how far back it looks when opened.
	period string
	// measurement gives the choice of sites and devices. With several, more than one can be chosen.
	measurement string
	several     bool
	marks       *marks
	panels      []*panel
}

// marks are events that are drawn across the panels.
type marks struct{ name, query string }

//nolint:staticcheck // the classic model is the one that every Grafana provisions from files
func (b board) build(u unitSystem) (dashboard.Dashboard, error) {
	builder := dashboard.NewDashboardBuilder(b.title+u.titleSuffix).
		Uid(u.uid(b.name)).
		Description(b.description).
		Tags([]string{u.tag()}).
		Time("now-"+b.period, "now").
		Refresh("30s").
		Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Link(dashboard.NewDashboardLinkBuilder(
			"Dashboards").Type(dashboard.DashboardLinkTypeDashboards).Tags([]string{u.tag()})).
		WithVariable(b.variable("site", "Site", "")).
		WithVariable(b.variable("device", "Device", " WHERE "+chosenSite))
	if b.marks != nil {
		builder.Annotation(b.marks.annotation())
	}
	for i, p := range b.panels {
		p.id = uint32(i + 1)
		builder.WithPanel(p)
	}
	built, err := builder.Build()
	// The SDK's default placement hides links and toggles in a menu, and its builders cannot unset it.
	for i := range built.Links {
		built.Links[i].Placement = nil
	}
	for i := range built.Annotations.List {
		built.Annotations.List[i].Placement = nil
	}
	return built, err
}

func (b board) variable(tag, label, where string) *dashboard.QueryVariableBuilder {
	query := fmt.Sprintf("SHOW TAG VALUES FROM %q WITH KEY = %q%s", b.measurement, tag, where)
	variable := dashboard.NewQueryVariableBuilder(tag).
		Label(label).
		Datasource(dataSource).
		Query(dashboard.StringOrMap{String: &query}).
		Definition(query).
		// A refresh moves the time range, so a dashboard opened before the first data finds its devices by itself.
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).
		Sort(dashboard.VariableSortNaturalAsc).
		AllowCustomValue(false)
	if b.several {
		variable.Multi(true).IncludeAll(true).AllValue(".*").Current(dashboard.VariableOption{
			Text:  dashboard.StringOrArrayOfString{String: new("All")},
			Value: dashboard.StringOrArrayOfString{String: new("$__all")},
		})
	}
	return variable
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
func (m marks) annotation() *dashboard.AnnotationQueryBuilder {
	column := func(name string) cog.Builder[dashboard.AnnotationEventFieldMapping] {
		return dashboard.NewAnnotationEventFieldMappingBuilder().Source("field").Value(name)
	}
	return dashboard.NewAnnotationQueryBuilder().
		Name(m.name).
		Datasource(dataSource).
		IconColor(red).
		Target(newTarget("Anno", m.query, asTable, "")).
		Mappings(map[string]cog.Builder[dashboard.AnnotationEventFieldMapping]{
			"title": column("code_text"), "text": column("text"), "tags": column("phase_text"),
		})
}
