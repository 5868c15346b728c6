package yamlfile

import (
	"slices"
	"strconv"
	"strings"
)

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

func (k kind) String() string {
	return [...]string{"nothing", "a single value", "a list", "keys with values"}[k]
}

// Node is a value in a file. A nil Node is an absent value; its methods are safe to call.
type Node struct {
	Place
	kind kind
	// private marks a value that came from the environment: messages never quote it.
	private bool
	// faulty marks a value whose mistake was already reported.
	faulty bool
	// spelledNull tells null or ~ from a key that is left empty.
	spelledNull bool
	// meant holds the keys of a mapping that were likely misspelt, which was already reported.
	meant []string
	text  string
	// id, of a key, is the same for all its spellings.
	id    string
	keys  []*Node // of a mapping
	items []*Node // of a list, or the values of a mapping
}

// Source, embedded in a struct, is filled by Decode with the node that the struct came from.
type Source struct{ Node *Node }

// At returns the place of a key, or of the struct itself if the key was not written.
func (s Source) At(path ...string) Place {
	node := s.Node
	for _, key := range path {
		child := node.Get(key)
		if child == nil {
			break
		}
		node = child
	}
	if node == nil {
		return Place{}
	}
	return node.Place
}

// Bad reports whether the key was misspelt or its value refused, so that checks which build on it can keep quiet.
func (s Source) Bad(key string) bool {
	node := s.Node.Get(key)
	return node != nil && node.faulty || s.Node != nil && (s.Node.faulty || slices.Contains(s.Node.meant, key))
}

// Has reports whether the key is there and not left empty.
func (n *Node) Has(key string) bool {
	node := n.Get(key)
	return node != nil && node.kind != null
}

// Text returns a single value as it was written.
func (n *Node) Text() string {
	if n == nil {
		return ""
	}
	return n.text
}

// Items returns the entries of a list.
func (n *Node) Items() []*Node {
	if n == nil || n.kind != list {
		return nil
	}
	return n.items
}

// Get returns the value of a key in any letter case.
func (n *Node) Get(key string) *Node {
	if i := n.find(key); i >= 0 {
		return n.items[i]
	}
	return nil
}

func (n *Node) find(key string) int {
	if n == nil {
		return -1
	}
	id := keyID(key)
	return slices.IndexFunc(n.keys, func(k *Node) bool { return k.id == id })
}

// keyID takes no notice of letter case, and makes 0x21 and 33 one key.
func keyID(key string) string {
	if strings.HasPrefix(key, "0") {
		if n, err := ParseInt(key); err == nil {
			return strconv.FormatInt(n, 10)
		}
	}
	return strings.ToLower(key)
}

// Set puts a single value at a path of keys, making the sections on the way.
// Messages never quote the value.
func (n *Node) Set(path []string, value string, at Place) {
	if n.kind != mapping {
		*n = Node{Place: at, kind: mapping}
	}
	i := n.find(path[0])
	if i < 0 {
		i = len(n.keys)
		n.keys = append(n.keys, &Node{Place: at, kind: scalar, text: path[0], id: keyID(path[0])})
		n.items = append(n.items, &Node{Place: at})
	}
	if len(path) == 1 {
		n.items[i] = &Node{Place: at, kind: scalar, text: value, private: true}
		return
	}
	n.items[i].Set(path[1:], value, at)
}

// Over returns n laid over base, as a map extends another; neither is changed.
// Keys merge at every depth,
// lists of entries with a `name` merge by that name, and all else is replaced.
// A key left empty removes the one beneath.
func (n *Node) Over(base *Node) *Node {
	if n == nil {
		return base
	}
	if base == nil || n.kind != base.kind {
		return n
	}
	merged := &Node{Place: n.Place, kind: n.kind, keys: slices.Clone(base.keys), items: slices.Clone(base.items)}
	switch {
	case n.kind == mapping:
		beneath := make(map[string]int, len(base.keys))
		for j, key := range base.keys {
			beneath[key.id] = j
		}
		for i, key := range n.keys {
			if j, ok := beneath[key.id]; ok {
				merged.items[j] = n.items[i].Over(base.items[j])
			} else {
				merged.keys, merged.items = append(merged.keys, key), append(merged.items, n.items[i])
			}
		}
	case n.kind == list && len(n.items) > 0 && len(base.items) > 0 && base.items[0].Has("name"):
		beneath := map[string]int{}
		for j, item := range base.items {
			beneath[item.Get("name").Text()] = j
		}
		for _, item := range n.items {
			name := item.Get("name").Text()
			if j, ok := beneath[name]; ok {
				merged.items[j] = item.Over(base.items[j])
				delete(beneath, name) // a second entry of that name is the author's mistake: keep it visible
			} else {
				merged.items = append(merged.items, item)
			}
		}
	default:
		return n
	}
	return merged
}

// Without returns a mapping less some of its keys.
func (n *Node) Without(keys ...string) *Node {
	if n == nil || n.kind != mapping {
		return n
	}
	rest := &Node{Place: n.Place, kind: mapping}
	for i, key := range n.keys {
		if !slices.Contains(keys, key.id) {
			rest.keys, rest.items = append(rest.keys, key), append(rest.items, n.items[i])
		}
	}
	return rest
}
