package grafana

import (
	"encoding/json"
	"fmt"
	"strings"
)

const (
	// chosenTag picks sites by whichever of their tags the viewer has chosen.
	chosenTag = `"${tag}" =~ /^${value:regex}$/`
	// A site is silent after 90 s without a report.
	isReporting = `"seen" > ${__to} - 90000`
	isSilent    = `"seen" <= ${__to} - 90000`
	// silentRank sorts a silent site among the values of the field `worst`: below a new critical problem only.
	silentRank = 3.5
)

// siteColumn is a field of collector_site in the table.
type siteColumn struct {
	field, title string
	width        int
	// lasting says that it is still true of a silent site.
	lasting bool
}

func siteColumns() []siteColumn {
	return []siteColumn{
		{"title", "Name", 170, true}, {"seen", "Last seen", 130, true},
		{"firing", "Firing", 80, false}, {"burners", "Burners", 90, false}, {"offline", "Offline", 85, false},
		{"problems", "Problems", 100, false}, {"summary", "Most urgent", 0, false}, {"owners", "Taken by", 130, false},
		{"backlog", "Backlog", 95, false}, {"version", "Version", 95, true}, {"url", "Page", 80, true},
	}
}

func sitesBoard(u unitSystem) board {
	tag := variable("tag", "Filter by", `SHOW TAG KEYS FROM "collector_site"`)
	tag.Current = choice{"site", "site"}
	count := func(title, aggregate, condition string) *panel {
		p := numbers(title, 6, 3)
		p.FieldConfig.Defaults.NoValue = "0"
		return p.series(" ", fromLastReports(aggregate, condition), wholeNumber)
	}
	return board{
		name: "sites", title: "Sites", period: "1h", description: "A row for each site, the worst first.",
		variables: []variableModel{
			tag, variable("value", "Value", `SHOW TAG VALUES FROM "collector_site" WITH KEY = "${tag}"`).withAll(),
		},
		panels: []*panel{
			count("Sites reporting", call("count", "seen"), isReporting),
			count("Sites silent", call("count", "seen"), isSilent),
			count("Sites with problems", call("count", "problems"), isReporting+` AND "problems" > 0`),
			count("Burners firing", call("sum", "firing"), isReporting),
			sitesTable(u),
			openProblems(chosenTag),
		},
	}
}

// fromLastReports selects from each site's last report of the week. With one selector, all fields are of one line.
func fromLastReports(columns, condition string) string {
	fields := []string{`last("worst") AS "worst"`}
	for _, c := range siteColumns() {
		fields = append(fields, fmt.Sprintf("%q", c.field))
	}
	reports := source{"collector_site", chosenTag, []string{"site"}}
	return fmt.Sprintf("SELECT %s FROM (%s) WHERE %s", columns, reports.final("7d", strings.Join(fields, ", ")), condition)
}

// sitesTable has a query for each kind of site, so that a silent one shows nothing that may have changed since.
func sitesTable(u unitSystem) *panel {
	reporting := []string{`"worst" AS "State"`}
	silent := []string{fmt.Sprintf(`"worst" * 0 + %v AS "State"`, silentRank)}
	order := map[string]int{"site": 0, "State": 1}
	for _, c := range siteColumns() {
		column := fmt.Sprintf("%q AS %q", c.field, c.title)
		reporting = append(reporting, column)
		if c.lasting {
			silent = append(silent, column)
		}
		order[c.title] = len(order)
	}
	const bySite = ` GROUP BY "site"`
	p := rows("Sites", 24, 22, fromLastReports(strings.Join(reporting, ", "), isReporting)+bySite)
	p.addQuery(fromLastReports(strings.Join(silent, ", "), isSilent)+bySite, asTable, "")
	p.transform("merge", mergeOptions{})
	p.transform("organize", organizeOptions{
		Exclude: map[string]bool{"Time": true}, Order: order, Rename: map[string]string{"site": "Site"},
	})
	p.transform("sortBy", sortByOptions{[]sortByField{{Field: "State", Descending: true}}})

	for _, c := range siteColumns() {
		if c.width > 0 {
			p.override("byName", c.title, property{"custom.width", c.width})
		}
	}
	states := texts{}.add(0, "OK", green).add(1, "warning, taken", blue).add(2, "warning", orange).
		add(3, "critical, taken", orange).add(4, "CRITICAL", red)
	p.override("byName", "State", states.property(between(silentRank, silentRank, "SILENT", purple)),
		property{"custom.width", 130}, property{"custom.cellOptions", json.RawMessage(`{"type": "color-background"}`)})
	p.override("byName", "Site", property{"custom.width", 160},
		property{"links", []link{dataLink("Open the plant overview", "/d/"+u.uid("plant")+"?var-site=${__value.raw}")}})
	p.override("byName", "Last seen", unit("dateTimeFromNow"))
	p.override("byName", "Most urgent", property{"custom.minWidth", 260})
	page := dataLink("Open the site's own page", "${__value.raw}")
	page.TargetBlank = true
	const asWord = `[{"type": "regex", "options": {"pattern": "^http.*", "result": {"text": "open"}}}]`
	p.override("byName", "Page", property{"links", []link{page}}, property{"mappings", json.RawMessage(asWord)})
	return p.orElse("no site has reported in the last 7 days").
		explained("Silent means no report for 90 s. Taken means that each such problem is acknowledged or silenced. " +
			"Backlog counts what waits for delivery. The page's link needs http.public_url in the site's config.")
}
