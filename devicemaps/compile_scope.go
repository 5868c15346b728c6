package devicemaps

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// scope compiles references by name: to the points of a map, or to the fields of one history, and to the map's options.
type scope struct {
	*yamlfile.Problems
	points  map[string]*Point
	options []Option
}

func findOption(options []Option, name string) *Option {
	if i := slices.IndexFunc(options, func(o Option) bool { return strings.EqualFold(o.Name, name) }); i >= 0 {
		return &options[i]
	}
	return nil
}

// find returns the polled point that a key names, or nil if it names none.
func (s scope) find(name string, at yamlfile.Place) *Point {
	if name == "" {
		return nil
	}
	switch p := s.points[name]; {
	case p != nil && p.Polled():
		return p
	case p != nil:
		s.Addf(at, "%s is not read from the device, so nothing can build on it", name)
	case !s.Full():
		s.Addf(at, "there is no point %.60q%s", name, yamlfile.Suggest(name, slices.Sorted(maps.Keys(s.points))))
	}
	return nil
}

func (s scope) findAll(names []string, at yamlfile.Place) (points []*Point) {
	for _, name := range names {
		if p := s.find(name, at); p != nil {
			points = append(points, p)
		}
	}
	return points
}

var bitWords = map[string]string{"true": "1", "yes": "1", "on": "1", "false": "0", "no": "0", "off": "0"}

func (s scope) condition(written conditionFile, at yamlfile.Place) Condition {
	var condition Condition
	for _, name := range slices.Sorted(maps.Keys(written)) {
		term, option := Term{Name: name}, findOption(s.options, name)
		if option != nil {
			term.Name = option.Name
		} else {
			term.Point = s.find(name, at)
			if term.Point == nil {
				continue
			}
			if term.Point.Kind == KindFloat {
				s.Addf(at, "%s is a measured value; a condition takes codes, bits and texts", name)
				continue
			}
		}
		if len(written[name]) == 0 {
			s.Addf(at, "the condition on %s lists no value", name)
		}
		for i, text := range written[name] {
			if i == 0 && len(text) > 4 && strings.EqualFold(text[:4], "not ") {
				text, term.Not = text[4:], true
			}
			s.addValue(&term, option, text, at)
		}
		condition = append(condition, term)
	}
	return condition
}

func (s scope) addValue(term *Term, option *Option, text string, at yamlfile.Place) {
	switch {
	case s.Full():
	case option != nil:
		value, ok := option.Match(text)
		if !ok {
			s.Addf(at, "the option %s has no value %.60q%s", term.Name, text, yamlfile.Suggest(text, option.Values))
		}
		term.Patterns = append(term.Patterns, value)
	case term.Point.Kind == KindText:
		term.Patterns = append(term.Patterns, text)
	default:
		var span Span
		if err := span.UnmarshalText([]byte(cmp.Or(bitWords[strings.ToLower(text)], text))); err != nil {
			s.Addf(at, "%s %.60q: %v", term.Name, text, err)
		}
		term.Values = append(term.Values, span)
	}
}

// pointCondition compiles a condition that must look at the device.
func (s scope) pointCondition(written conditionFile, in yamlfile.Source, key string) Condition {
	at, before := in.At(key), len(*s.Problems)
	condition := s.condition(written, at)
	if len(condition.Points()) == 0 && len(*s.Problems) == before && !in.Bad(key) {
		s.Addf(at, "`%s` needs a condition on a point, as in {phase: 0}", key)
	}
	return condition
}

// optionalCondition compiles a condition that the map can do without. It is empty if it does not apply.
func (s scope) optionalCondition(written conditionFile, in yamlfile.Source, key string) Condition {
	if len(written) == 0 {
		return nil
	}
	before := len(*s.Problems)
	condition := s.pointCondition(written, in, key)
	if len(*s.Problems) > before && isBuiltin(in.At(key)) {
		*s.Problems = (*s.Problems)[:before]
		return nil
	}
	return condition
}
