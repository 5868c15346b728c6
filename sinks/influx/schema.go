package influx

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/sinks"
)

// deviceSeries is where a device's values go.
func deviceSeries(site string, siteTags map[string]string, d *collector.Device) []byte {
	own := map[string]string{"device": d.Name, "map": d.Map.Name, "site": site}
	return taggedSeries(d.Map.Measurement, overlay(siteTags, d.Tags), own)
}

// taggedSeries returns a series with the user's tags and our own, which go first where both have a name.
func taggedSeries(measurement string, users, own map[string]string) []byte {
	tags := map[string]string{}
	for name, value := range users {
		tags[string(appendName(nil, name, true))] = value
	}
	maps.Copy(tags, own)
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(tags)) {
		pairs = append(pairs, name, tags[name])
	}
	return seriesKey(measurement, pairs...)
}

// sampleFields are the good samples of a reading, as the fields of a line without its series and time.
type sampleFields struct{ line }

var sampleFieldsPool = sync.Pool{New: func() any { return new(sampleFields) }}

// appendLine appends a whole line, or nothing if no sample was good.
func (l *sampleFields) appendLine(dst, series []byte, at time.Time) []byte {
	whole := line{append(append(dst, series...), l.buffer...), len(dst), l.fields}
	return whole.end(at)
}

// set replaces the fields.
func (l *sampleFields) set(samples []decode.Sample) {
	l.line = line{buffer: l.buffer[:0]}
	for i := range samples {
		s := &samples[i]
		switch p := s.Point; {
		case !s.Good():
		case p.Kind == devicemaps.KindFloat && s.Unit != p.Unit:
			l.float(p.Name, s.In(decode.Metric).Float)
		case p.Kind == devicemaps.KindFloat:
			l.float(p.Name, s.Float)
		case p.Kind == devicemaps.KindText:
			l.text(p.Name, s.Text)
		case p.Type != devicemaps.U64 || s.Int >= 0: // 1.x has no unsigned integers
			l.integer(p.Name, s.Int)
		}
	}
}

func appendQualities(dst []byte, site string, r *collector.Reading) []byte {
	l := startLine(dst, seriesKey("quality", "device", r.Device.Name, "map", r.Device.Map.Name, "site", site))
	for i := range r.QualityChanged {
		l.text(r.QualityChanged[i].Point.Name, r.QualityChanged[i].Quality.String())
	}
	return l.end(r.Time)
}

// appendNarrowQualities writes a line for each point, so that the table has six columns however many points there are.
// It is another measurement than the wide form, since a tag and a field of one name would clash.
func appendNarrowQualities(dst []byte, site string, r *collector.Reading) []byte {
	for i := range r.QualityChanged {
		changed := &r.QualityChanged[i]
		l := startLine(dst, seriesKey("point_quality", "device", r.Device.Name, "map", r.Device.Map.Name, "point",
			changed.Point.Name, "site", site))
		l.text("quality", changed.Quality.String())
		dst = l.end(r.Time)
	}
	return dst
}

// appendEvent leaves out a tag that has the name of an event's field: InfluxDB 3 would refuse the event.
func appendEvent(dst []byte, site string, tags map[string]string, e *collector.Event) []byte {
	fields := eventtext.Fields(e)
	slices.SortStableFunc(fields, func(a, b eventtext.Field) int { return int(a.Type - b.Type) }) // numbers first
	own := map[string]string{"device": e.Device, "kind": e.Kind, "site": site}
	for _, field := range fields {
		own[field.Name] = "" // an empty tag is not written
	}
	l := startLine(dst, taggedSeries("event", tags, own))
	for _, field := range fields {
		switch {
		case !field.Known:
		case field.Type == eventtext.Integer:
			l.integer(field.Name, field.Integer)
		case field.Type == eventtext.Float:
			l.float(field.Name, field.Float)
		case field.Type == eventtext.Flag:
			l.flag(field.Name, true)
		default:
			l.text(field.Name, field.Text)
		}
	}
	var timed []int64
	for _, p := range e.StartPhases { // as numbers too, so that they can be plotted
		if !slices.Contains(timed, p.Phase) {
			timed = append(timed, p.Phase)
			l.float(fmt.Sprintf("phase_%d_seconds", p.Phase), p.Seconds)
		}
	}
	return l.end(e.Time)
}

func appendHealth(
	dst []byte, site string, tags map[string]string, now time.Time, buses []collector.BusHealth, outputs []sinks.Health,
) []byte {
	for _, bus := range buses {
		l := startLine(dst, siteSeries(tags, "collector_bus", "bus", bus.Name, "site", site))
		l.flag("up", bus.Problem == "")
		l.float("load", float64(int(bus.Load*1000))/1000)
		l.integer("requests", bus.Requests)
		l.integer("timeouts", bus.Timeouts)
		l.integer("garbled", bus.Garbled)
		l.integer("exceptions", bus.Exceptions)
		addPeriods(&l, bus.Periods)
		dst = l.end(now)
		for _, d := range bus.Devices {
			l = startLine(dst,
				siteSeries(tags, "collector_device", "bus", bus.Name, "device", d.Name, "map", d.Map, "site", site))
			if d.Status != collector.StatusStarting {
				l.flag("online", d.Status == collector.StatusOnline)
			}
			l.integer("requests", d.Requests)
			l.integer("errors", d.Errors)
			l.integer("unsupported", int64(d.Unsupported))
			addPeriods(&l, d.Periods)
			dst = l.end(now)
		}
	}
	for _, sink := range outputs {
		l := startLine(dst, siteSeries(tags, "collector_sink", "sink", sink.Name, "site", site))
		l.flag("up", sink.Problem == "")
		l.integer("backlog", sink.Backlog)
		l.integer("backlog_bytes", sink.BacklogBytes)
		l.integer("delivered", sink.Delivered)
		l.integer("dropped", sink.Dropped)
		l.integer("rejected", sink.Rejected)
		dst = l.end(now)
	}
	return dst
}

func addPeriods(l *line, periods devicemaps.Periods) {
	for tier, key := range [...]string{"fast_period", "medium_period", "slow_period"} {
		if periods[tier] > 0 {
			l.float(key, float64(periods[tier].Milliseconds())/1000)
		}
	}
}
