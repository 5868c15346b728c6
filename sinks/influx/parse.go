package influx

import (
	"bytes"
	"strconv"
	"time"

	"modbus-collector/internal/format/influxfield"
)

// The functions in this file read lines that were built here. They are no parser of all line protocol.

type parsedLine struct {
	series []byte
	fields []field
	// stamp is the timestamp, with the line break.
	stamp []byte
}

// field is name=value.
type field []byte

// cutAt splits at the first of some separators that is neither escaped nor in a text. found is 0 if there is none.
func cutAt(text []byte, separators string) (before, after []byte, found byte) {
	inText := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			inText = !inText
		case !inText && (c == separators[0] || c == separators[len(separators)-1]):
			return text[:i], text[i+1:], c
		}
	}
	return text, nil, 0
}

func parseLine(line []byte) (p parsedLine) {
	p.series, p.stamp, _ = cutAt(line, " ")
	for found := byte(','); found == ',' && len(p.stamp) > 0; {
		var f field
		f, p.stamp, found = cutAt(p.stamp, ", ")
		p.fields = append(p.fields, f)
	}
	return p
}

// appendWith appends the line with only these fields, or nothing if there are none.
func (p parsedLine) appendWith(dst []byte, fields ...field) []byte {
	if len(fields) == 0 {
		return dst
	}
	dst = append(append(append(dst, p.series...), ' '), fields[0]...)
	for _, f := range fields[1:] {
		dst = append(append(dst, ','), f...)
	}
	return append(append(dst, ' '), p.stamp...)
}

func measurementOf(series []byte) []byte {
	measurement, _, _ := cutAt(series, ",")
	return measurement
}

func countFields(line []byte) int64 { return int64(len(parseLine(line).fields)) }

func (f field) name() []byte {
	name, _, _ := bytes.Cut(f, []byte("="))
	return name
}

func (f field) key(scope []byte) fieldKey {
	key := fieldKey{string(scope), string(f.name()), influxfield.Float}
	if bytes.HasSuffix(f, []byte("i")) {
		key.fieldType = influxfield.Integer
	} else if bytes.HasSuffix(f, []byte(`"`)) {
		key.fieldType = influxfield.String
	}
	return key
}

// splitTime returns lines up to the last one's timestamp, and that in milliseconds.
func splitTime(lines []byte) (head []byte, milliseconds int64) {
	at := bytes.LastIndexByte(lines, ' ') + 1
	milliseconds, _ = strconv.ParseInt(string(bytes.TrimSpace(lines[at:])), 10, 64)
	return lines[:at], milliseconds
}

func lastTime(lines []byte) time.Time {
	_, milliseconds := splitTime(lines)
	return time.UnixMilli(milliseconds)
}

// shiftTimes moves the timestamps of the lines from an offset in a buffer to its end.
func shiftTimes(buffer *bytes.Buffer, from int, by time.Duration) {
	if by == 0 {
		return
	}
	lines := bytes.Clone(buffer.Bytes()[from:])
	buffer.Truncate(from)
	for line := range bytes.Lines(lines) {
		head, milliseconds := splitTime(line)
		buffer.Write(append(strconv.AppendInt(append(buffer.AvailableBuffer(), head...), milliseconds+by.Milliseconds(), 10),
			'\n'))
	}
}
