package yamlfile

import (
	"fmt"
	"net/url"
	"reflect"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

const hidden = "(hidden)"

var (
	secretVariable = regexp.MustCompile(`(?i)pass|token|secret|key|credential`)
	// secretText matches a login in a URL, and a key or certificate that was pasted in place of its path.
	secretText = regexp.MustCompile(`(?s)://.*@|-----BEGIN`)
)

// Print writes a node that Decode reads into T as YAML, with each value's place as a comment. It hides the values of
// ",secret" keys. It also hides unknown keys and values of the wrong shape, since a mistyped secret ends up there.
func Print[T any](n *Node, lookup func(name string) (string, bool)) (string, error) {
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if err := encoder.Encode(printer{lookup}.value(n, field{typ: reflect.TypeFor[T]()})); err != nil {
		return "", err
	}
	err := encoder.Close()
	return text.String(), err
}

type printer struct {
	lookup func(string) (string, bool)
}

func (p printer) value(n *Node, f field) *yaml.Node {
	printed := &yaml.Node{Kind: yaml.ScalarNode, Value: hidden, LineComment: fmt.Sprint(n.Place)}
	switch {
	case n.kind == null:
		printed.Value = "null"
	case n.kind == scalar && f.typ != nil && mergedKind(f.typ) == null:
		return p.scalar(n, f)
	case n.kind == list && entryType(f.typ) != nil:
		printed.Kind = yaml.SequenceNode
		f.typ = entryType(f.typ)
		for _, item := range n.items {
			printed.Content = append(printed.Content, p.value(longForm(item, f.typ), f))
		}
	case n.kind == mapping && mergedKind(f.typ) == mapping:
		printed.Kind = yaml.MappingNode
		for i, key := range n.keys {
			child := fieldAt(f.typ, key)
			if child.typ == nil {
				child.name = "(unknown key)"
			}
			printed.Content = append(printed.Content, printedText(child.name), p.value(n.items[i], child))
		}
	}
	if len(printed.Content) > 0 {
		printed.LineComment = ""
	} else if printed.Kind != yaml.ScalarNode {
		printed.Style = yaml.FlowStyle
	}
	return printed
}

func (p printer) scalar(n *Node, f field) *yaml.Node {
	value := n.expanded(p.lookup)
	text, origin := value.text, fmt.Sprint(n.Place)
	isSecret := f.secret || secretText.MatchString(text)
	for _, match := range variable.FindAllStringSubmatch(n.text, -1) {
		if name, _, _ := strings.Cut(match[1], ":-"); match[2] != "" && !strings.HasPrefix(match[0], "$$") {
			origin += ", from ${" + escapeControls(name) + "}"
			isSecret = isSecret || secretVariable.MatchString(name)
		}
	}
	switch {
	case value.faulty:
		text = "(not set)"
	case f.secret && strings.HasSuffix(f.name, "url"):
		text = serverOnly(text)
	case isSecret:
		text = hidden
	}
	printed := printedText(text)
	printed.LineComment = origin
	return printed
}

// printedText is quoted where YAML would read it as something else than this text.
func printedText(text string) *yaml.Node {
	printed := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	if printed.ShortTag() == "!!null" || strings.ContainsFunc(text, isControl) {
		printed.Style = yaml.DoubleQuotedStyle
	}
	return printed
}

// serverOnly keeps a URL's scheme, host and port. Its login, path and query can be secrets.
func serverOnly(text string) string {
	parsed, err := url.Parse(text)
	if err != nil || parsed.Host == "" {
		return hidden
	}
	rest := parsed.Path + parsed.RawQuery + parsed.Fragment
	server := parsed.Scheme + "://" + parsed.Host
	switch {
	case strings.Contains(rest, "@"): // a slash in the password has ended the host early
		return hidden
	case rest == "" || rest == "/":
		return server + rest
	}
	return server + "/" + hidden
}
