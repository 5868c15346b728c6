package web

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/series/trend"
)

const (
	// mostTrendPoints bounds the memory of an answer.
	mostTrendPoints = 24
	// mostTrendSteps allows all the minutes that are kept, and all the hours.
	mostTrendSteps = int(trend.MinutesKept/time.Minute) + 1
	weekMinutes    = 7 * 24 * 60
)

// trendQuery is a request for /api/trend or /trend.csv.
type trendQuery struct {
	device *collector.Device
	lines  []*trend.Line
	// headlines says that no point was named.
	headlines bool
	live      bool
	axis      trend.Axis
}

func (pages *trendPages) parseQuery(r *http.Request) (*trendQuery, *refusal) {
	d, refused := deviceParameter(r, pages.plant)
	if refused != nil {
		return nil, refused
	}
	q := &trendQuery{device: d, headlines: !r.Form.Has("point"), live: r.Form.Has("live")}
	q.lines, refused = pages.linesOf(d, r.Form["point"])
	if refused != nil {
		return nil, refused
	}
	q.axis, refused = axisParameters(r, q.live, pages.config.Clock.Now().In(pages.config.Zone))
	return q, refused
}

// linesOf takes points of the device, and those of others as DEVICE.POINT. Without any, it takes the headline points.
func (pages *trendPages) linesOf(d *collector.Device, names []string) (lines []*trend.Line, refused *refusal) {
	add := func(d *collector.Device, p *devicemaps.Point) {
		if !slices.ContainsFunc(lines, func(l *trend.Line) bool { return l.Device == d && l.Point == p }) {
			lines = append(lines, &trend.Line{Device: d, Point: p, Unit: pages.config.Units.Of(p)})
		}
	}
	if len(names) > mostTrendPoints {
		reason := fmt.Sprintf("name at most %d points, not %d", mostTrendPoints, len(names))
		return nil, &refusal{http.StatusBadRequest, reason}
	}
	for _, p := range d.Points() {
		if len(names) == 0 && p.Show == devicemaps.Headline && trend.Has(p) {
			add(d, p)
		}
	}
	for _, name := range names {
		owner, p, refused := pages.findPoint(d, name)
		if refused != nil {
			return nil, refused
		}
		add(owner, p)
	}
	return lines, nil
}

func (pages *trendPages) findPoint(d *collector.Device, name string) (*collector.Device, *devicemaps.Point, *refusal) {
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		devices := pages.plant.Devices()
		i := slices.IndexFunc(devices, func(other *collector.Device) bool { return other.Name == name[:dot] })
		if i < 0 {
			return nil, nil, &refusal{http.StatusNotFound, fmt.Sprintf("there is no device %.80q", name[:dot])}
		}
		d = devices[i]
		name = name[dot+1:]
	}
	switch p := d.Map.Point(name); {
	case p == nil || slices.Contains(d.Exclude, name):
		return nil, nil, &refusal{http.StatusNotFound, fmt.Sprintf("%s has no point %.80q", d.Name, name)}
	case !trend.Has(p):
		return nil, nil, &refusal{http.StatusBadRequest, fmt.Sprintf("%s of %s has no trend: it is no number", name, d.Name)}
	default:
		return d, p, nil
	}
}

// axisParameters reads `from` and `to`. Without `from`, the axis has the last `minutes` up to `to`.
// A local time is in the zone of now.
func axisParameters(r *http.Request, live bool, now time.Time) (axis trend.Axis, refused *refusal) {
	minutes, refused := numberParameter(r, "minutes", weekMinutes, 1, int(trend.HoursKept/time.Minute))
	if refused != nil {
		return axis, refused
	}
	width, refused := numberParameter(r, "width", mostTrendSteps, 1, mostTrendSteps)
	if refused != nil {
		return axis, refused
	}
	to, refused := timeParameter(r, "to", now, now.Location())
	if refused != nil {
		return axis, refused
	}
	first := to.Add(-time.Duration(minutes-1) * time.Minute)
	if live {
		first = to.Add(-trend.LiveSpan)
	}
	from, refused := timeParameter(r, "from", first, now.Location())
	switch {
	case refused != nil:
		return axis, refused
	case from.After(to) && r.FormValue("to") != "":
		return axis, &refusal{http.StatusBadRequest, "from must not be later than to"}
	case live:
		return trend.LiveAxis(from, to, now), nil
	}
	return trend.StoredAxis(from, to, now, width), nil
}

// timeParameter reads Unix seconds, a time with its zone, or a local date or time.
func timeParameter(r *http.Request, name string, fallback time.Time, zone *time.Location) (time.Time, *refusal) {
	text := r.FormValue(name)
	if text == "" {
		return fallback, nil
	}
	const year5000 = 1e11 // a larger number is in milliseconds
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < year5000 {
		return time.Unix(int64(seconds), 0), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		// A + that is not escaped arrives as a space.
		if t, err := time.ParseInLocation(layout, strings.ReplaceAll(text, " ", "+"), zone); err == nil {
			return t, nil
		}
	}
	return time.Time{}, &refusal{http.StatusBadRequest,
		fmt.Sprintf("%s must be Unix seconds, or a time as in 2026-01-31 or 2026-01-31T14:30, not %.40q", name, text)}
}

// devices returns those that the chart is of.
func (q *trendQuery) devices() (devices []*collector.Device) {
	if q.headlines {
		return []*collector.Device{q.device}
	}
	for _, line := range q.lines {
		if !slices.Contains(devices, line.Device) {
			devices = append(devices, line.Device)
		}
	}
	return devices
}
