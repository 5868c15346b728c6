package decode

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"
	"time"

	"modbus-collector/devicemaps"
)

// textOf decodes a string, a date or a time of day. A blank or impossible one is not ok.
func textOf(p *devicemaps.Point, words []uint16) (text string, ok bool) {
	layout := time.TimeOnly
	words = inOrder(p, words)
	switch p.Type {
	case devicemaps.String:
		text = stringOf(words)
		return text, text != ""
	case devicemaps.Date:
		year := words[0]
		if year < 100 {
			year += 2000
		}
		text, layout = fmt.Sprintf("%04d-%02d-%02d", year, words[1], words[2]), time.DateOnly
	default:
		text = fmt.Sprintf("%02d:%02d:%02d", words[0], words[1], words[2])
	}
	_, err := time.Parse(layout, text)
	return text, err == nil
}

// inOrder swaps the bytes of each word, to or from the wire, if the point's order asks for it.
func inOrder(p *devicemaps.Point, words []uint16) []uint16 {
	if !p.SwapBytes {
		return words
	}
	swapped := make([]uint16, len(words))
	for i, word := range words {
		swapped[i] = bits.ReverseBytes16(word)
	}
	return swapped
}

// stringOf keeps printable ASCII and replaces the rest, so that a device can send no control character.
func stringOf(words []uint16) string {
	var text strings.Builder
	for _, word := range words {
		for _, c := range [2]byte{byte(word >> 8), byte(word)} {
			switch {
			case c == 0:
				return strings.TrimSpace(text.String())
			case c < ' ' || c > '~':
				text.WriteRune('\uFFFD')
			default:
				text.WriteByte(c)
			}
		}
	}
	return strings.TrimSpace(text.String())
}

func encodeText(p *devicemaps.Point, text string) ([]uint16, error) {
	switch p.Type {
	case devicemaps.Date:
		date, err := time.Parse(time.DateOnly, text)
		if err != nil || date.Year() < 2000 || date.Year() > 2099 {
			return nil, errors.New("expected a date of this century, such as 2026-12-20")
		}
		return []uint16{uint16(date.Year() - 2000), uint16(date.Month()), uint16(date.Day())}, nil
	case devicemaps.Time:
		clock, err := time.Parse(time.TimeOnly, text)
		if err != nil {
			return nil, errors.New("expected a time of day, such as 06:30:00")
		}
		return []uint16{uint16(clock.Hour()), uint16(clock.Minute()), uint16(clock.Second())}, nil
	}
	if len(text) > 2*p.Words || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, fmt.Errorf("expected at most %d ASCII characters", 2*p.Words)
	}
	words := make([]uint16, p.Words)
	for i := range len(text) {
		if i%2 == 0 {
			words[i/2] |= uint16(text[i]) << 8
		} else {
			words[i/2] |= uint16(text[i])
		}
	}
	return words, nil
}
