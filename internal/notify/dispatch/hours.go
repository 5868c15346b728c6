package dispatch

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	minutesPerDay  = 24 * 60
	minutesPerWeek = 7 * minutesPerDay
)

var dayNames = []string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}

// Hours are the times of the week at which a destination is told, by the clock on the wall. Nil stands for all.
type Hours []Period

// Period is so many Minutes from a Start, which counts from Monday 00:00. It may run into the next week.
type Period struct{ Start, Minutes int }

var (
	// A dash may be any that a word processor makes of it.
	dashes       = regexp.MustCompile(`\s*\p{Pd}\s*`)
	daySeparator = regexp.MustCompile(`[,\s]+`)
	timeRange    = regexp.MustCompile(`(?:^|\s)(\d{1,2}):(\d\d)-(\d{1,2}):(\d\d)$`)
)

// ParseHours reads days, times or both, such as "mon-fri 07:00-17:00", "sat,sun" or "22:00-06:00".
// Times that pass midnight end on the next day.
func ParseHours(text string) (Hours, error) {
	text = dashes.ReplaceAllString(strings.ToLower(strings.TrimSpace(text)), "-")
	if text == "" {
		return nil, errors.New("it is empty")
	}
	period := Period{Minutes: minutesPerDay}
	if match := timeRange.FindStringSubmatch(text); match != nil {
		start, startIsTime := minuteOfDay(match[1], match[2])
		end, endIsTime := minuteOfDay(match[3], match[4])
		if !startIsTime || !endIsTime || start == minutesPerDay {
			return nil, errors.New("a day runs from 00:00 to 24:00")
		}
		if end <= start {
			end += minutesPerDay
		}
		period = Period{Start: start, Minutes: end - start}
		text = strings.TrimRight(strings.TrimSuffix(text, match[0]), ", ")
	}
	days, err := parseDays(text)
	var hours Hours
	for _, day := range days {
		hours = append(hours, Period{day*minutesPerDay + period.Start, period.Minutes})
	}
	return hours, err
}

func minuteOfDay(hourText, minuteText string) (minutes int, isTime bool) {
	hour, _ := strconv.Atoi(hourText) // both are digits
	minute, _ := strconv.Atoi(minuteText)
	return hour*60 + minute, minute < 60 && hour*60+minute <= minutesPerDay
}

// parseDays returns all days for an empty text. Monday is 0.
func parseDays(text string) (days []int, err error) {
	if text == "" || text == "daily" {
		text = "mon-sun"
	}
	for _, part := range daySeparator.Split(strings.TrimSpace(text), -1) {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, last := dayNumber(from), dayNumber(to)
		if first < 0 || last < 0 {
			return nil, fmt.Errorf("%.30q is no day, and no time at the end", part)
		}
		for i := range (last-first+7)%7 + 1 {
			days = append(days, (first+i)%7)
		}
	}
	return days, nil
}

func dayNumber(name string) int {
	return slices.IndexFunc(dayNames, func(day string) bool { return len(name) >= 3 && strings.HasPrefix(day, name) })
}

func minuteOfWeek(t time.Time) int {
	return (int(t.Weekday())+6)%7*minutesPerDay + t.Hour()*60 + t.Minute()
}

// covers takes a minute of this week, the last or the next.
func (h Hours) covers(minute int) bool {
	return h == nil || slices.ContainsFunc(h, func(p Period) bool {
		return (minute-p.Start+2*minutesPerWeek)%minutesPerWeek < p.Minutes
	})
}

// Contain goes by the time's own zone.
func (h Hours) Contain(t time.Time) bool { return h.covers(minuteOfWeek(t)) }

// began returns when the hours began that contain a time. It is zero if none do, or if they never end.
func (h Hours) began(t time.Time) time.Time {
	if h == nil || !h.Contain(t) {
		return time.Time{}
	}
	// It counts back in real minutes, since those on the wall are skipped or repeated around summer time.
	began := t.Truncate(time.Minute)
	for range minutesPerWeek {
		before := began.Add(-time.Minute)
		if !h.Contain(before) {
			return began
		}
		began = before
	}
	return time.Time{}
}

// Gaps returns the times of the week outside the hours, such as "fri 17:00 to mon 07:00".
func (h Hours) Gaps() (gaps []string) {
	text := func(minute int) string {
		minute %= minutesPerWeek
		return fmt.Sprintf("%.3s %02d:%02d", dayNames[minute/minutesPerDay], minute%minutesPerDay/60, minute%60)
	}
	for start := range minutesPerWeek {
		if h.covers(start) || !h.covers(start-1) {
			continue
		}
		end := start
		for !h.covers(end) {
			end++
		}
		gaps = append(gaps, text(start)+" to "+text(end))
	}
	return gaps
}
