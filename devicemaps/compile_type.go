package devicemaps

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// typeResolver fills in the map's named `types`.
type typeResolver struct {
	*yamlfile.Problems
	file *mapFile
	// values counts towards maxValues.
	values int
}

// resolve lays a point over the named types that it builds on, and returns the base type unless there is a mistake.
func (r *typeResolver) resolve(node *yamlfile.Node) (_ *yamlfile.Node, base Type, known bool) {
	written := node.Get("type")
	var used []string
	for r.count(node) {
		name := cmp.Or(strings.ToLower(written.Text()), "u16")
		template := r.file.Node.Get("types").Get(name)
		// A map's own type goes before a base type or a spelling of the same name, and may build on that.
		base, known = ParseType(name)
		if known && (template == nil || holdsDefaults(name) || slices.Contains(used, name)) {
			// a command is never read, so the defaults for reading do not apply
			if !holdsDefaults(base.String()) || node.Has("command") {
				return node, base, true
			}
			defaults := r.file.Node.Get("types").Get(base.String())
			r.count(defaults)
			return node.Over(defaults), base, true
		}
		if template == nil {
			r.Addf(written.Place, "unknown type %.60q%s", written.Text(), r.suggest(name))
			break
		} else if len(used) == maxTypeDepth {
			r.Addf(node.Place, "the type %.60q is built on itself, or on more than %d others", node.Get("type").Text(),
				maxTypeDepth)
			break
		}
		node, written, used = node.Over(template), template.Get("type"), append(used, name)
	}
	return node, U16, false
}

// holdsDefaults reports whether an entry of `types` with this name holds a base type's defaults without saying so.
// That is so for the base types up to Time. Released maps may use the later names for types of their own.
func holdsDefaults(name string) bool {
	t, ok := ParseType(name)
	return ok && t <= Time && t.String() == strings.ToLower(name)
}

// count adds up a node's values, and reports whether the map is still within maxValues.
func (r *typeResolver) count(node *yamlfile.Node) bool {
	if !r.overLimit() {
		r.values += node.Size()
		if r.overLimit() {
			r.Addf(r.file.At("points"), "more than the limit of %d values, counting each use of a type", maxValues)
		}
	}
	return !r.overLimit()
}

func (r *typeResolver) overLimit() bool { return r.values > maxValues }

// vagueTypes differ in width or sign between vendors.
var vagueTypes = []string{"int", "integer", "uint", "sint", "signed", "unsigned", "long", "ulong"}

func (r *typeResolver) suggest(name string) string {
	if r.Full() {
		return ""
	}
	if slices.Contains(vagueTypes, name) {
		return "; vendors mean different things by that, so give its sign and width, as in u16, s16, u32 or s32"
	}
	names := slices.Sorted(maps.Keys(r.file.Types))
	for t := range types {
		names = append(names, types[t].name)
	}
	for t := range types {
		names = append(names, strings.Fields(types[t].spellings)...)
	}
	return cmp.Or(yamlfile.Suggest(name, names), "; use one such as u16, s16, u32, s32, f32, bool or string")
}
