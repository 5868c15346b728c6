package grafana

import (
	"fmt"
	"strings"
)

// The explicit format has Grafana escape a name's dots, and join several names as (a|b).
const (
	chosenSite   = `"site" =~ /^${site:regex}$/`
	chosenDevice = chosenSite + ` AND "device" =~ /^${device:regex}$/`
)

// localDays follows a query by days, to start them at the viewer's midnight.
const localDays = " tz('${__timezone}')"

// source says which series a query reads, and by which tags it keeps them apart.
type source struct {
	measurement, filter string
	tags                []string
}

func chosen(measurement string, tags ...string) source {
	return source{measurement, chosenDevice, tags}
}

func (s source) where(condition string) source {
	s.filter = join(" AND ", s.filter, condition)
	return s
}

func (s source) ofKind(kinds ...string) source {
	if len(kinds) == 1 {
		return s.where(`"kind" = '` + kinds[0] + `'`)
	}
	return s.where(`"kind" =~ ` + oneOf(kinds...))
}

func (s source) from(period string) string {
	return fmt.Sprintf("FROM %q WHERE %s", s.measurement, join(" AND ", s.filter, period))
}

func (s source) groupBy(window string) string {
	groups := window
	for _, tag := range s.tags {
		groups = join(", ", groups, `"`+tag+`"`)
	}
	if groups == "" {
		return ""
	}
	return " GROUP BY " + groups
}

// alias names a series by its tags.
func (s source) alias() string { return "$tag_" + strings.Join(s.tags, " / $tag_") }

// whole reads the time range in one piece: a row per point, or one per series for an aggregate.
func (s source) whole(columns string) string {
	return fmt.Sprintf("SELECT %s %s%s", columns, s.from("$timeFilter"), s.groupBy(""))
}

func (s source) newestFirst(columns string) string {
	return s.whole(columns) + " ORDER BY time DESC LIMIT 1000"
}

// per gives null for a window in which nothing was read, which Grafana draws as a gap.
func (s source) per(aggregate, window string) string {
	return fmt.Sprintf("SELECT %s %s%s fill(null)", aggregate, s.from("$timeFilter"), s.groupBy(window))
}

func (s source) overTime(aggregate string) string { return s.per(aggregate, "time($__interval)") }

// recent gives nothing for a device that was silent at the end of the time range.
func (s source) recent(aggregate string) string { return s.final("90s", aggregate) }

// final reads so much time before the end of the time range.
func (s source) final(length, aggregate string) string {
	period := "time > ${__to}ms - " + length + " AND time <= ${__to}ms"
	return fmt.Sprintf("SELECT %s %s%s", aggregate, s.from(period), s.groupBy(""))
}

// silent is what lastMinute gives in place of a value.
const silent = -1

// lastMinute gives the final minute of the time range for each series that reported within lookBack,
// so that one which has gone silent neither vanishes nor keeps its value.
func (s source) lastMinute(aggregate, lookBack string) string {
	period := "time >= ${__to}ms - " + lookBack + " AND time < ${__to}ms"
	return fmt.Sprintf("SELECT %s %s%s fill(%d) ORDER BY time DESC LIMIT 1",
		aggregate, s.from(period), s.groupBy("time(1m, ${__to}ms)"), silent)
}

// rise adds up a counter's steps per window, or in all if that is empty. The step down of a reset is left out.
func (s source) rise(counter, conversion, window string) string {
	steps := s.whole(fmt.Sprintf(`non_negative_difference(%q) AS "step"`, counter))
	return s.outer(steps, `sum("step")`+conversion, window)
}

// perMinute is how fast a counter rises. The outer query puts back the gaps that a derivative drops.
func (s source) perMinute(counter string) string {
	rates := s.whole(fmt.Sprintf(`non_negative_derivative(%q, 1m) AS "rate"`, counter))
	return s.outer(rates, `mean("rate")`, "time($__interval)")
}

// outer aggregates the rows of a subquery.
func (s source) outer(inner, aggregate, window string) string {
	return fmt.Sprintf("SELECT %s FROM (%s) WHERE $timeFilter%s fill(null)", aggregate, inner, s.groupBy(window))
}

func call(function, field string) string { return fmt.Sprintf("%s(%q)", function, field) }

func join(separator, a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return a + separator + b
}
