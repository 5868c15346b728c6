package grafana

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// family is all the built-in maps that share a measurement, and so a dashboard.
type family struct {
	measurement string
	maps        []*devicemaps.Map
	// own are a config's other maps of that measurement, one for each name. They add texts, but no points.
	own []*devicemaps.Map
}

type equipment struct {
	burners, relays, regulators family
	// uncovered holds, for each map that needs a dashboard of its own, its devices.
	uncovered [][]*collector.Device
}

func loadEquipment(devices []*collector.Device) (*equipment, error) {
	all := &equipment{
		burners: family{measurement: "burner"}, relays: family{measurement: "temperature_relay"},
		regulators: family{measurement: "air_regulator"},
	}
	for _, name := range devicemaps.Names() {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			return nil, err
		}
		if f := all.familyOf(m); f != nil {
			f.maps = append(f.maps, m)
		}
	}
	for _, d := range devices {
		all.add(d)
	}
	return all, nil
}

func (all *equipment) familyOf(m *devicemaps.Map) *family {
	for _, f := range []*family{&all.burners, &all.relays, &all.regulators} {
		if f.measurement == m.Measurement {
			return f
		}
	}
	return nil
}

func (all *equipment) add(d *collector.Device) {
	if f := all.familyOf(d.Map); f != nil {
		builtIn := withName(f.maps, d.Map.Name)
		if withName(f.own, d.Map.Name) == nil && (builtIn == nil || builtIn.Digest != d.Map.Digest) {
			f.own = append(f.own, d.Map)
		}
		if builtIn != nil && slices.Equal(builtIn.PointNames(), d.Map.PointNames()) {
			return
		}
	}
	for i, others := range all.uncovered {
		if m := others[0].Map; m.Name == d.Map.Name && m.Measurement == d.Map.Measurement {
			all.uncovered[i] = append(others, d)
			return
		}
	}
	all.uncovered = append(all.uncovered, []*collector.Device{d})
}

func withName(all []*devicemaps.Map, name string) *devicemaps.Map {
	if i := slices.IndexFunc(all, func(m *devicemaps.Map) bool { return m.Name == name }); i >= 0 {
		return all[i]
	}
	return nil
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

// lockout is empty for a user's map that has no such rule.
func (d dialect) lockout() *devicemaps.LockoutRule {
	return cmp.Or(d.first.Lockout, &devicemaps.LockoutRule{})
}

// dialects splits the family by a point's texts. The last takes all other maps, and names nothing.
func (f family) dialects(name string) []dialect {
	var dialects []dialect
	var named []string
	replaced := func(m *devicemaps.Map) bool { return withName(f.own, m.Name) != nil }
	for _, m := range append(slices.DeleteFunc(slices.Clone(f.maps), replaced), f.own...) {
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
