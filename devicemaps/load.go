package devicemaps

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

//go:embed *.yaml
var builtin embed.FS

const (
	maxExtends = 8
	// builtinPrefix starts the name of a built-in map's file in messages.
	builtinPrefix = "built-in map "
)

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
	l := loader{chain: []string{path}, sources: []Source{{Path: path}}}
	return l.finish(l.extend(yamlfile.Parse(path, data, &l.problems), filepath.Dir(path)))
}

type loader struct {
	problems yamlfile.Problems
	chain    []string // the files being extended, the outermost first
	sources  []Source
}

func (l *loader) open(nameOrPath, dir string) (*yamlfile.Node, error) {
	if name := strings.ToLower(nameOrPath); slices.Contains(Names(), name) {
		source := Source{name, true}
		l.sources = append(l.sources, source)
		data, err := source.Read()
		return l.extend(yamlfile.Parse(builtinPrefix+name, data, &l.problems), ""), err
	}
	path := resolve(nameOrPath, dir)
	info, err := os.Stat(path)
	if err != nil {
		return nil, notFound(nameOrPath, path, err)
	} else if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%q is not a plain file", path)
	}
	for _, outer := range l.chain {
		if outerInfo, err := os.Stat(outer); err == nil && os.SameFile(info, outerInfo) {
			return nil, errors.New("the map extends itself: " + strings.Join(append(l.chain, path), " -> "))
		}
	}
	if len(l.chain) == maxExtends {
		return nil, fmt.Errorf("more than the limit of %d files extend one another", maxExtends)
	}
	l.chain = append(l.chain, path)
	l.sources = append(l.sources, Source{Path: path})
	root := yamlfile.Read(path, &l.problems)
	if isRegisterList(path) && !root.Has("points") && !root.Has("extends") {
		return nil, errors.New("this is a register list, not a map; make a map from it with `collector import`")
	}
	return l.extend(root, filepath.Dir(path)), nil
}

func isRegisterList(path string) bool {
	return slices.Contains([]string{".csv", ".tsv", ".xlsx", ".xls", ".ods"}, strings.ToLower(filepath.Ext(path)))
}

// resolve takes a path with slashes of either kind.
func resolve(path, dir string) string {
	path = filepath.FromSlash(strings.ReplaceAll(path, `\`, "/"))
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func notFound(name, path string, err error) error {
	stem := strings.ToLower(strings.TrimSuffix(name, filepath.Ext(name)))
	_, withSuffix := os.Stat(path + ".yaml")
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("no permission to read %q", path)
	case withSuffix == nil:
		return fmt.Errorf("there is no such map; did you mean the file %q?", name+".yaml")
	case !strings.ContainsAny(name, `/\`) && !strings.Contains(strings.ToLower(name), ".y"):
		return errors.New("there is no built-in map of that name" + yamlfile.Suggest(name, Names()))
	case slices.Contains(Names(), stem):
		return fmt.Errorf("there is no file %q; the built-in map is plain %q", path, stem)
	}
	return fmt.Errorf("there is no file %q", path)
}

// extend lays a file over the one that it extends.
func (l *loader) extend(root *yamlfile.Node, dir string) *yamlfile.Node {
	extends := root.Get("extends")
	path := extends.Text() // a file's name may hold two spaces in a row
	root.FoldText(&l.problems)
	if path == "" {
		return root.Over(l.remove(root.Get("remove"), nil))
	}
	base, err := l.open(path, dir)
	if err != nil {
		l.problems.Addf(extends.Place, "extends %.200q: %v", path, err)
	}
	if base == nil {
		return nil
	}
	for key, usual := range map[string]string{"address_base": "0", "table": Holding.String()} {
		own, inherited := root.Get(key), cmp.Or(base.Get(key).Text(), usual)
		if own != nil && base.Has("points") && !strings.EqualFold(cmp.Or(own.Text(), usual), inherited) {
			l.problems.Addf(own.Place, "`%s` would move the points of the extended map, where it is %.60s; leave it out", key,
				inherited)
			root = root.Without(key)
		}
	}
	return root.Over(l.remove(root.Get("remove"), base.Without("name", "remove")))
}

// remove takes points out of the extended map, before the file's own are added, so that a name can be used anew.
func (l *loader) remove(written, base *yamlfile.Node) *yamlfile.Node {
	names := written.Items()
	if written.Text() != "" {
		names = []*yamlfile.Node{written}
	}
	var known []string
	removed := map[string]bool{}
	for _, point := range base.Get("points").Items() {
		name := point.Get("name").Text()
		known, removed[name] = append(known, name), false
	}
	for _, name := range names {
		if _, ok := removed[name.Text()]; ok {
			removed[name.Text()] = true
		} else if !l.problems.Full() {
			l.problems.Addf(name.Place, "remove: no extended map has a point %.60q%s", name.Text(),
				yamlfile.Suggest(name.Text(), known))
		}
	}
	for _, key := range []string{"points", "identity", "history_identity", "witness"} {
		base = base.WithoutEntries(key, removed)
	}
	return base
}

func (l *loader) finish(root *yamlfile.Node) (*Map, error) {
	if root == nil {
		return nil, l.problems.Err()
	}
	var file mapFile
	yamlfile.Decode("the map", root, &file, &l.problems)
	m := compile(&file, &l.problems)
	if err := l.problems.Err(); err != nil {
		return nil, err
	}
	m.Digest = root.Digest()
	m.Sources = l.sources
	return m, nil
}
