package config

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/naming"
	"modbus-collector/internal/format/influxfield"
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
	d.Tags = loadTags(d.checker, d.written.Source, d.written.Tags, reservedTags)
}

// loadSiteTags also refuses the columns of the collector's health, since the site's tags go there too.
func loadSiteTags(c *checker, f *file) map[string]string {
	return loadTags(c, f.Source, f.Tags, slices.Concat(reservedTags, influxfield.HealthColumns()))
}

func loadTags(c *checker, section yamlfile.Source, written map[string]string, reserved []string) map[string]string {
	section.Node.Get("tags").FoldText(&c.Problems)
	if len(written) > mostTags {
		c.Addf(section.At("tags"), "more than the limit of %d tags", mostTags)
		return nil
	}
	var tags map[string]string
	for _, name := range slices.Sorted(maps.Keys(written)) {
		at, value := section.At("tags", name), section.Node.Get("tags").Get(name).Text()
		switch {
		case !naming.IsColumn(name):
			c.Addf(at, "tag name %.60q: use up to 64 ASCII letters, digits and underscores, starting with a letter", name)
		case slices.Contains(reserved, strings.ToLower(name)):
			c.Addf(at, "the tag %s is the collector's own; choose another name", name)
		case value == "" || utf8.RuneCountInString(value) > longestTag || strings.ContainsAny(value, `\"`):
			c.Addf(at, `the tag %s needs a value of 1 to %d characters, without \ or ", which InfluxDB does not keep`, name,
				longestTag)
		}
		if tags == nil {
			tags = map[string]string{}
		}
		tags[name] = value
	}
	return tags
}
