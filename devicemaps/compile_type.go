package devicemaps

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// withType lays a point over the named types that it builds on, and returns
// the base type's name, which is empty after a mistake.
func (c *compiler) withType(node *yamlfile.Node) (*yamlfile.Node, string) {
	written := node.Get("type")
	for depth := 0; c.fits(node); depth++ {
		name := cmp.Or(strings.ToLower(written.Text()), "u16")
		template := c.file.Node.Get("types").Get(name)
		switch base := slices.Contains(typeNames, name); {
		case base && node.Has("command"): // never read, so the defaults for reading do not apply
			return node, name
		case base:
			node = node.Over(template)
			c.fits(template)
			return node, name
		case template == nil:
			c.Addf(written.Place, "unknown type %.60q%s", written.Text(), c.suggestType(name))
			return node, ""
		case depth == maxTypeDepth:
			c.Addf(node.Place, "the type %.60q is built on itself, or on more than %d others", node.Get("type").Text(), maxTypeDepth)
			return node, ""
		}
		node, written = node.Over(template), template.Get("type")
	}
	return node, ""
}

// fits counts a node's values, and reports whether the map is still within maxValues.
func (c *compiler) fits(node *yamlfile.Node) bool {
	if c.values <= maxValues {
		if c.values += node.Size(); c.values > maxValues {
			c.Addf(c.file.At("points"), "more than the limit of %d values, counting each use of a type", maxValues)
		}
	}
	return c.values <= maxValues
}

var vendorTypes = strings.NewReplacer("uint", "u", "int", "s", "i", "s", "float", "f", "double", "f64", "real", "f32", "dword", "u32", "word", "u16", "string", "string", "time", "time")

func (c *compiler) suggestType(name string) string {
	if c.Full() {
		return ""
	}
	if spelled := vendorTypes.Replace(name); slices.Contains(typeNames, spelled) {
		name = spelled
	} else if name == "float" {
		name = "f32"
	}
	return yamlfile.Suggest(name, slices.Concat(typeNames, slices.Sorted(maps.Keys(c.file.Types))))
}
