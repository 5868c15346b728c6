package influx

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
)

// problemLines writes the measurement collector_problem: a line for each open problem with each report of health,
// and a last one when it is over. Its series go by the problem's key, so that their number stays small.
type problemLines struct {
	// open has the series that were open at the last report.
	open map[string]bool
	// tags are the site's.
	tags map[string]string
}

func (w *problemLines) append(dst []byte, site string, now time.Time, list *problem.List) []byte {
	open := map[string]bool{}
	for _, p := range list.Open {
		series := siteSeries(w.tags, "collector_problem", "device", p.Device, "problem", p.Key, "site", site)
		open[string(series)] = true
		// Each line has every field, so that the last value of each is of the same problem.
		l := startLine(dst, series)
		l.flag("open", true)
		l.text("id", p.ID)
		l.text("kind", p.Kind)
		l.text("severity", p.Severity)
		l.text("text", problemText(&p))
		l.text("state", p.View().State())
		l.integer("since", p.Event.Time.UnixMilli())
		l.integer("urgency", urgency(&p))
		dst = l.end(now)
	}
	for _, series := range slices.Sorted(maps.Keys(w.open)) {
		if !open[series] {
			l := startLine(dst, []byte(series))
			l.flag("open", false)
			l.integer("urgency", 0)
			dst = l.end(now)
		}
	}
	w.open = open
	return dst
}

func problemText(p *problem.Problem) string {
	return cmp.Or(eventtext.Cause(&p.Event), p.Text(), p.Kind)
}

// urgency is a number, since Grafana's rules cannot compare texts.
func urgency(p *problem.Problem) int64 {
	switch {
	case !p.SilencedUntil.IsZero():
		return 0
	case p.Severity == devicemaps.SeverityCritical:
		return 2
	}
	return 1
}

func (b *batcher) addProblems(list *problem.List) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lines = b.problems.append(b.lines, b.site, b.batchTime(b.clock.Now()), list)
}
