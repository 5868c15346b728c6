package web

import (
	"bufio"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// metric is one family in Prometheus's text format. Names that end in _total are counters.
type metric[T any] struct {
	name, help string
	// value is not known for a series that is left out.
	value func(T) (value float64, known bool)
}

// labelled is what a metric is about, with its labels written out.
type labelled[T any] struct {
	labels  string
	subject T
}

// burnerState holds a burner's two derived points.
type burnerState struct{ lockout, count decode.Sample }

var busMetrics = []metric[*collector.BusHealth]{
	{"bus_up", "1 while the port or connection works.", func(b *collector.BusHealth) (float64, bool) {
		return oneIf(b.Problem == ""), true
	}},
	{"bus_load_ratio", "Recent share of time in which the bus was taken.", func(b *collector.BusHealth) (float64, bool) {
		return b.Load, true
	}},
	{"bus_requests_total", "Requests sent.", func(b *collector.BusHealth) (float64, bool) {
		return float64(b.Requests), true
	}},
	{"bus_timeouts_total", "Requests that got no reply.", func(b *collector.BusHealth) (float64, bool) {
		return float64(b.Timeouts), true
	}},
	{"bus_garbled_total", "Requests that got a damaged reply.", func(b *collector.BusHealth) (float64, bool) {
		return float64(b.Garbled), true
	}},
	{"bus_exceptions_total", "Requests that were refused.", func(b *collector.BusHealth) (float64, bool) {
		return float64(b.Exceptions), true
	}},
}

var deviceMetrics = []metric[*collector.DeviceHealth]{
	{"device_online", "1 while the device answers; absent until that is known.",
		func(d *collector.DeviceHealth) (float64, bool) {
			return oneIf(d.Status == collector.StatusOnline), d.Status != collector.StatusStarting
		}},
	{"device_last_seen_timestamp_seconds", "When the device last answered.",
		func(d *collector.DeviceHealth) (float64, bool) {
			return float64(d.LastSeen.UnixMilli()) / 1000, !d.LastSeen.IsZero()
		}},
	{"device_requests_total", "Requests sent to the device.", func(d *collector.DeviceHealth) (float64, bool) {
		return float64(d.Requests), true
	}},
	{"device_errors_total", "Requests to the device that failed.", func(d *collector.DeviceHealth) (float64, bool) {
		return float64(d.Errors), true
	}},
	{
		"device_unsupported_points", "Points that the device refuses or ignores.",
		func(d *collector.DeviceHealth) (float64, bool) { return float64(d.Unsupported), true },
	},
}

var burnerMetrics = []metric[burnerState]{
	{"burner_lockout", "1 while the burner is locked out; absent while that is not known.",
		func(b burnerState) (float64, bool) {
			return float64(b.lockout.Int), b.lockout.Good()
		}},
	{"burner_lockouts_total", "The burner's lockout_count, which outlasts restarts.", func(b burnerState) (float64, bool) {
		return float64(b.count.Int), b.count.Good()
	}},
}

var sinkMetrics = []metric[sinks.Health]{
	{"sink_up", "1 while delivery works.", func(h sinks.Health) (float64, bool) { return oneIf(h.Problem == ""), true }},
	{"sink_backlog", "Samples and events that wait for delivery.", func(h sinks.Health) (float64, bool) {
		return float64(h.Backlog), true
	}},
	{"sink_backlog_bytes", "Size of the backlog on disk.", func(h sinks.Health) (float64, bool) {
		return float64(h.BacklogBytes), true
	}},
	{"sink_delivered_total", "Samples and events delivered.", func(h sinks.Health) (float64, bool) {
		return float64(h.Delivered), true
	}},
	{"sink_dropped_total", "Samples and events dropped for lack of room.", func(h sinks.Health) (float64, bool) {
		return float64(h.Dropped), true
	}},
	{
		"sink_rejected_total", "Samples and events that the destination refused for good.",
		func(h sinks.Health) (float64, bool) { return float64(h.Rejected), true },
	},
	{"sink_newest_delivered_age_seconds", "Age of the newest data that the destination has acknowledged.", deliveredAge},
}

// problemsOf counts the open problems of one severity.
type problemsOf struct{ open, unattended float64 }

var problemMetrics = []metric[problemsOf]{
	{"problems_open", "Open problems, such as lockouts and alerts.", func(p problemsOf) (float64, bool) {
		return p.open, true
	}},
	{"problems_unattended", "Open problems that are neither acknowledged nor silenced.",
		func(p problemsOf) (float64, bool) { return p.unattended, true }},
}

func countProblems(site string, list *problem.List) (counts []labelled[problemsOf]) {
	for _, severity := range []string{devicemaps.SeverityCritical, devicemaps.SeverityWarning} {
		var count problemsOf
		for _, p := range list.Open {
			count.open += oneIf(p.Severity == severity)
			count.unattended += oneIf(p.Severity == severity && p.Acknowledged == nil && p.SilencedUntil.IsZero())
		}
		counts = append(counts, labelled[problemsOf]{site + "," + label("severity", severity), count})
	}
	return counts
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func gauge(name, help string) []metric[float64] {
	return []metric[float64]{{name, help, func(value float64) (float64, bool) { return value, true }}}
}

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func label(name, value string) string {
	return name + `="` + labelEscapes.Replace(strings.ToValidUTF8(value, "\uFFFD")) + `"`
}

func appendPeriods(all []labelled[float64], labels string, periods devicemaps.Periods) []labelled[float64] {
	for tier, period := range periods {
		if period > 0 {
			all = append(all, labelled[float64]{labels + "," + label("tier", devicemaps.Tier(tier).String()), period.Seconds()})
		}
	}
	return all
}

func (pages *healthPages) serveMetrics(w http.ResponseWriter, _ *http.Request) {
	var (
		site                      = label("site", pages.config.Site)
		buses                     []labelled[*collector.BusHealth]
		devices                   []labelled[*collector.DeviceHealth]
		busPeriods, devicePeriods []labelled[float64]
		burners                   []labelled[burnerState]
		destinations              []labelled[sinks.Health]
	)
	burnerMaps := map[string]*devicemaps.Map{}
	for _, d := range pages.plant.Devices() {
		if d.Map.Lockout != nil {
			burnerMaps[d.Name] = d.Map
		}
	}
	for _, b := range pages.plant.Health() {
		bus := site + "," + label("bus", b.Name)
		buses = append(buses, labelled[*collector.BusHealth]{bus, &b})
		busPeriods = appendPeriods(busPeriods, bus, b.Periods)
		for _, d := range b.Devices {
			device := bus + "," + label("device", d.Name) + "," + label("map", d.Map)
			devices = append(devices, labelled[*collector.DeviceHealth]{device, &d})
			devicePeriods = appendPeriods(devicePeriods, device, d.Periods)
			if m := burnerMaps[d.Name]; m != nil {
				values := snapshot(pages.plant.Values(d.Name))
				burners = append(burners, labelled[burnerState]{
					device, burnerState{values.of(m.Point(devicemaps.Lockout)), values.of(m.Point(devicemaps.LockoutCount))},
				})
			}
		}
	}
	for _, h := range pages.sinkHealth() {
		destinations = append(destinations, labelled[sinks.Health]{site + "," + label("sink", h.Name), h})
	}

	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	out := bufio.NewWriter(w)
	defer out.Flush()
	writeMetrics(out, gauge("collector_info", "Always 1; the labels say what runs."), []labelled[float64]{{
		pages.config.infoLabels(), 1,
	}})
	writeMetrics(out, busMetrics, buses)
	writeMetrics(out, gauge("bus_period_seconds", "Longest time between reads among the bus's online devices."),
		busPeriods)
	writeMetrics(out, deviceMetrics, devices)
	writeMetrics(out, gauge("device_period_seconds", "Recent mean time between reads."), devicePeriods)
	writeMetrics(out, burnerMetrics, burners)
	writeMetrics(out, sinkMetrics, destinations)
	writeMetrics(out, problemMetrics, countProblems(site, pages.config.Problems.Problems()))
	if pages.config.MetricsValues {
		pages.writeValues(out)
	}
}

func writeMetrics[T any](out *bufio.Writer, metrics []metric[T], subjects []labelled[T]) {
	for _, m := range metrics {
		name, kind := "modbus_"+m.name, "gauge"
		if strings.HasSuffix(name, "_total") {
			kind = "counter"
		}
		fmt.Fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, m.help, name, kind)
		for _, s := range subjects {
			if value, known := m.value(s.subject); known {
				fmt.Fprintf(out, "%s{%s} %s\n", name, s.labels, strconv.FormatFloat(value, 'f', -1, 64))
			}
		}
	}
}
