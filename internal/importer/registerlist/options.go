package registerlist

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/internal/base/csvfile"
)

// Options are what a list may leave unsaid, as the flags of the same names give it. Each may be empty.
type Options struct {
	Base, Scale, Order, Table string
	Sheet, Device, Encoding   string
	// Types are "u16" for rows that name no type, or "2=s16/10" for what a list's own name means.
	Types []string
	// Columns are as in "Weight=multiply". A number stands for the column at that place.
	Columns []string
	// Doubts are further reasons to mark points as unconfirmed, by their names.
	Doubts map[string]string
}

// settings are the checked Options. A source fills in what its format fixes.
type settings struct {
	Options
	fileName    string
	defaultType string
	// typeNames holds what the list's own names of types mean, by those names in lower case.
	typeNames   map[string]namedType
	assignments assignments
}

type namedType struct {
	name  string
	scale float64
}

var typeWithScale = pattern{source: `^(.*?)(?:([*/])(\d+(?:\.\d+)?))?$`}

func newSettings(fileName string, options Options) (*settings, error) {
	s := &settings{Options: options, fileName: fileName, typeNames: map[string]namedType{}}
	for _, flag := range []struct {
		name   string
		value  *string
		values string
	}{
		{"base", &s.Base, "0, 1, 40001"}, {"scale", &s.Scale, "multiply, divide, power"},
		{"order", &s.Order, "abcd, cdab, badc, dcba"}, {"table", &s.Table, "holding, input, coil, discrete"},
	} {
		*flag.value = strings.ToLower(*flag.value)
		if *flag.value != "" && !slices.Contains(strings.Split(flag.values, ", "), *flag.value) {
			return nil, fmt.Errorf("--%s %.40q: use one of %s", flag.name, *flag.value, flag.values)
		}
	}
	for _, text := range options.Types {
		if !s.addType(text) {
			return nil, fmt.Errorf("--type %.40q: use a type such as u16, s16 or f32, or say what a type of the list means, "+
				"as in 2=s16/10", text)
		}
	}
	for _, text := range options.Columns {
		heading, role := cutAtLastEquals(text)
		a, known := assignmentOf(heading, strings.ToLower(role))
		if !known || heading == "" {
			return nil, fmt.Errorf("--column %.60q: write HEADING=ROLE, where the role is one of %s", text, RoleList())
		}
		s.assignments = append(s.assignments, a)
	}
	return s, nil
}

func (s *settings) addType(text string) (ok bool) {
	listName, meaning := cutAtLastEquals(text)
	if listName == "" {
		s.defaultType = meaning
		return meaning == "" || parseType(meaning, false).known
	}
	match := typeWithScale.groups(meaning)
	t := namedType{match[1], 1}
	if match[2] != "" {
		t.scale, _ = strconv.ParseFloat(match[3], 64) // the pattern has checked it
	}
	if match[2] == "/" {
		t.scale = 1 / t.scale
	}
	s.typeNames[strings.ToLower(listName)] = t
	return parseType(t.name, false).known || t.name == "coil" || t.name == "discrete"
}

func (s *settings) namesType(cell string) bool {
	_, found := s.typeNames[strings.ToLower(cell)]
	return found
}

func cutAtLastEquals(text string) (before, after string) {
	at := strings.LastIndexByte(text, '=')
	return csvfile.Clean(text[:max(at, 0)]), csvfile.Clean(text[at+1:])
}
