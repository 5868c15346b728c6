package decode

import (
	"errors"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps"
)

// lastUnixTime is the end of the year 9999. A time in milliseconds lies beyond it.
const lastUnixTime = 253402300799

// timeLayout returns how a date or a time is written as text. Only a Unix time has a zone.
func timeLayout(p *devicemaps.Point) string {
	layout := "2006-01-02T15:04:05"
	switch {
	case p.Type.IsUnixTime():
		return time.RFC3339
	case p.Type == devicemaps.Date:
		return time.DateOnly
	case p.Type == devicemaps.Time:
		layout = time.TimeOnly
	}
	if !slices.Contains(p.Parts, devicemaps.Second) {
		return strings.TrimSuffix(layout, ":05")
	}
	return layout
}

// unixTimeOf gives "" for 0 and for all ones, which mean that the time was never set.
func unixTimeOf(p *devicemaps.Point, seconds int64) string {
	if seconds <= 0 || seconds > lastUnixTime || seconds == 1<<32-1 {
		return ""
	}
	return time.Unix(seconds, 0).UTC().Format(timeLayout(p))
}

func partBytes(p *devicemaps.Point, part devicemaps.Part) int {
	if p.Packed && part != devicemaps.FullYear {
		return 1
	}
	return 2
}

// calendarOf decodes a date or a time of day from its parts. An impossible one gives "".
func calendarOf(p *devicemaps.Point, words []uint16) string {
	numbers, at := [...]int{devicemaps.Month: 1, devicemaps.Day: 1, devicemaps.Second: 0}, 0
	for _, part := range p.Parts {
		var number int64
		for range partBytes(p, part) {
			number, at = number<<8|int64(byte(swapped(p, words[at/2])>>(8-8*(at%2)))), at+1
		}
		if part == devicemaps.Skip {
			continue
		}
		if p.BCDParts {
			var ok bool
			number, ok = fromDigits(devicemaps.BCD16, uint64(number), 16)
			if !ok {
				return ""
			}
		}
		if part == devicemaps.FullYear {
			part = devicemaps.Year
		}
		numbers[part] = int(number)
	}
	if numbers[devicemaps.Year] < 100 {
		numbers[devicemaps.Year] += 2000
	} else if p.Packed && !slices.Contains(p.Parts, devicemaps.FullYear) {
		return "" // one byte above 99 may count from 1900, 1970 or 2000
	}
	t := time.Date(numbers[0], time.Month(numbers[1]), numbers[2], numbers[3], numbers[4], numbers[5], 0, time.UTC)
	if numbersOf(t) != numbers || t.Year() > 9999 {
		return ""
	}
	return t.Format(timeLayout(p))
}

// numbersOf returns the parts of a time, from devicemaps.Year to devicemaps.Second.
func numbersOf(t time.Time) [6]int {
	return [...]int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second()}
}

func encodeTime(p *devicemaps.Point, text string) ([]uint16, error) {
	layout := timeLayout(p)
	t, err := time.Parse(layout, text)
	if err != nil || t.Nanosecond() != 0 || p.Type != devicemaps.Time && (t.Year() < 2000 || t.Year() > 2099) {
		what := "a date of this century"
		if p.Type == devicemaps.Time {
			what = "a time of day"
		}
		return nil, errors.New("expected " + what + ", such as " +
			time.Date(2026, 12, 20, 6, 30, 0, 0, time.UTC).Format(layout))
	}
	if p.Type.IsUnixTime() {
		return wordsOf(p, uint64(t.Unix())), nil
	}
	words, numbers, at := make([]uint16, p.Words), numbersOf(t), 0
	for _, part := range p.Parts {
		var number uint64
		switch part {
		case devicemaps.Skip:
		case devicemaps.FullYear:
			number = uint64(t.Year())
		default:
			number = uint64(numbers[part] % 100)
		}
		if p.BCDParts {
			number = toDigits(devicemaps.BCD16, number, 16)
		}
		for i := partBytes(p, part) - 1; i >= 0; i, at = i-1, at+1 {
			words[at/2] |= swapped(p, uint16(byte(number>>(8*i)))<<(8-8*(at%2)))
		}
	}
	return words, nil
}

// ClockAhead returns how far a clock has run between two of its samples. For a clock without seconds,
// the first minute is not counted. It is not ok unless both samples are times.
func ClockAhead(earlier, later Sample) (ahead time.Duration, ok bool) {
	p := earlier.Point
	from, fromErr := time.Parse(timeLayout(p), earlier.Text)
	to, toErr := time.Parse(timeLayout(p), later.Text)
	ahead = to.Sub(from)
	if ahead < 0 && p.Type == devicemaps.Time {
		ahead += 24 * time.Hour
	}
	if ahead > 0 && p.Parts != nil && !slices.Contains(p.Parts, devicemaps.Second) {
		ahead -= time.Minute
	}
	return ahead, fromErr == nil && toErr == nil
}
