package config

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/naming"
)

// checker collects the mistakes and warnings of all sections of one config.
type checker struct {
	yamlfile.Problems
	warnings []string
	// dir is the config's folder.
	dir string
	// taken holds where each name, port and address was first used.
	taken map[string]yamlfile.Place
}

func newChecker(dir string) *checker { return &checker{dir: dir, taken: map[string]yamlfile.Place{}} }

func (c *checker) warnf(format string, args ...any) {
	c.warnings = append(c.warnings, fmt.Sprintf(format, args...))
}

// path makes a path count from the config's folder, unless it came from the environment.
func (c *checker) path(path string, at yamlfile.Place) string {
	if !filepath.IsAbs(path) && at.Line > 0 {
		path = filepath.Join(c.dir, path)
	}
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

// claim returns where something was used before, if it was.
func (c *checker) claim(key string, at yamlfile.Place) (first yamlfile.Place, taken bool) {
	first, taken = c.taken[key]
	if !taken {
		c.taken[key] = at
	}
	return first, taken
}

// checkName ends its message with the advice, if there is any.
func (c *checker) checkName(what, name string, source yamlfile.Source, key string, advice ...string) {
	if name == "" || source.Bad(key) || naming.IsName(name) {
		return
	}
	fix := ""
	// Letters of other scripts are kept, so that no name is suggested that has lost them.
	if mended := strings.Trim(regexp.MustCompile(`[^\pL0-9_.-]+`).ReplaceAllString(naming.WithoutAccents(name), "-"),
		"_.-"); naming.IsName(mended) {
		fix = `; try "` + mended + `"`
	}
	for _, text := range advice {
		fix += "; " + text
	}
	c.Addf(source.At(key),
		"%s %.70q would break topics and tags: use up to 64 ASCII letters, digits, dots, dashes and underscores%s", what,
		name, fix)
}
