package influx

import (
	"math"
	"strconv"
	"time"
	"unicode"
)

// line builds one line of line protocol at the end of a buffer.
// The client's own encoders mishandle NaN, empty tags and trailing backslashes.
type line struct {
	buffer []byte
	start  int
	fields int
}

// seriesKey returns a measurement and its tags, given as pairs in the order of their keys.
func seriesKey(measurement string, tags ...string) []byte {
	key := appendName(nil, measurement, false)
	if len(key) == 0 || key[0] == '#' { // would be a comment
		key = append([]byte{'_'}, key...)
	}
	for ; len(tags) >= 2; tags = tags[2:] {
		if tags[1] != "" {
			key = appendName(append(append(append(key, ','), tags[0]...), '='), tags[1], true)
		}
	}
	return key
}

// appendName escapes a measurement or a tag's value. What no server reads back the same becomes an underscore.
func appendName(dst []byte, name string, isTag bool) []byte {
	for _, r := range name {
		switch {
		case r == ',' || r == ' ' || r == '=' && isTag:
			dst = append(dst, '\\', byte(r))
		case r == '\\' || r == '"' || r == '=' || unicode.IsControl(r):
			dst = append(dst, '_')
		default:
			dst = append(dst, string(r)...)
		}
	}
	return dst
}

func startLine(buffer, series []byte) line { return line{append(buffer, series...), len(buffer), 0} }

// key starts a field. Keys are point names or our own, which need no escaping.
func (l *line) key(key string) {
	separator := byte(',')
	l.fields++
	if l.fields == 1 {
		separator = ' '
	}
	l.buffer = append(append(append(l.buffer, separator), key...), '=')
}

func (l *line) integer(key string, value int64) {
	l.key(key)
	l.buffer = append(strconv.AppendInt(l.buffer, value, 10), 'i')
}

func (l *line) flag(key string, set bool) {
	var value int64
	if set {
		value = 1
	}
	l.integer(key, value)
}

// appendFloat writes the shortest decimal. Most values have one decimal place at most, which is much faster to write.
func appendFloat(dst []byte, value float64) []byte {
	tenths := math.Round(math.Abs(value) * 10)
	if tenths == 0 || tenths > 1e12 || tenths/10 != math.Abs(value) {
		return strconv.AppendFloat(dst, value, 'f', -1, 64)
	}
	if value < 0 {
		dst = append(dst, '-')
	}
	dst = strconv.AppendInt(dst, int64(tenths)/10, 10)
	if digit := byte(int64(tenths) % 10); digit != 0 {
		dst = append(dst, '.', '0'+digit)
	}
	return dst
}

func (l *line) float(key string, value float64) {
	if !math.IsNaN(value) && !math.IsInf(value, 0) {
		l.key(key)
		l.buffer = appendFloat(l.buffer, value)
	}
}

// text leaves out an empty one. Line breaks become spaces, so that a batch can be split at them.
func (l *line) text(key, value string) {
	if value == "" {
		return
	}
	l.key(key)
	l.buffer = append(l.buffer, '"')
	for _, r := range value {
		switch {
		case r == '"' || r == '\\':
			l.buffer = append(l.buffer, '\\', byte(r))
		case unicode.IsControl(r):
			l.buffer = append(l.buffer, ' ')
		default:
			l.buffer = append(l.buffer, string(r)...)
		}
	}
	l.buffer = append(l.buffer, '"')
}

// end returns the buffer with the line, or without it if it has no field.
func (l *line) end(at time.Time) []byte {
	if l.fields == 0 {
		return l.buffer[:l.start]
	}
	return append(strconv.AppendInt(append(l.buffer, ' '), at.UnixMilli(), 10), '\n')
}
