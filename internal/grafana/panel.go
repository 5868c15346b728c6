package grafana

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/statetimeline"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// longestPause, in ms, is the longest time between two values that is not drawn as a gap.
// It spans a slow point's period with one read missed.
const longestPause = 60_000

// panel adds what all kinds of panel have to one of the SDK's builders, which share no interface for it.
type panel struct {
	kind               cog.Builder[dashboard.Panel]
	id                 uint32
	title, description string
	width, height      uint32
	// empty is shown in place of data, and since replaces the start of a relative time range.
	empty, since    string
	links           []dashboard.DashboardLink
	targets         []target
	overrides       []dashboard.DashboardFieldConfigSourceOverrides
	transformations []dashboard.DataTransformerConfig
}

type property = dashboard.DynamicConfigValue

func (p *panel) Build() (dashboard.Panel, error) {
	built, err := p.kind.Build()
	if err != nil {
		return built, err
	}
	optional := func(text string) *string {
		if text == "" {
			return nil
		}
		return &text
	}
	built.Id, built.Title, built.Description = &p.id, &p.title, optional(p.description)
	built.GridPos = &dashboard.GridPos{W: p.width, H: p.height}
	built.Datasource, built.TimeFrom, built.Transformations = &dataSource, optional(p.since), p.transformations
	for _, t := range p.targets {
		built.Targets = append(built.Targets, t)
	}
	if built.FieldConfig == nil {
		built.FieldConfig = dashboard.NewFieldConfigSource()
	}
	built.FieldConfig.Defaults.NoValue, built.FieldConfig.Defaults.Links = optional(p.empty), p.links
	built.FieldConfig.Overrides = append(built.FieldConfig.Overrides, p.overrides...)
	if options, ok := built.Options.(*statetimeline.Options); ok {
		options.PerPage = nil // the SDK's default adds a pager, which takes the room of the rows
	}
	return built, built.Validate()
}

// series adds a query, and how its series are shown.
func (p *panel) series(alias, query string, properties ...property) *panel {
	refID := fmt.Sprintf("Q%d", len(p.targets)+1)
	p.targets = append(p.targets, newTarget(refID, query, asSeries, alias))
	return p.override("byFrameRefID", refID, properties...)
}

func (p *panel) override(matcher, name string, properties ...property) *panel {
	if len(properties) > 0 {
		p.overrides = append(p.overrides, dashboard.DashboardFieldConfigSourceOverrides{
			Matcher: dashboard.MatcherConfig{Id: matcher, Options: name}, Properties: properties,
		})
	}
	return p
}

func (p *panel) explained(description string) *panel {
	p.description = description
	return p
}

// orElse is for a panel with no data at all. Grafana would also put the text in each empty cell, but for the override.
func (p *panel) orElse(text string) *panel {
	p.empty = text
	return p.override("byRegexp", "/.*/", property{Id: "noValue", Value: "–"})
}

func (p *panel) from(since string) *panel {
	p.since = since
	return p
}

// opens makes each series a link to another dashboard, for the series' own site and device.
func (p *panel) opens(u unitSystem, boardName string) *panel {
	p.links = append(p.links, dashboard.DashboardLink{
		Title: "Open ${__field.labels.device}", Type: dashboard.DashboardLinkTypeLink, Tags: []string{},
		Url: new("/d/" + u.uid(boardName) + "?var-site=${__field.labels.site}&var-device=${__field.labels.device}"),
	})
	return p
}

func fixed(color string) *dashboard.FieldColorBuilder {
	return dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdFixed).FixedColor(color)
}

func lastValue() *stat.PanelBuilder {
	return stat.NewPanelBuilder().
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"last"})).
		Orientation(common.VizOrientationAuto).
		GraphMode(common.BigValueGraphModeNone).
		TextMode(common.BigValueTextModeValueAndName)
}

// tiles shows a state per series, on the colour that its mapping gives.
func tiles(title string, width, height uint32) *panel {
	kind := lastValue().ColorMode(common.BigValueColorModeBackgroundSolid).ColorScheme(fixed(grey))
	return &panel{kind: kind, title: title, width: width, height: height, empty: noData}
}

func numbers(title string, width, height uint32) *panel {
	kind := lastValue().ColorMode(common.BigValueColorModeNone)
	return &panel{kind: kind, title: title, width: width, height: height, empty: noData}
}

func plot() *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderNone))
}

func lines(title string, width uint32) *panel {
	kind := plot().SpanNulls(common.BoolOrFloat64{Float64: new(float64(longestPause))})
	return &panel{kind: kind, title: title, width: width, height: 8}
}

func bars(title string, width uint32) *panel {
	kind := plot().DrawStyle(common.GraphDrawStyleBars).BarAlignment(common.BarAlignmentAfter).
		FillOpacity(70).ShowPoints(common.VisibilityModeNever).Min(0).
		Stacking(common.NewStackingConfigBuilder().Mode(common.StackingModeNormal))
	return &panel{kind: kind, title: title, width: width, height: 8}
}

func timeline(title string, width, height uint32) *panel {
	kind := statetimeline.NewPanelBuilder().
		ColorScheme(fixed(blue)).FillOpacity(80).LineWidth(1).
		SpanNullsThreshold(longestPause).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(false)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeSingle).Sort(common.SortOrderNone))
	return &panel{kind: kind, title: title, width: width, height: height}
}

func unit(name string) property { return property{Id: "unit", Value: name} }

func colored(color string) property {
	return property{Id: "color", Value: dashboard.FieldColor{Mode: dashboard.FieldColorModeIdFixed, FixedColor: &color}}
}

var (
	wholeNumber = property{Id: "decimals", Value: 0}
	dashed      = property{
		Id: "custom.lineStyle", Value: common.LineStyle{Fill: new(common.LineStyleFillDash), Dash: []float64{10, 10}},
	}
)
