package yamlfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	maxFileSize = 2 << 20
	maxDepth    = 20
	maxValues   = 250_000 // after aliases are expanded
	maxKeys     = 2_000   // in one section
)

var pastedIndent = regexp.MustCompile(`(?m)^ *\x{a0}`)

// Read parses the file at path, as Parse does.
func Read(path string, problems *Problems) *Node {
	file, err := os.Open(path)
	var data []byte
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxFileSize+1))
	}
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		problems.Addf(Place{File: path}, "cannot read the file: %v", err)
		return nil
	}
	return Parse(path, data, problems)
}

// Parse reads one YAML document in UTF-8, UTF-16 or Windows-1252. It returns nil if the text
// is too broken to look for further mistakes in.
func Parse(name string, data []byte, problems *Problems) *Node {
	if len(data) > maxFileSize {
		problems.Addf(Place{File: name}, "the file is larger than the limit of %d MiB", maxFileSize>>20)
		return nil
	}
	data = toUTF8(data)
	if line, bad := firstBadByte(data); line > 0 {
		problems.Addf(Place{name, line}, "byte 0x%02X is not UTF-8 text; save the file as UTF-8", bad)
		return nil
	}
	// To YAML these are letters, so a key indented with them would land in another section.
	if at := pastedIndent.FindIndex(data); at != nil {
		problems.Addf(Place{name, 1 + bytes.Count(data[:at[0]], []byte("\n"))}, noBreakSpace)
		return nil
	}
	var first, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	err := decoder.Decode(&first)
	if errors.Is(err, io.EOF) {
		problems.Addf(Place{name, 1}, "the file is empty")
		return nil
	}
	for err == nil {
		err = decoder.Decode(&second)
		if err == nil && second.Content[0].Tag != "!!null" {
			problems.Addf(Place{name, second.Line}, "a second YAML document starts here; remove the ---")
			return nil
		}
	}
	if !errors.Is(err, io.EOF) {
		*problems = append(*problems, syntaxProblem(name, data, err))
		return nil
	}
	c := converter{file: name, problems: problems}
	root := c.convert(first.Content[0], 0)
	if c.gaveUp {
		return nil
	}
	return root
}

func toUTF8(data []byte) []byte {
	order := unicode.LittleEndian
	switch {
	case len(data) < 2:
		return data
	case data[0] == 0xFF && data[1] == 0xFE, data[0] != 0 && data[1] == 0:
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0:
		order = unicode.BigEndian
	case isWindows1252(data):
		if text, err := charmap.Windows1252.NewDecoder().Bytes(data); err == nil &&
			!bytes.ContainsRune(text, utf8.RuneError) {
			return text
		}
		return data
	default:
		return bytes.TrimLeft(data, "\uFEFF")
	}
	if text, err := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err == nil {
		return text
	}
	return data
}

// isWindows1252 reports whether text looks as Notepad saves it as "ANSI" in western countries. It does not
// if it also holds UTF-8, which would be garbled, or a run of high letters, as Cyrillic and Greek code pages give.
func isWindows1252(data []byte) bool {
	const longestRun = 3
	high, run := false, 0
	for i, b := range data {
		if _, size := utf8.DecodeRune(data[i:]); size > 1 {
			return false
		}
		high, run = high || b >= 0x80, run+1
		if b < 0xC0 {
			run = 0
		} else if run > longestRun {
			return false
		}
	}
	return high
}

func firstBadByte(data []byte) (line int, bad byte) {
	for i := 0; i < len(data); {
		r, size := utf8.DecodeRune(data[i:])
		if r == utf8.RuneError && size == 1 ||
			(r < ' ' || r >= 0x7F && r < 0xA0) && !strings.ContainsRune("\t\r\n\u0085", r) {
			return 1 + bytes.Count(data[:i], []byte("\n")), data[i]
		}
		i += size
	}
	return 0, 0
}

// converter expands aliases and merge keys within the limits.
type converter struct {
	file     string
	problems *Problems
	values   int
	gaveUp   bool
}

func (c *converter) giveUp(at Place, format string, limit int) {
	if !c.gaveUp {
		c.problems.Addf(at, format, limit)
	}
	c.gaveUp = true
}

func (c *converter) convert(from *yaml.Node, depth int) *Node {
	node := &Node{Place: Place{c.file, from.Line}}
	c.values++
	if c.values > maxValues {
		c.giveUp(node.Place, "more than the limit of %d values, counting aliases", maxValues)
	}
	if depth > maxDepth {
		c.giveUp(node.Place, "nested deeper than the limit of %d levels", maxDepth)
	}
	if c.gaveUp {
		return node
	}
	switch from.Kind {
	case yaml.AliasNode:
		return c.convert(from.Alias, depth+1)
	case yaml.SequenceNode:
		node.kind = list
		for _, item := range from.Content {
			node.items = append(node.items, c.convert(item, depth+1))
		}
	case yaml.MappingNode:
		return c.convertMapping(node, from.Content, depth)
	default:
		if from.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(from.Tag, "!!") {
			node.faulty = true
			c.problems.Addf(node.Place, "a value that starts with ! is a YAML tag; put the value in quotes")
		}
		if from.Tag != "!!null" {
			node.kind, node.text = scalar, from.Value
		}
		node.spelledNull = node.kind == null && from.Value != ""
	}
	return node
}

func (c *converter) convertMapping(node *Node, pairs []*yaml.Node, depth int) *Node {
	node.kind = mapping
	if len(pairs)/2 > maxKeys {
		c.giveUp(node.Place, "more than the limit of %d keys in one section", maxKeys)
		return node
	}
	var bases []*Node
	written := map[string]*Node{}
	add := func(key, value *Node) {
		written[key.id] = key
		node.keys, node.items = append(node.keys, key), append(node.items, value)
	}
	for i := 0; i+1 < len(pairs); i += 2 {
		key, value := c.convert(pairs[i], depth+1), c.convert(pairs[i+1], depth+1)
		key.id = keyID(key.text)
		switch merge := pairs[i].Tag == "!!merge"; {
		case c.gaveUp:
			return node
		case merge && value.kind == mapping:
			bases = append(bases, value)
		case merge && value.kind == list:
			bases = append(bases, value.items...)
		case written[key.id] != nil:
			c.problems.Addf(key.Place, "the key %.60q is already on line %d; keep one", key.text, written[key.id].Line)
		default:
			value.Place = key.Place
			add(key, value)
		}
	}
	// As YAML has it, a merged key counts only where the section lacks it.
	for _, base := range bases {
		for i, key := range base.keys {
			if written[key.id] == nil {
				add(key, base.items[i])
			}
		}
	}
	if len(node.keys) > maxKeys {
		c.giveUp(node.Place, "more than the limit of %d keys in one section", maxKeys)
	}
	return node
}
