package web

import (
	"math"
	"net/http"
	"slices"
	"strings"
	"time"
)

// trendColumn is a column of numbers in /trend.csv.
type trendColumn struct {
	heading string
	values  []float64
}

// serveTrendCSV writes the time in UTC and a column for each point. If the request names points, their minima and
// maxima, the device and the local time follow. A file of the headline points keeps the columns that it always had.
func (pages *trendPages) serveTrendCSV(w http.ResponseWriter, r *http.Request) *refusal {
	q, refused := pages.answer(r)
	if refused != nil {
		return refused
	}
	var names []string
	for _, d := range q.devices() {
		names = append(names, d.Name)
	}
	out := newSheet(w, pages.config.Site, time.Now(), strings.Join(names, "+"), "trend")
	defer out.Flush()

	columns := q.columns(len(names) > 1)
	cells := []string{"time"}
	for _, c := range columns {
		cells = append(cells, c.heading)
	}
	if !q.headlines {
		cells = append(cells, "device", "local_time", "time_zone")
	}
	out.Row(cells...)
	// Rows begin with the first value. After that, a gap is an empty row, so that a chart shows it.
	begun := false
	for step := range q.axis.Length {
		begun = begun || slices.ContainsFunc(columns, func(c trendColumn) bool { return !math.IsNaN(c.values[step]) })
		if !begun {
			continue
		}
		at := q.axis.Time(step).In(pages.config.Zone)
		cells = append(cells[:0], timeCell(at))
		for _, c := range columns {
			cells = append(cells, numberCell(c.values[step]))
		}
		if !q.headlines {
			cells = append(cells, strings.Join(names, " "), at.Format(time.DateTime), "UTC"+at.Format("-07:00"))
		}
		if !out.Row(cells...) {
			break
		}
	}
	return nil
}

func (q *trendQuery) columns(severalDevices bool) []trendColumn {
	var values, extremes []trendColumn
	for _, line := range q.lines {
		name, unit := line.Point.Name, ""
		if severalDevices {
			name = line.Device.Name + "." + name
		}
		if line.Unit != "" {
			unit = " (" + line.Unit + ")"
		}
		values = append(values, trendColumn{name + unit, line.Values})
		if !q.headlines && !q.live {
			extremes = append(extremes, trendColumn{name + " min" + unit, line.Min}, trendColumn{name + " max" + unit, line.Max})
		}
	}
	return append(values, extremes...)
}
