package config

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/naming"
)

// checker collects the mistakes and warnings of all sections of one config.
type checker struct {
	yamlfile.Problems
	warnings    []string
	environment environment
	// files are the config's layers, the lowest first.
	files []string
	// mapFiles, if not nil, is looked in for a map before the disk is.
	mapFiles fs.FS
	// switchedOff are the devices that are written, but not enabled.
	switchedOff deviceNames
	// taken holds where each name, port and address was first used.
	taken map[string]yamlfile.Place
}

// newChecker takes the files and folders of the config.
func newChecker(paths []string) *checker {
	return &checker{taken: map[string]yamlfile.Place{}, environment: loadEnvironment(paths)}
}

func (c *checker) warnf(format string, args ...any) {
	c.warnings = append(c.warnings, fmt.Sprintf(format, args...))
}

// path makes a path count from the folder of the file that it is written in.
func (c *checker) path(path string, at yamlfile.Place) string {
	if !filepath.IsAbs(path) {
		path = filepath.Join(folderOf(at), path)
	}
	return absolute(path)
}

// folderOf returns the working directory for a value from the environment.
func folderOf(at yamlfile.Place) string {
	if at.Line == 0 {
		return "."
	}
	return filepath.Dir(at.File)
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}

// layerOf counts from 0 for the first file. The environment comes last.
func (c *checker) layerOf(at yamlfile.Place) int {
	if i := slices.Index(c.files, at.File); i >= 0 {
		return i
	}
	return len(c.files)
}

// isShared reports whether a place is in any file but the last, and so may be meant for other sites too.
func (c *checker) isShared(at yamlfile.Place) bool { return c.layerOf(at) < len(c.files)-1 }

// where names an earlier place in a message.
func (c *checker) where(at yamlfile.Place) string {
	if len(c.files) > 1 {
		return "in " + at.String()
	}
	return fmt.Sprint("on line ", at.Line)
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
