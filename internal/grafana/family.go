package grafana

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"modbus-collector/devicemaps"
)

// family is all the built-in maps that share a measurement, and so a dashboard.
type family struct {
	measurement string
	maps        []*devicemaps.Map
}

type equipment struct{ burners, relays, regulators family }

func loadEquipment() (equipment, error) {
	all := equipment{
		family{measurement: "burner"}, family{measurement: "temperature_relay"}, family{measurement: "air_regulator"},
	}
	for _, name := range devicemaps.Names() {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			return all, err
		}
		for _, f := range []*family{&all.burners, &all.relays, &all.regulators} {
			if f.measurement == m.Measurement {
				f.maps = append(f.maps, m)
			}
		}
	}
	return all, nil
}

// point returns a point from the map that has the shortest title for it, which is the most general one.
func (f family) point(name string) *devicemaps.Point {
	var found *devicemaps.Point
	for _, m := range f.maps {
		if p := m.Point(name); p != nil && (found == nil || len(p.Title) < len(found.Title)) {
			found = p
		}
	}
	if found == nil {
		panic(fmt.Sprintf("no map of %s has the point %s", f.measurement, name))
	}
	return found
}

// names lists the points that pass a test in any of the maps.
func (f family) names(wanted func(*devicemaps.Point) bool) []string {
	var names []string
	for _, m := range f.maps {
		for _, p := range m.Points {
			if wanted(p) && !slices.Contains(names, p.Name) {
				names = append(names, p.Name)
			}
		}
	}
	return names
}

func (f family) matching(pattern string) []string {
	name := regexp.MustCompile("^(" + pattern + ")$")
	return f.names(func(p *devicemaps.Point) bool { return name.MatchString(p.Name) })
}

// bitsBeside lists the bits that share a register with the named one.
func (f family) bitsBeside(name string) []string {
	beside := f.point(name)
	return f.names(func(p *devicemaps.Point) bool {
		return p.Kind == devicemaps.KindBool && !p.Derived && p.Table == beside.Table && p.Address == beside.Address
	})
}

func (f family) eventRules(wanted func(devicemaps.EventRule) bool) []devicemaps.EventRule {
	var rules []devicemaps.EventRule
	for _, m := range f.maps {
		for _, rule := range m.Events {
			if wanted(rule) {
				rules = append(rules, rule)
			}
		}
	}
	return rules
}

// dialect is a set of maps that agree on what a point's numbers mean.
type dialect struct {
	// names are those of the maps, and filter the InfluxQL condition that picks their devices.
	names  []string
	filter string
	// first and point are nil in the dialect of plain numbers.
	first *devicemaps.Map
	point *devicemaps.Point
}

// dialects splits the family by a point's texts. The last takes all other maps, a user's own too, and names nothing.
func (f family) dialects(name string) []dialect {
	var dialects []dialect
	var named []string
	for _, m := range f.maps {
		p := m.Point(name)
		if p == nil || len(p.Texts) == 0 && !p.Hex {
			continue
		}
		i := slices.IndexFunc(dialects, func(d dialect) bool {
			return d.point.Hex == p.Hex && maps.Equal(d.point.Texts, p.Texts)
		})
		if i < 0 {
			i, dialects = len(dialects), append(dialects, dialect{first: m, point: p})
		}
		dialects[i].names, named = append(dialects[i].names, m.Name), append(named, m.Name)
	}
	for i := range dialects {
		dialects[i].filter = `"map" =~ ` + oneOf(dialects[i].names...)
	}
	return append(dialects, dialect{filter: `"map" !~ ` + oneOf(named...)})
}

func oneOf(names ...string) string {
	escaped := make([]string, len(names))
	for i, name := range names {
		escaped[i] = regexp.QuoteMeta(name)
	}
	return "/^(" + strings.Join(escaped, "|") + ")$/"
}
