package report

import (
	"cmp"
	"fmt"
	"time"

	"modbus-collector/internal/watch/logbook/book"
)

// mostDays is as many as the store keeps.
const mostDays = 1830

// Period is from one local date to another, both included.
type Period struct {
	From string `json:"from"`
	To   string `json:"to"`
}

// ParsePeriod takes two dates that a person wrote. Without the second it ends today, and without the first it begins
// 7 days before its end.
func ParsePeriod(from, to, today string) (Period, error) {
	for _, date := range []string{from, to} {
		if _, err := time.Parse(time.DateOnly, date); err != nil && date != "" {
			return Period{}, fmt.Errorf("%.40q is no date; write it as in %s", date, today)
		}
	}
	to = cmp.Or(to, today)
	p := Period{cmp.Or(from, book.AddDays(to, -7)), to}
	switch {
	case p.From > p.To:
		return p, fmt.Errorf("the period begins on %s, after its end on %s", p.From, p.To)
	case p.days() > mostDays:
		return p, fmt.Errorf("the period from %s to %s is longer than the %d days that are kept", p.From, p.To, mostDays)
	}
	return p, nil
}

func parse(date string) time.Time {
	t, _ := time.Parse(time.DateOnly, date) // a Period's dates are valid
	return t
}

func (p Period) days() int { return int((parse(p.To).Unix()-parse(p.From).Unix())/86400) + 1 }

// Before returns as many whole months if the period is whole months, and otherwise as many days.
func (p Period) Before() Period {
	first, next := parse(p.From), parse(p.To).AddDate(0, 0, 1)
	from := first.AddDate(0, 0, -p.days())
	if first.Day() == 1 && next.Day() == 1 {
		from = first.AddDate(first.Year()-next.Year(), int(first.Month()-next.Month()), 0)
	}
	return Period{from.Format(time.DateOnly), book.AddDays(p.From, -1)}
}

// WeekOf returns the week from Monday to Sunday that has a date.
func WeekOf(date string) Period {
	monday := book.AddDays(date, -(int(parse(date).Weekday())+6)%7)
	return Period{monday, book.AddDays(monday, 6)}
}

// MonthOf returns the month that has a date.
func MonthOf(date string) Period {
	first := book.AddDays(date, 1-parse(date).Day())
	return Period{first, parse(first).AddDate(0, 1, -1).Format(time.DateOnly)}
}

func (p Period) String() string {
	if p.From == p.To {
		return p.From
	}
	return p.From + " to " + p.To
}
