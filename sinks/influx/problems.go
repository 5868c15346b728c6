package influx

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
)

// problemLines writes the measurement collector_problem: a line for each open problem with each report of health,
// and a last one when it is over. Its series go by the problem's key, so that their number stays small.
type problemLines struct {
	// open has the series that were open at the last report.
	open map[string]bool
}

func (w *problemLines) append(dst []byte, site string, now time.Time, list *problem.List) []byte {
	open := map[string]bool{}
	for _, p := range list.Open {
		series := seriesKey("collector_problem", "device", p.Device, "problem", p.Key, "site", site)
		open[string(series)] = true
		// Each line has every field, so that the last value of each is of the same problem.
		l := startLine(dst, series)
		l.flag("open", true)
		l.text("id", p.ID)
		l.text("kind", p.Kind)
		l.text("severity", p.Severity)
		l.text("text", cmp.Or(eventtext.Cause(&p.Event), p.Text(), p.Kind))
		l.text("state", p.View().State())
		l.integer("since", p.Event.Time.UnixMilli())
		dst = l.end(now)
	}
	for _, series := range slices.Sorted(maps.Keys(w.open)) {
		if !open[series] {
			l := startLine(dst, []byte(series))
			l.flag("open", false)
			dst = l.end(now)
		}
	}
	w.open = open
	return dst
}

func (b *batcher) addProblems(list *problem.List) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lines = b.problems.append(b.lines, b.site, b.batchTime(b.clock.Now()), list)
}
