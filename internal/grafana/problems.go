package grafana

import (
	"fmt"
	"strings"
)

// openProblems is a table of what the collectors have reported as open at the end of the time range.
func openProblems() *panel {
	problems := chosen("collector_problem", "site", "device", "problem")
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
	p.override("byName", "What", property{Id: "custom.minWidth", Value: 260})
	return p.orElse("none reported").
		explained("Lockouts, faults, alarms, alerts, silent devices and failing outputs that are not over, and who has each.")
}
