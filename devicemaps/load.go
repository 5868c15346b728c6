package devicemaps

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

//go:embed *.yaml
var builtin embed.FS

const maxExtends = 8

// Names lists the built-in maps.
func Names() []string {
	entries, _ := builtin.ReadDir(".") // an embedded folder always reads
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	return names
}

// Load returns the built-in map of that name, or else the map in that file,
// relative to dir. Mistakes inside a file come as yamlfile.Problems.
func Load(nameOrPath, dir string) (*Map, error) {
	var l loader
	root, err := l.open(nameOrPath, dir)
	if err != nil {
		return nil, err
	}
	return l.finish(root)
}

// Parse returns the map written in data. The path names it in messages, and is
// where a file that it extends is looked for.
func Parse(path string, data []byte) (*Map, error) {
	l := loader{chain: []string{path}}
	return l.finish(l.extend(yamlfile.Parse(path, data, &l.problems), filepath.Dir(path)))
}

type loader struct {
	problems yamlfile.Problems
	chain    []string // the files being extended, the outermost first
	removed  []*yamlfile.Node
}

func (l *loader) open(nameOrPath, dir string) (*yamlfile.Node, error) {
	if name := strings.ToLower(nameOrPath); slices.Contains(Names(), name) {
		data, err := builtin.ReadFile(name + ".yaml")
		return l.extend(yamlfile.Parse("built-in map "+name, data, &l.problems), ""), err
	}
	path := filepath.FromSlash(strings.ReplaceAll(nameOrPath, `\`, "/"))
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	info, err := os.Stat(path)
	if err != nil && !strings.ContainsAny(nameOrPath, `/\`) && !strings.Contains(strings.ToLower(nameOrPath), ".y") {
		return nil, errors.New("there is no built-in map of that name" + yamlfile.Suggest(nameOrPath, Names()))
	} else if err != nil {
		return nil, errors.New("there is no file " + path)
	}
	for _, outer := range l.chain {
		if outerInfo, err := os.Stat(outer); err == nil && os.SameFile(info, outerInfo) {
			return nil, errors.New("the map extends itself: " + strings.Join(append(l.chain, path), " -> "))
		}
	}
	if len(l.chain) == maxExtends {
		return nil, errors.New("more than 8 maps extend one another")
	}
	l.chain = append(l.chain, path)
	return l.extend(yamlfile.Read(path, &l.problems), filepath.Dir(path)), nil
}

// extend lays a file over the one that it extends.
func (l *loader) extend(root *yamlfile.Node, dir string) *yamlfile.Node {
	extends := root.Get("extends")
	if remove := root.Get("remove"); remove.Text() != "" {
		l.removed = append(l.removed, remove)
	} else {
		l.removed = append(l.removed, remove.Items()...)
	}
	if extends.Text() == "" {
		return root
	}
	base, err := l.open(extends.Text(), dir)
	if err != nil {
		l.problems.Addf(extends.Place, "extends %q: %v", extends.Text(), err)
	}
	if base == nil {
		return nil
	}
	return root.Over(base.Without("name"))
}

func (l *loader) finish(root *yamlfile.Node) (*Map, error) {
	if root == nil {
		return nil, l.problems.Err()
	}
	var file mapFile
	yamlfile.Decode("the map", root, &file, &l.problems)
	for _, name := range l.removed {
		before := len(file.Points)
		file.Points = slices.DeleteFunc(file.Points, func(p *yamlfile.Node) bool { return p.Get("name").Text() == name.Text() })
		if len(file.Points) == before {
			l.problems.Addf(name.Place, "remove: there is no point %q", name.Text())
		}
	}
	m := compile(&file, &l.problems)
	if err := l.problems.Err(); err != nil {
		return nil, err
	}
	m.Digest = digest(m)
	return m, nil
}

func digest(m *Map) string {
	flat := *m
	flat.Remote = nil // its targets are keyed by pointer, which JSON cannot hold
	var targets []int64
	if m.Remote != nil {
		targets = []int64{int64(m.Remote.Mode.Index), m.Remote.Local, m.Remote.Remote}
		for _, p := range m.Points {
			if m.Remote.Governs(p) {
				targets = append(targets, int64(p.Index), m.Remote.Targets[p])
			}
		}
	}
	var replies []int64
	for _, r := range m.Timing.reply {
		replies = append(replies, int64(r.words), int64(r.after))
	}
	hash := sha256.New()
	// Every part is plain data with finite numbers, so it always encodes.
	_ = json.NewEncoder(hash).Encode(struct {
		Map              Map
		Readable         [4]Spans
		Replies, Targets []int64
	}{flat, m.Limits.readable, replies, targets})
	return hex.EncodeToString(hash.Sum(nil))
}
