package grafana

import (
	"fmt"
	"strings"
	"time"
)

// openProblems is a table of what the collectors have reported as open at the end of the time range.
func openProblems(filter string) *panel {
	problems := source{"collector_problem", filter, []string{"site", "device", "problem"}}
	newest, shown := []string{`last("open") AS "open"`}, []string{}
	for _, column := range [][2]string{
		{"severity", "Severity"}, {"kind", "Kind"}, {"text", "What"}, {"since", "Since"}, {"state", "State"}, {"id", "Id"},
	} {
		newest = append(newest, fmt.Sprintf("last(%q) AS %q", column[0], column[0]))
		shown = append(shown, fmt.Sprintf("%q AS %q", column[0], column[1]))
	}
	p := rows("Open problems", 24, 6, fmt.Sprintf(`SELECT %s FROM (%s) WHERE "open" = 1%s`,
		strings.Join(shown, ", "), problems.recent(strings.Join(newest, ", ")), problems.groupBy("")))
	p.transform("organize", organizeOptions{
		Exclude: map[string]bool{"Time": true, "problem": true},
		Rename:  map[string]string{"site": "Site", "device": "Device"},
	})
	p.transform("sortBy", sortByOptions{[]sortByField{{Field: "Severity"}}}) // "critical" comes before "warning"
	p.override("byName", "Since", unit("dateTimeAsLocal"))
	p.override("byName", "What", property{"custom.minWidth", 260})
	return p.orElse("none reported").
		explained("Lockouts, faults, alarms, alerts, silent devices and failing outputs that are not over, and who has each.")
}

// problemRules pass on what the collectors have decided, with their own limits, the users' rules and the silences.
func problemRules() []alertRule {
	problems := source{measurement: "collector_problem", tags: []string{"site", "device", "problem"}}
	// The field is 2 for a critical problem, 1 for a warning, and 0 once it is silenced or over.
	urgency := call("last", "urgency")
	const advice = "The plant overview says what it is, and who has it."
	return []alertRule{{
		name: "critical-problem", title: "Critical problem open", severity: "critical", board: "plant",
		queries: value(5*time.Minute, problems.whole(urgency)), limit: 1,
		summary: "{{ $labels.site }} has a critical problem: {{ $labels.problem }}", advice: advice,
	}, {
		name: "warning-problem", title: "Warning open", severity: "warning", board: "plant",
		queries: value(5*time.Minute, problems.whole(urgency+" % 2")),
		summary: "{{ $labels.site }} has a warning: {{ $labels.problem }}", advice: advice,
	}}
}
