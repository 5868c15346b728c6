package yamlfile

import "reflect"

// Enabled returns n without the sections and list entries of T whose ",switch" key is false. It comes before Expand,
// so that what is switched off needs none of its variables.
func Enabled[T any](n *Node, lookup func(name string) (string, bool)) *Node {
	return enabled(n, reflect.TypeFor[T](), lookup)
}

// enabled returns nil if n itself is switched off.
func enabled(n *Node, t reflect.Type, lookup func(string) (string, bool)) *Node {
	if len(n.items) == 0 {
		return n
	}
	for _, f := range sectionFields(t) {
		if !f.isSwitch || !n.Has(f.name) {
			continue
		}
		// Decode reports a value that is neither true nor false.
		if isOn, err := parseBool(n.Get(f.name).expanded(lookup).text); err == nil && !isOn {
			return nil
		}
	}
	rest := &Node{Place: n.Place, kind: n.kind}
	for i, item := range n.items {
		itemType := entryType(t)
		if n.kind == mapping {
			itemType = fieldAt(t, n.keys[i]).typ
		}
		item = enabled(item, itemType, lookup)
		if item == nil {
			continue
		}
		rest.items = append(rest.items, item)
		if n.kind == mapping {
			rest.keys = append(rest.keys, n.keys[i])
		}
	}
	return rest
}
