package yamlfile

import (
	"regexp"
	"strings"
)

var variable = regexp.MustCompile(`\$?\$\{([^}]*)(\}?)`)

// Expand replaces ${NAME} and ${NAME:-default} in every value; $${ is a plain ${.
// It works on parsed values, so a variable's text can never become structure.
func (n *Node) Expand(lookup func(name string) (string, bool), problems *Problems) {
	for _, item := range n.items {
		item.Expand(lookup, problems)
	}
	if !strings.Contains(n.text, "${") {
		return
	}
	n.text = variable.ReplaceAllStringFunc(n.text, func(written string) string {
		if strings.HasPrefix(written, "$$") {
			return written[1:]
		}
		match := variable.FindStringSubmatch(written)
		name, fallback, hasFallback := strings.Cut(match[1], ":-")
		value, set := lookup(name)
		switch {
		case match[2] == "":
			n.faulty = true
			problems.Addf(n.Place, "${ has no closing }; write $${ for a plain ${")
		case value == "" && hasFallback:
			return fallback
		case !set:
			n.faulty = true
			problems.Addf(n.Place, "the environment variable %q is not set; set it, or give a default as ${NAME:-default}", name)
		}
		n.private = true
		return value
	})
}

// expanded returns a copy of a single value with its variables replaced. The copy is faulty if one is not set.
func (n *Node) expanded(lookup func(name string) (string, bool)) *Node {
	value := &Node{Place: n.Place, kind: n.kind, text: n.text}
	value.Expand(lookup, new(Problems))
	return value
}
