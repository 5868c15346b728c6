package influx

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// fieldKey names a field of one type, in a measurement or in only one of its series.
type fieldKey struct{ scope, name, fieldType string }

// String is empty for the zero key.
func (k fieldKey) String() string {
	if k.name == "" {
		return ""
	}
	return string(measurementOf([]byte(k.scope))) + "." + k.name
}

func (k fieldKey) advice() string {
	if string(measurementOf([]byte(k.scope))) == "quality" {
		return "the server's limit on columns; `quality: narrow` under `influxdb` needs only 6"
	}
	return "a field of that name with another type than " + k.fieldType + "; if so, give the point a new name in its map"
}

// refusedFields holds the answer that each field has had.
type refusedFields map[fieldKey]error

// withhold returns lines without the refused fields, and adds those to refusals as lines of their own.
func (r refusedFields) withhold(lines []byte, refusals *[]refusal) []byte {
	if len(r) == 0 {
		return lines
	}
	names := map[string]bool{}
	for key := range r {
		names[key.name] = true
	}
	kept := make([]byte, 0, len(lines))
	for line := range bytes.Lines(lines) {
		parsed := parseLine(line)
		count := len(parsed.fields)
		parsed.fields = slices.DeleteFunc(parsed.fields, func(f field) bool {
			return names[string(f.name())] && r.setAside(parsed, f, refusals)
		})
		if len(parsed.fields) == count {
			kept = append(kept, line...)
		} else {
			kept = parsed.appendWith(kept, parsed.fields...)
		}
	}
	return kept
}

// setAside adds a field to refusals, if it is a refused one.
func (r refusedFields) setAside(line parsedLine, f field, refusals *[]refusal) bool {
	key := f.key(measurementOf(line.series))
	if r[key] == nil {
		key = f.key(line.series)
	}
	if r[key] == nil {
		return false
	}
	at := slices.IndexFunc(*refusals, func(known refusal) bool { return known.field == key })
	if at < 0 {
		at, *refusals = len(*refusals), append(*refusals, refusal{why: r[key], field: key})
	}
	(*refusals)[at].lines = line.appendWith((*refusals)[at].lines, f)
	return true
}

var (
	// InfluxDB 1 and 2 name the first conflict, inside a JSON string.
	conflictInV1 = regexp.MustCompile(
		`field type conflict: input field \\?"([^"\\]+)\\?" on measurement \\?"([^"\\]+)\\?" is type ([a-z]+)`)
	// InfluxDB 3 gives an object for each line. They are matched one by one, since a long answer is cut off.
	lineErrorInV3 = regexp.MustCompile(`\{[^{}]*"line_number"[^{}]*\}`)
	conflictInV3  = regexp.MustCompile(`invalid column type for column '([^']+)'`)
)

// namedFields returns the fields of lines that an answer says have another type in the database.
func namedFields(err error, lines []byte) (named []fieldKey) {
	answer, _ := errors.AsType[statusError](err)
	split := slices.Collect(bytes.Lines(lines))
	find := func(line []byte, name string) (key fieldKey) {
		parsed := parseLine(line)
		if at := slices.IndexFunc(parsed.fields, func(f field) bool { return string(f.name()) == name }); at >= 0 {
			key = parsed.fields[at].key(measurementOf(parsed.series))
		}
		return key
	}
	if match := conflictInV1.FindStringSubmatch(answer.body); match != nil {
		key := fieldKey{string(appendName(nil, match[2], false)), match[1], match[3]}
		if slices.ContainsFunc(split, func(line []byte) bool { return find(line, key.name) == key }) {
			named = append(named, key)
		}
	}
	for _, object := range lineErrorInV3.FindAllString(answer.body, -1) {
		var e struct {
			Message string `json:"error_message"`
			Line    int    `json:"line_number"`
		}
		if json.NewDecoder(strings.NewReader(object)).Decode(&e) != nil || e.Line < 1 || e.Line > len(split) {
			continue
		}
		if match := conflictInV3.FindStringSubmatch(e.Message); match != nil {
			if key := find(split[e.Line-1], match[1]); key.name != "" && !slices.Contains(named, key) {
				named = append(named, key)
			}
		}
	}
	return named
}
