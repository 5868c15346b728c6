package yamlfile

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/knadh/koanf/v2"
)

// Merge lays files that Decode reads into T over one another, the last on top. Every value keeps its place.
//
// Sections merge by key, and lists whose entries have a `name` merge by that name. All else is replaced.
// A section or list that is left empty changes nothing, and one that is written as null is removed.
func Merge[T any](layers []*Node, problems *Problems) *Node {
	m := merger{problems: problems, latest: map[string]int{}, namesakes: map[string]namesakes{}}
	merged := koanf.New(pathSeparator)
	for _, layer := range layers {
		tree := branch{}
		m.add(tree, "", "root", nil, layer, reflect.TypeFor[T]())
		if err := merged.Load(provider(tree), nil); err != nil {
			problems.Addf(layer.Place, "%v", err)
		}
	}
	return m.node(merged.Get("root"))
}

// branch is a section, or a list of named entries, as koanf merges it. A value is another branch or the index of
// a part: koanf copies what it holds, and a copy of a Node would lose its unexported fields.
type branch = map[string]any

const (
	// selfKey holds the part of the branch itself.
	selfKey       = "self"
	pathSeparator = "\x00"
)

type provider branch

func (p provider) Read() (map[string]any, error) { return p, nil }
func (p provider) ReadBytes() ([]byte, error)    { return nil, errors.ErrUnsupported }

// part is a value of one layer.
type part struct {
	key, node *Node
	// order is the index of the first part at its path, so that an override does not move an entry.
	order              int
	removed, malformed bool
}

// namesakes are the entries of one name in one layer's list.
type namesakes struct {
	first Place
	count int
}

type merger struct {
	problems *Problems
	parts    []part
	// latest and namesakes are by path.
	latest    map[string]int
	namesakes map[string]namesakes
}

// add puts a value of type t into a branch. t is nil for an unknown key.
func (m *merger) add(into branch, parentPath, id string, key, n *Node, t reflect.Type) {
	path := parentPath + pathSeparator + id
	n = longForm(n, t)
	merges := mergedKind(t)
	p := part{key: key, node: n, order: len(m.parts), malformed: merges != null && n.kind != merges && n.kind != null}
	if i, found := m.latest[path]; found {
		beneath := m.parts[i]
		// A malformed value stays on top, so that Decode reports it.
		if beneath.malformed || merges != null && n.kind == null && !n.spelledNull {
			return
		}
		p.order = beneath.order
		p.removed = merges != null && n.kind == null
		if n.Line == 0 && n.kind == mapping {
			n.Place = beneath.node.Place // a file is a better place for a section than a variable
		}
	}
	m.latest[path] = len(m.parts)
	into[id] = len(m.parts)
	m.parts = append(m.parts, p)
	if merges == null || n.kind != merges || n.kind == list && len(n.items) == 0 {
		return
	}
	children := branch{selfKey: into[id]}
	into[id] = children
	if n.kind == list {
		m.addEntries(children, path, n.items, indirect(t).Elem())
		return
	}
	for i, key := range n.keys {
		m.add(children, path, "key "+key.id, key, n.items[i], fieldAt(t, key).typ)
	}
}

func (m *merger) addEntries(into branch, path string, entries []*Node, t reflect.Type) {
	here := map[string]namesakes{}
	for _, entry := range entries {
		name := strings.ToLower(entry.Get("name").Text())
		same := here[name]
		here[name] = namesakes{cmp.Or(same.first, entry.Place), same.count + 1}
		id := "name " + name
		if name == "" || same.count > 0 {
			id = fmt.Sprint("entry ", len(m.parts))
		}
		m.add(into, path, id, nil, entry, t)
	}
	delete(here, "")
	for name, same := range here {
		beneath, found := m.namesakes[path+pathSeparator+name]
		if found && beneath.count > 1 {
			m.problems.Addf(same.first, "%d entries are named %.70q, the first in %s; to change one, give each its own name",
				beneath.count, name, beneath.first)
		}
		m.namesakes[path+pathSeparator+name] = same
	}
}

// partOf returns the part that a value of a branch stands for.
func (m *merger) partOf(value any) part {
	if children, isBranch := value.(branch); isBranch {
		value = children[selfKey]
	}
	return m.parts[value.(int)]
}

// node turns a value of a branch back into a Node.
func (m *merger) node(value any) *Node {
	written := m.partOf(value).node
	children, isBranch := value.(branch)
	if !isBranch {
		return written
	}
	var kept []any
	for id, child := range children {
		if id != selfKey && !m.partOf(child).removed {
			kept = append(kept, child)
		}
	}
	slices.SortFunc(kept, func(a, b any) int { return m.partOf(a).order - m.partOf(b).order })
	merged := &Node{Place: written.Place, kind: written.kind}
	for _, child := range kept {
		merged.items = append(merged.items, m.node(child))
		if merged.kind == mapping {
			merged.keys = append(merged.keys, m.partOf(child).key)
		}
	}
	return merged
}

// mergedKind returns how a type is written if its parts merge one by one, and null if it is replaced whole.
func mergedKind(t reflect.Type) kind {
	t = indirect(t)
	switch {
	case t == nil:
		return null
	case isSection(t) || t.Kind() == reflect.Map:
		return mapping
	case t.Kind() == reflect.Slice && fieldNamed(t.Elem(), "name").typ != nil:
		return list
	}
	return null
}

// longForm spells out a single value that stands for a section or a list, so that it merges like one.
func longForm(n *Node, t reflect.Type) *Node {
	if n.kind != scalar || n.text == "" {
		return n
	}
	isOn, err := parseBool(n.text)
	isSwitch := err == nil
	if isSwitch && !isOn && mergedKind(t) == list {
		return &Node{Place: n.Place, kind: list}
	}
	var key string
	for _, f := range sectionFields(t) {
		if f.isSwitch && isSwitch || f.short && key == "" {
			key = f.name
		}
	}
	if key == "" {
		return n
	}
	return &Node{
		Place: n.Place, kind: mapping, keys: []*Node{{Place: n.Place, kind: scalar, text: key, id: key}}, items: []*Node{n},
	}
}
