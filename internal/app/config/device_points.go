package config

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
)

var tiers = map[string]devicemaps.Tier{
	"fast": devicemaps.Fast, "medium": devicemaps.Medium, "slow": devicemaps.Slow, "constant": devicemaps.Constant,
}

func (d deviceBuilder) writable() {
	for _, w := range d.written.Writable {
		p := d.Map.Point(w.Point)
		switch _, repeated := d.Writable[w.Point]; {
		case w.Point == "":
			continue
		case p == nil:
			d.Addf(w.At(), "writable: the map %s has no point %.60q%s", d.Map.Name, w.Point,
				yamlfile.Suggest(w.Point, d.Map.PointNames()))
		case !p.Writable:
			d.Addf(w.At(), "writable: %s is read-only on the device", p.Name)
		case repeated:
			d.Addf(w.At(), "writable: %s is listed twice", p.Name)
		case w.Min == nil && w.Node.Get("min") != nil || w.Max == nil && w.Node.Get("max") != nil:
			d.Addf(w.At(), "writable: min or max has no value; give one, or leave the key out")
		case w.Min != nil && w.Max != nil && *w.Min > *w.Max:
			d.Addf(w.At("min"), "writable: min is above max")
		case (w.Min != nil || w.Max != nil) && (p.Kind > devicemaps.KindInteger || p.Command != nil):
			d.Addf(w.At(), "writable: %s is no number, and takes no min or max", p.Name)
		}
		if d.Writable == nil {
			d.Writable = map[string]collector.Bounds{}
		}
		d.Writable[w.Point] = collector.Bounds{Min: w.Min, Max: w.Max}
	}
}

// matching returns the points that a name or a pattern stands for.
func (d deviceBuilder) matching(key, pattern string, at yamlfile.Place) (points []*devicemaps.Point) {
	m := d.Map
	for _, p := range m.Points {
		if matches, _ := path.Match(pattern, p.Name); matches && p.Command == nil {
			points = append(points, p)
		}
	}
	if points == nil {
		d.Addf(at, "%s: the map %s has no point %.60q%s", key, m.Name, pattern, yamlfile.Suggest(pattern, m.PointNames()))
	}
	return points
}

// lockoutNeeds reports whether lockouts could be missed, or reported wrongly, without the point.
func lockoutNeeds(m *devicemaps.Map, p *devicemaps.Point) bool {
	rule := m.Lockout
	return rule != nil &&
		(p.Derived && p.Computed == nil || p == rule.Counter || slices.Contains(rule.When.Points(), p) ||
			slices.Contains(rule.PrecededBy.Points(), p) ||
			p.Name == devicemaps.ErrorCode || p.Name == devicemaps.StartupCount && len(m.Histories) > 0 ||
			slices.ContainsFunc(m.Histories, func(h *devicemaps.History) bool { return h.Counter == p }))
}

// neededBy says what still needs a point when the excluded ones are gone, or returns "".
func neededBy(d *collector.Device, p *devicemaps.Point, excluded map[*devicemaps.Point]bool) string {
	if lockoutNeeds(d.Map, p) {
		return "seeing lockouts"
	}
	for _, other := range d.Map.Points {
		_, writable := d.Writable[other.Name]
		remote := d.Map.Remote
		switch {
		case writable && (other == p || slices.Contains(other.Follows, p) ||
			remote.Governs(other) && (p == remote.Mode || p == remote.Operation)):
			return "writing " + other.Name
		case !excluded[other] && slices.Contains(other.Follows, p):
			return other.Name
		}
	}
	return ""
}

// exclude keeps the points that are needed. To name one is a mistake; to match one with a pattern is not.
func (d deviceBuilder) exclude() {
	excluded := map[*devicemaps.Point]bool{}
	for _, pattern := range d.written.Exclude {
		for _, p := range d.matching("exclude", pattern, d.written.At("exclude")) {
			excluded[p] = true
		}
	}
	for _, p := range d.Map.Points {
		if !excluded[p] {
			continue
		}
		if need := neededBy(d.Device, p, excluded); need == "" {
			d.Exclude = append(d.Exclude, p.Name)
		} else if slices.Contains(d.written.Exclude, p.Name) {
			d.Addf(d.written.At("exclude"), "exclude: %s is needed for %s", p.Name, need)
		}
	}
	d.keepFollowedPoints()
	if len(excluded) > 0 && !slices.ContainsFunc(d.Points(), (*devicemaps.Point).Polled) {
		d.Addf(d.written.At("exclude"), "exclude: no point is left to read")
	}
}

// keepFollowedPoints takes back the exclusion of what a kept point follows, since that point would never get a value.
// To name one gets only a warning, so that an upgrade does not stop a running plant.
func (d deviceBuilder) keepFollowedPoints() {
	for _, p := range d.Points() {
		for _, followed := range p.Follows {
			i := slices.Index(d.Exclude, followed.Name)
			if i < 0 {
				continue
			}
			d.Exclude = slices.Delete(d.Exclude, i, i+1)
			if slices.Contains(d.written.Exclude, followed.Name) {
				d.warnf("%s: exclude: %s is read all the same, since %s needs it", d.written.At("exclude"), followed.Name, p.Name)
			}
		}
	}
}

func (d deviceBuilder) tiers() {
	// Patterns go first, so that a point's own name wins.
	patterns := slices.SortedFunc(maps.Keys(d.written.Tiers), func(a, b string) int {
		return cmp.Or(strings.Count(b, "*")-strings.Count(a, "*"), len(a)-len(b), strings.Compare(a, b))
	})
	for _, pattern := range patterns {
		at, tier := d.written.At("tiers", pattern), tiers[d.written.Tiers[pattern]]
		for _, p := range d.matching("tiers", pattern, at) {
			followed := slices.ContainsFunc(d.Map.Points, func(other *devicemaps.Point) bool {
				return slices.Contains(other.Follows, p)
			})
			refusal := ""
			switch {
			case p.Derived:
				refusal = "is worked out by the collector, and has no tier"
			case lockoutNeeds(d.Map, p) && tier > p.Tier:
				refusal = "cannot be made slower, since lockouts are seen by it"
			case followed && tier == devicemaps.Constant && p.Tier != tier:
				refusal = "cannot be made constant, since other points follow it"
			}
			if refusal != "" && pattern == p.Name {
				d.Addf(at, "tiers: %s %s", p.Name, refusal)
			} else if refusal == "" {
				if d.Tiers == nil {
					d.Tiers = map[string]devicemaps.Tier{}
				}
				d.Tiers[p.Name] = tier
			}
		}
	}
}
