package config

import (
	"path"
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
)

// deviceNames are those of all devices that are switched on, including any whose map did not load.
type deviceNames []string

func deviceNamesIn(f *file) (all deviceNames) {
	for _, bus := range f.Buses {
		for _, d := range bus.Devices {
			all = append(all, d.Name)
		}
	}
	for _, d := range f.Computed {
		all = append(all, d.Name)
	}
	return all
}

// switchedOffDevices returns the names that the merged config has, and its enabled part has not.
func switchedOffDevices(merged *yamlfile.Node, enabled deviceNames) (off deviceNames) {
	written := slices.Clone(merged.Get("computed").Items())
	for _, bus := range merged.Get("buses").Items() {
		written = append(written, bus.Get("devices").Items()...)
	}
	for _, d := range written {
		if name := d.Get("name").Text(); !slices.Contains(enabled, name) && !strings.Contains(name, "${") {
			off = append(off, name)
		}
	}
	return off
}

func (all deviceNames) matchingOne(pattern string) (names []string) {
	for _, name := range all {
		if matches, _ := path.Match(pattern, name); matches {
			names = append(names, name)
		}
	}
	return names
}

// matching returns the devices that names or patterns stand for. A pattern that matches nothing is only a warning,
// and so is an unknown name in a shared file: other sites may have that device.
func (all deviceNames) matching(c *checker, source yamlfile.Source, key string, patterns []string) (names []string) {
	at := source.At(key)
	if patterns != nil && len(patterns) == 0 && key != "except" {
		c.Addf(at, "%s is empty; name a device, or leave the key out for all", key)
	}
	for _, pattern := range patterns {
		found := all.matchingOne(pattern)
		names = append(names, found...)
		switch {
		case found != nil || source.Bad(key) || c.Full() || c.switchedOff.matchingOne(pattern) != nil:
		case strings.Contains(pattern, "*") || c.isShared(at):
			c.warnf("%s: %s: no device here matches %.70q", at, key, pattern)
		default:
			c.Addf(at, "%s: there is no device %.70q%s", key, pattern, yamlfile.Suggest(pattern, all))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
