package config

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"modbus-collector/internal/base/naming"
)

const (
	longestTitle = 60
	longestTag   = 100
	mostTags     = 16
)

// reservedTags are the collector's own, or InfluxDB's.
var reservedTags = []string{"site", "device", "map", "kind", "time"}

func (d deviceBuilder) title() {
	d.Title = loadTitle(d.checker, d.written.Source)
	if d.Title != "" {
		if first, taken := d.claim("title "+d.Title, d.written.At("title")); taken {
			d.warnf("%s: the device at %s has the same title, so messages cannot tell them apart", d.written.At("title"), first)
		}
	}
}

func (d deviceBuilder) tags() {
	d.written.Node.Get("tags").FoldText(&d.Problems)
	if len(d.written.Tags) > mostTags {
		d.Addf(d.written.At("tags"), "more than the limit of %d tags", mostTags)
		return
	}
	for _, name := range slices.Sorted(maps.Keys(d.written.Tags)) {
		at, value := d.written.At("tags", name), d.written.Node.Get("tags").Get(name).Text()
		switch {
		case !naming.IsColumn(name):
			d.Addf(at, "tag name %.60q: use up to 64 ASCII letters, digits and underscores, starting with a letter", name)
		case slices.Contains(reservedTags, strings.ToLower(name)):
			d.Addf(at, "the tag %s is the collector's own; choose another name", name)
		case value == "" || utf8.RuneCountInString(value) > longestTag || strings.ContainsAny(value, `\"`):
			d.Addf(at, `the tag %s needs a value of 1 to %d characters, without \ or ", which InfluxDB does not keep`, name,
				longestTag)
		}
		if d.Tags == nil {
			d.Tags = map[string]string{}
		}
		d.Tags[name] = value
	}
}
