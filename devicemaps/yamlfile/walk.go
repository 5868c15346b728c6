package yamlfile

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// walk visits n and every key and value below it.
func (n *Node) walk(visit func(*Node)) {
	if n == nil {
		return
	}
	visit(n)
	for _, key := range n.keys {
		key.walk(visit)
	}
	for _, item := range n.items {
		item.walk(visit)
	}
}

// Size counts the keys and values in n.
func (n *Node) Size() (size int) {
	n.walk(func(*Node) { size++ })
	return size
}

// Digest changes with the keys and values in n, but not with comments or layout.
func (n *Node) Digest() string {
	hash := sha256.New()
	n.walk(func(n *Node) { fmt.Fprintf(hash, "%d %d %q\n", n.kind, len(n.items), n.text) })
	return hex.EncodeToString(hash.Sum(nil))
}

// FoldText makes every value one line with single spaces, and refuses control
// characters in keys and values, so that all of them are safe to print.
func (n *Node) FoldText(problems *Problems) {
	n.walk(func(n *Node) {
		if n.id == "" {
			n.text = strings.Join(strings.Fields(n.text), " ")
		}
		for _, r := range n.text {
			if isControl(r) {
				problems.Addf(n.Place, "the text holds the control character %U; remove it", r)
				n.faulty = true
				break
			}
		}
	})
}

// WithoutEntries returns a mapping whose list at key lacks those names, and the entries that have them.
func (n *Node) WithoutEntries(key string, names map[string]bool) *Node {
	i := n.find(key)
	if i < 0 || n.items[i].kind != list {
		return n
	}
	rest, entries := *n, *n.items[i]
	entries.items = slices.DeleteFunc(slices.Clone(entries.items), func(e *Node) bool {
		return names[e.Get("name").Text()] || names[e.Text()]
	})
	rest.items = slices.Clone(n.items)
	rest.items[i] = &entries
	return &rest
}

// isControl reports whether a terminal could take r for a command, or reorder the line because of it.
func isControl(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }

func escapeControls(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		if isControl(r) {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
