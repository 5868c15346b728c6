package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

const mostFiles = 100

// switchable, embedded in a section or in an entry of a list, lets it be switched off. What is off is removed before
// the config is decoded, so no loader needs to look at it.
type switchable struct {
	Enabled bool `key:"enabled,switch" doc:"false switches it off, as if it were not written. Default: true."`
}

// readLayers reads the files that the paths stand for, in order. It returns nil if one is too broken to go on.
func readLayers(c *checker, paths []string) (layers []*yamlfile.Node) {
	files := listFiles(c, paths)
	if len(files) > mostFiles {
		c.Addf(yamlfile.Place{File: files[mostFiles]}, "more than the limit of %d config files", mostFiles)
		return nil
	}
	broken := len(c.Problems) > 0
	for _, path := range files {
		var problems yamlfile.Problems
		layer := yamlfile.Read(path, &problems)
		isEmpty := len(problems) == 1 && problems[0].Text == "the file is empty"
		isMapInFolder := !slices.Contains(paths, path) && (layer.Has("points") || layer.Has("extends")) && !layer.Has("buses")
		if isMapInFolder {
			continue
		}
		if isEmpty && len(files) > 1 {
			c.warnf("%s: the file is empty", problems[0].Place)
			layers = append(layers, &yamlfile.Node{Place: problems[0].Place})
			continue
		}
		c.Problems = append(c.Problems, problems...)
		broken = broken || layer == nil
		layers = append(layers, layer)
	}
	if broken {
		return nil
	}
	if len(layers) == 0 {
		c.Addf(yamlfile.Place{File: strings.Join(paths, ", ")}, "there is no config here; a folder's files must end in .yaml")
	}
	return layers
}

// listFiles puts a folder's YAML files in its place, by name. A file that is named twice counts where it comes last.
func listFiles(c *checker, paths []string) (files []string) {
	add := func(path string) {
		files = slices.DeleteFunc(files, func(other string) bool { return absolute(other) == absolute(path) })
		files = append(files, path)
	}
	for _, path := range paths {
		if !isFolder(path) {
			add(path)
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			c.Addf(yamlfile.Place{File: path}, "cannot read the folder: %v", err)
		}
		for _, entry := range entries {
			file := filepath.Join(path, entry.Name())
			if isYAMLName(entry.Name()) && !isFolder(file) && len(files) <= mostFiles {
				add(file)
			}
		}
	}
	return files
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// isYAMLName leaves out hidden files, as editors and macOS make them.
func isYAMLName(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return (extension == ".yaml" || extension == ".yml") && !strings.HasPrefix(name, ".")
}

// merge lays the files over one another, and the environment over them all.
func merge(c *checker, layers []*yamlfile.Node) *yamlfile.Node {
	for _, layer := range layers {
		c.files = append(c.files, layer.File)
	}
	merged := yamlfile.Merge[file](append(layers, environmentLayer(c)), &c.Problems)
	warnOfIdleSwitches(c, "bus", merged.Get("buses"))
	for _, bus := range merged.Get("buses").Items() {
		warnOfIdleSwitches(c, "device on this bus", bus.Get("devices"))
	}
	warnOfIdleSwitches(c, "destination", merged.Get("notify"))
	warnOfIdleSwitches(c, "rule", merged.Get("alerts").Get("rules"))
	return merged
}

// warnOfIdleSwitches finds the entries of a merged list that have only a name and `enabled`. They have met no entry
// of another file, so the name is likely mistyped, and what was meant is still on.
func warnOfIdleSwitches(c *checker, what string, list *yamlfile.Node) {
	var idle []*yamlfile.Node
	var names []string
	for _, entry := range list.Items() {
		if entry.Has("name") && entry.Has("enabled") && entry.Without("name", "enabled").Size() == 1 {
			idle = append(idle, entry)
		} else {
			names = append(names, entry.Get("name").Text())
		}
	}
	for _, entry := range idle {
		name := entry.Get("name").Text()
		c.warnf("%s: there is no %s named %.70q to switch off%s", entry.Place, what, name, yamlfile.Suggest(name, names))
	}
}

// Print returns the merged config as YAML, without its secrets, and with the place that each value came from.
// It also prints a config that has mistakes, as long as its files can be read.
func Print(paths []string) (string, error) {
	c := newChecker(paths)
	layers := readLayers(c, paths)
	if layers == nil {
		return "", c.Err()
	}
	return yamlfile.Print[file](merge(c, layers), c.environment.lookup)
}
