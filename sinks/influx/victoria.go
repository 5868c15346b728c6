package influx

import (
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/format/eventtext"
)

// VictoriaMetrics stores every text as 0, and acknowledges data up to 8 s before it has saved it.
// This file has the extra lines that it gets. docs/reference/victoriametrics.md describes them.

const (
	// victoriaHeader is in every answer of VictoriaMetrics, vmagent and vmauth.
	victoriaHeader = "X-Server-Hostname"
	// repeatAfter is when an event is sent again. One crash cannot lose both copies.
	repeatAfter = 20 * time.Second
	// mostUnsaved bounds the events that wait for their second copy.
	mostUnsaved = 5000
	// allQualitiesEvery lets a query find each point's quality within a day.
	allQualitiesEvery = 12 * time.Hour
)

// eventLabels are the fields of an event that become labels. VictoriaMetrics takes only 30 labels.
var eventLabels = []string{
	"id", "problem", "code_text", "text", "diagnostic_text", "diagnostic_meaning", "check", "phase_text", "changed",
	"or_earlier", "record", "rule", "severity", "by", "point", "value", "result", "outcome",
}

// appendEventInfo writes an event as a series of its own, so that it counts once however often it arrives.
func appendEventInfo(dst []byte, site string, tags map[string]string, e *collector.Event) []byte {
	own := map[string]string{"device": e.Device, "kind": e.Kind, "site": site}
	for _, field := range eventtext.Fields(e) {
		if field.Known && slices.Contains(eventLabels, field.Name) {
			own[field.Name] = field.Text
		}
	}
	l := startLine(dst, taggedSeries("collector_event", tags, own))
	l.flag("info", true)
	return l.end(e.Time)
}

func appendQualityNumber(dst []byte, site, device string, s *decode.Sample, at time.Time) []byte {
	l := startLine(dst, seriesKey("collector_point", "device", device, "point", s.Point.Name, "site", site))
	l.integer("quality", int64(s.Quality))
	return l.end(at)
}

// addQualityNumbers writes the present quality of each point, and has each change written from now on.
func (b *batcher) addQualityNumbers(values func(device string) []collector.Value, devices []*collector.Device) {
	b.mu.Lock()
	b.qualityNumbers = true
	b.mu.Unlock()
	for _, d := range devices {
		now := b.clock.Now() // before the values, so that a change in between has the later time
		present := values(d.Name)
		b.mu.Lock()
		for i := range present {
			b.lines = appendQualityNumber(b.lines, b.site, d.Name, &present[i].Sample, b.batchTime(now))
		}
		b.mu.Unlock()
	}
}

// isRoutine is for the events that come with each start of a burner. Like samples, they are sent once.
func isRoutine(e *collector.Event) bool { return e.Kind == "burner_start" || e.Kind == "burner_run" }

// unsaved has the time of each event's first acknowledgement, by sequence number. Such an event stays in the queue.
type unsaved map[int64]time.Time

// untilRepeat returns the time until an event's second copy is due, or 0 if it waits for none.
func (u unsaved) untilRepeat(sequence int64) time.Duration {
	first, waits := u[sequence]
	if !waits {
		return 0
	}
	return time.Until(first.Add(repeatAfter))
}
