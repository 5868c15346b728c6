package notify

import (
	"bytes"
	"context"
	"net/url"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/watch/logbook/report"
)

const (
	// reportCheckEvery is by the monotonic clock, so a wall clock that is set is noticed within it.
	reportCheckEvery = time.Minute
	// longestReportText leaves room for a title and a link within what ntfy and Telegram take.
	longestReportText = 3000
)

// sendReport sends the report that is due, unless messages wait. It returns how soon to go on.
func (s *Sink) sendReport(starting, sending context.Context) time.Duration {
	site := s.config.Site()
	now := s.config.Clock.Now().In(site.Zone)
	if s.reports.Every != s.config.ReportEvery {
		s.reports.Follow(s.config.ReportEvery, now)
		s.save(nil)
	}
	if s.reports.Every == "" {
		return untilWoken
	}
	if wait := time.Until(s.reportRetryAt); wait > 0 {
		return wait
	}
	period, isDue := s.reports.Due(now)
	if !isDue || !s.settled || s.failing || starting.Err() != nil || !s.config.Rules.Hours.Contain(now) {
		return reportCheckEvery
	}
	m, receipt, failure := s.send(sending, reportMessage(s.config.Report(period), site, now))
	if failure != nil {
		s.health.Failed(failure, failure.Check)
		wait := max(reportCheckEvery, failure.RetryAfter)
		if failure.Quota {
			wait = time.Hour
		}
		s.reportRetryAt = time.Now().Add(wait)
		return wait
	}
	s.reports.NoteSent(period)
	s.deferMail(receipt.Deferred, *m)
	s.save(nil)
	s.noteSuccess()
	s.health.Show(receipt.Problem)
	return 0
}

func reportMessage(r *report.Report, site *digest.Site, now time.Time) *digest.Message {
	event := collector.Event{Time: now, Kind: string(digest.Report), ID: "report-" + r.From + "-" + r.To}
	m := &digest.Message{
		Title: phrase.OneLine(r.Heading(), 200), Body: r.Text(longestReportText), Site: site.Name,
		Severity: devicemaps.SeverityInfo, Reason: digest.Report, Event: event, Entries: []*digest.Entry{{Event: event}},
	}
	if site.PageURL != "" {
		m.Link = site.PageURL + "#/report?" + url.Values{"from": {r.From}, "to": {r.To}}.Encode()
	}
	write := func(format string) []byte {
		var file bytes.Buffer
		_ = report.Formats[format].Write(r, &file) // a buffer takes all
		return file.Bytes()
	}
	m.Report = write("json")
	for _, format := range []string{"html", "csv"} {
		m.Files = append(m.Files, digest.File{Name: r.FileName(format), Content: write(format)})
	}
	return m
}
