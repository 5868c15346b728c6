package influx

import (
	"context"
	"maps"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/retry"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/internal/watch/logbook/book"
)

const (
	// firstDaysAfter leaves the time to read each counter once.
	firstDaysAfter, daysEvery = 30 * time.Second, 5 * time.Minute
	meteredDaysEvery          = time.Hour
	// daysSentKey is the note that has the first date which may still change.
	daysSentKey = "influxdb/days-sent"
	// daysAtFirst is how far back the days go that a new destination gets.
	daysAtFirst        = 400
	dayBytesPerRequest = 256 << 10
)

// keepSendingDays writes the logbook's days, each at its local midnight, so that a newer line replaces the older.
// They need no queue: the logbook has them, and what failed is written in the next turn.
func (s *Sink) keepSendingDays(running, requests context.Context) {
	for wait := firstDaysAfter; retry.Sleep(running, wait); {
		wait = daysEvery
		if s.config.Metered {
			wait = meteredDaysEvery
		}
		if s.sendDays(requests) != nil { // the other senders report what is wrong with the server
			wait = firstDaysAfter
		}
	}
}

func (s *Sink) sendDays(ctx context.Context) error {
	if err := s.client.ready(ctx); err != nil {
		return err
	}
	now, zone := s.clock.Now(), s.config.Logbook.Zone()
	today := book.DateOf(now, zone)
	from := book.AddDays(today, -daysAtFirst)
	sent := string(s.config.Notes.Note(daysSentKey))
	if sent != "" {
		from = min(sent, today)
	}
	var lines []byte
	devices := s.plant.Devices()
	for i, d := range devices {
		for _, day := range logbook.DayFigures(s.config.Logbook, d, decode.Metric, from, today, now) {
			lines = appendDay(lines, &s.config, d, &day, book.StartOf(day.From, zone))
		}
		if len(lines) == 0 || len(lines) < dayBytesPerRequest && i < len(devices)-1 {
			continue
		}
		// A day that is older than the database keeps is refused for good.
		if err := s.client.post(ctx, compress(lines)); err != nil && !isContentRefused(err) {
			return err
		}
		lines = lines[:0]
	}
	if sent != today {
		s.config.Notes.SetNote(daysSentKey, []byte(today))
	}
	return nil
}

// appendDay writes a line of logbook_day, and one of logbook_counter for each counter.
func appendDay(dst []byte, c *Config, d *collector.Device, day *logbook.Figures, midnight time.Time) []byte {
	var gap logbook.Amounts
	if day.InGap != nil {
		gap = day.InGap.Amounts
	}
	l := startLine(dst, siteSeries(c.siteTags(), "logbook_day", "device", d.Name, "site", c.Site))
	l.text("date", day.From)
	l.float("observed_percent", day.ObservedPercent)
	l.flag("has_gap", day.InGap != nil)
	if b := day.Burner; b != nil {
		l.integer("starts", b.Starts)
		l.integer("starts_unseen", b.StartsUnseen)
		l.integer("starts_aborted", b.StartsAborted)
		l.integer("lockouts", b.Lockouts)
		l.float("hours_fired", b.HoursFired)
		l.float("hours_fired_unseen", b.HoursFiredUnseen)
		l.float("hours_locked_out", b.HoursLockedOut)
		for _, band := range slices.Sorted(maps.Keys(b.HoursByOutput)) {
			l.float("hours_"+band, b.HoursByOutput[band])
		}
	}
	if gap.Burner != nil {
		l.integer("starts_in_gap", gap.Starts)
		l.float("hours_fired_in_gap", gap.HoursFired)
	}
	dst = l.end(midnight)
	for _, point := range slices.Sorted(maps.Keys(day.Counters)) {
		kind := "other"
		if day.Burner != nil && day.Fuel[point] != (logbook.Increase{}) {
			kind = "fuel"
		}
		l = startLine(dst, siteSeries(c.siteTags(), "logbook_counter",
			"device", d.Name, "kind", kind, "point", point, "site", c.Site, "unit", day.Counters[point].Unit))
		l.float("increase", day.Counters[point].Value)
		l.float("in_gap", gap.Counters[point].Value)
		dst = l.end(midnight)
	}
	return dst
}
