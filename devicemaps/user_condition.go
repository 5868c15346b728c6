package devicemaps

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// Condition compiles a condition on the map's points, written as in a map's `when`.
// It may also name a computed point, such as lockout, and give a code by its text.
func (m *Map) Condition(written map[string][]string) (Condition, error) {
	var problems yamlfile.Problems
	in := scope{Problems: &problems, points: map[string]*Point{}}
	for _, p := range m.Points {
		asPolled := *p
		asPolled.Derived = false
		in.points[p.Name] = &asPolled
	}
	numbered := conditionFile{}
	for name, values := range written {
		numbered[name] = withCodes(values, m.Point(name))
	}
	condition := in.condition(numbered, yamlfile.Place{})
	if len(problems) > 0 {
		return nil, errors.New(problems[0].Text)
	}
	for i := range condition {
		condition[i].Point = m.Point(condition[i].Name)
	}
	return condition, nil
}

// withCodes replaces each value that is a text of the point with the codes that have this text. p may be nil.
func withCodes(values []string, p *Point) (numbered []string) {
	if p == nil || p.Kind != KindInteger {
		return values
	}
	for _, value := range values {
		text, negated := strings.CutPrefix(value, "not ")
		var codes []string
		for _, code := range slices.Sorted(maps.Keys(p.Texts)) {
			if strings.EqualFold(p.Texts[code], text) {
				codes = append(codes, strconv.FormatInt(code, 10))
			}
		}
		if _, err := yamlfile.ParseInt(text); err == nil || codes == nil {
			codes = []string{text}
		}
		if negated {
			codes[0] = "not " + codes[0]
		}
		numbered = append(numbered, codes...)
	}
	return numbered
}
