package influx

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// mostSummarized is how many problems a site's summary names.
const mostSummarized = 3

// siteReport is the measurement collector_site: all that a row of the Sites dashboard shows, in one line.
type siteReport struct {
	devices, offline, burners, firing, backlog int64
	problems                                   []problem.Problem
}

func (s *Sink) siteReport(buses []collector.BusHealth, outputs []sinks.Health) (r siteReport) {
	status := map[string]string{}
	for _, bus := range buses {
		for _, d := range bus.Devices {
			status[d.Name] = d.Status
			r.devices++
			if d.Status == collector.StatusOffline {
				r.offline++
			}
		}
	}
	for _, d := range s.plant.Devices() {
		if d.Map.Lockout == nil {
			continue
		}
		r.burners++
		if status[d.Name] == collector.StatusOnline && isFiring(d, s.plant.Values(d.Name)) {
			r.firing++
		}
	}
	for _, output := range outputs {
		r.backlog += output.Backlog
	}
	if s.config.Problems != nil {
		r.problems = s.config.Problems.Problems().Open
	}
	return r
}

func isFiring(d *collector.Device, values []collector.Value) bool {
	lookup := func(p *devicemaps.Point) decode.Sample {
		if i := slices.IndexFunc(values, func(v collector.Value) bool { return v.Point.Name == p.Name }); i >= 0 {
			return values[i].Sample
		}
		return decode.Sample{}
	}
	return decode.New(nil, d.Options).BurnerState(d.Map, lookup) == devicemaps.StateOperation
}

// rank is 4 for a critical problem and 2 for a warning, and one less once it is acknowledged or silenced.
func rank(p problem.Problem) int64 {
	rank := int64(2)
	if p.Severity == devicemaps.SeverityCritical {
		rank = 4
	}
	if p.Acknowledged != nil || !p.SilencedUntil.IsZero() {
		rank--
	}
	return rank
}

func (r siteReport) append(dst []byte, site string, info *sinks.SiteInfo, now time.Time) []byte {
	byRank := slices.SortedStableFunc(slices.Values(r.problems), func(a, b problem.Problem) int {
		return int(rank(b) - rank(a))
	})
	var worst int64
	var summary, owners []string
	for _, p := range byRank {
		worst = max(worst, rank(p))
		summary = append(summary, strings.TrimPrefix(p.Device+": "+problemText(&p), ": "))
		if p.Acknowledged != nil && !slices.Contains(owners, p.Acknowledged.By) {
			owners = append(owners, p.Acknowledged.By)
		}
	}
	if more := len(summary) - mostSummarized; more > 0 {
		summary = append(summary[:mostSummarized], fmt.Sprintf("and %d more", more))
	}
	l := startLine(dst, taggedSeries("collector_site", info.Tags, map[string]string{"site": site}))
	l.integer("seen", now.UnixMilli()) // InfluxQL cannot compare a point's own time
	l.integer("devices", r.devices)
	l.integer("offline", r.offline)
	l.integer("burners", r.burners)
	l.integer("firing", r.firing)
	l.integer("problems", int64(len(r.problems)))
	l.integer("worst", worst)
	l.integer("backlog", r.backlog)
	l.text("summary", strings.Join(summary, "; "))
	l.text("owners", strings.Join(owners, ", "))
	l.text("title", info.Title)
	l.text("version", info.Version)
	l.text("url", info.URL)
	return l.end(now)
}

func (b *batcher) addSite(r siteReport, info *sinks.SiteInfo) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lines = r.append(b.lines, b.site, info, b.batchTime(b.clock.Now()))
}

// siteTags returns nil if there are none.
func (c *Config) siteTags() map[string]string {
	if c.SiteInfo == nil {
		return nil
	}
	return c.SiteInfo.Tags
}

// overlay returns the site's tags with a device's own over them.
func overlay(site, device map[string]string) map[string]string {
	tags := map[string]string{}
	maps.Copy(tags, site)
	maps.Copy(tags, device)
	return tags
}

// siteSeries is seriesKey with the site's tags added.
func siteSeries(siteTags map[string]string, measurement string, pairs ...string) []byte {
	if len(siteTags) == 0 {
		return seriesKey(measurement, pairs...)
	}
	own := map[string]string{}
	for pair := range slices.Chunk(pairs, 2) {
		own[pair[0]] = pair[1]
	}
	return taggedSeries(measurement, siteTags, own)
}
