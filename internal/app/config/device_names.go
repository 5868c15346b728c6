package config

import (
	"path"
	"slices"

	"modbus-collector/devicemaps/yamlfile"
)

// deviceNames are those of all devices that are written, including any whose map did not load.
type deviceNames []string

func deviceNamesIn(f *file) (all deviceNames) {
	for _, bus := range f.Buses {
		for _, d := range bus.Devices {
			all = append(all, d.Name)
		}
	}
	return all
}

// matching returns the devices that names or patterns stand for.
func (all deviceNames) matching(c *checker, source yamlfile.Source, key string, patterns []string) (names []string) {
	if patterns != nil && len(patterns) == 0 && key != "except" {
		c.Addf(source.At(key), "%s is empty; name a device, or leave the key out for all", key)
	}
	for _, pattern := range patterns {
		before := len(names)
		for _, name := range all {
			if matches, _ := path.Match(pattern, name); matches {
				names = append(names, name)
			}
		}
		if len(names) == before && !source.Bad(key) && !c.Full() {
			c.Addf(source.At(key), "%s: there is no device %.70q%s", key, pattern, yamlfile.Suggest(pattern, all))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
