package report

import (
	"slices"
	"time"

	"modbus-collector/internal/watch/logbook/book"
)

// How often a destination can get the report.
const (
	Weekly  = "weekly"
	Monthly = "monthly"
)

const (
	// dueHour is the local hour from which a report is due, so that it wakes nobody.
	dueHour = 7
	// mostMissed is how many reports are sent after a long stop.
	mostMissed = 4
	// sentKept covers a clock that starts far in the past.
	sentKept = 12
)

// Schedule says which report a destination is owed. Its JSON is part of the store's format.
type Schedule struct {
	Every string `json:"every"`
	// Since is the date on which it was asked for. Sent has the first dates of the last periods that were sent.
	Since string   `json:"since"`
	Sent  []string `json:"sent,omitempty"`
}

// Follow takes the config's setting, which may be "", and the local time.
func (s *Schedule) Follow(every string, now time.Time) {
	if every == "" {
		*s = Schedule{}
	} else if every != s.Every {
		*s = Schedule{Every: every, Since: now.Format(time.DateOnly)}
	}
}

// Due takes the local time, and returns the oldest period whose report is owed.
func (s *Schedule) Due(now time.Time) (due Period, isDue bool) {
	periodOf := map[string]func(string) Period{Weekly: WeekOf, Monthly: MonthOf}[s.Every]
	if periodOf == nil {
		return due, false
	}
	date := now.Format(time.DateOnly)
	if now.Hour() < dueHour {
		date = book.AddDays(date, -1)
	}
	period := periodOf(date)
	for range mostMissed {
		period = periodOf(book.AddDays(period.From, -1))
		if period.To >= s.Since && !slices.Contains(s.Sent, period.From) {
			due = period
			isDue = true
		}
	}
	return due, isDue
}

// NoteSent notes that a period's report has gone out.
func (s *Schedule) NoteSent(p Period) {
	s.Sent = append(s.Sent[max(0, len(s.Sent)+1-sentKept):], p.From)
}
