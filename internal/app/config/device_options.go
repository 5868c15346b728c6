package config

import (
	"slices"
	"strings"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
)

func (d deviceBuilder) options() {
	names := optionNames(d.Map, d.listenOnly)
	for name, text := range d.written.Options {
		i := slices.Index(names[:len(d.Map.Options)], strings.ToLower(name))
		if i < 0 && d.statedUnit(name) {
			continue
		} else if i < 0 {
			d.Addf(d.written.At("options", name), "the map %s has no option %.60q%s", d.Map.Name, name,
				yamlfile.Suggest(name, names))
			continue
		}
		value, ok := d.Map.Options[i].Match(text)
		if !ok {
			d.Addf(d.written.At("options", name), "%s %.60q: use one of %s", names[i], text,
				strings.Join(d.Map.Options[i].Values, ", "))
		}
		if d.Options == nil {
			d.Options = map[string]string{}
		}
		d.Options[names[i]] = value
	}
	for _, option := range d.Map.Options {
		if d.Options[option.Name] == "" {
			d.warnf("%s: the points that depend on `options: {%s: ...}` are unconfigured until it is set to one of %s",
				d.Name, option.Name, strings.Join(option.Values, ", "))
		}
	}
}

// statedUnit takes an option that has the name of a point which gives others their unit. It reports false for any other
// name.
func (d deviceBuilder) statedUnit(name string) bool {
	p, text, at := d.Map.Point(strings.ToLower(name)), d.written.Options[name], d.written.At("options", name)
	if p == nil || !slices.Contains(d.Map.Statable(), p) {
		return false
	}
	if !d.listenOnly {
		d.Addf(at, "%s is read from the device; it can be stated only on a listen_only bus", p.Name)
	} else if _, ok := decode.Stated(p, text); !ok {
		d.Addf(at, "%s %.60q: use %s", p.Name, text, p.Choices())
	}
	if d.Options == nil {
		d.Options = map[string]string{}
	}
	d.Options[p.Name] = text
	return true
}

// optionNames lists what a device's `options` may hold.
func optionNames(m *devicemaps.Map, listenOnly bool) (names []string) {
	for _, option := range m.Options {
		names = append(names, option.Name)
	}
	if listenOnly {
		for _, p := range m.Statable() {
			names = append(names, p.Name)
		}
	}
	return names
}
