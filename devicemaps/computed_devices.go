package devicemaps

import (
	"cmp"
	"maps"

	"modbus-collector/devicemaps/yamlfile"
)

// ComputedMaps returns a map for each entry of a config's `computed`. Their expressions may use one another's points,
// and those of the devices, whose maps are given by device name. The maps must not be used if there are problems.
func ComputedMaps(entries []*yamlfile.Node, devices map[string]*Map, problems *yamlfile.Problems) []*Map {
	foreign := pointNames{}
	for device, m := range devices {
		for _, p := range m.Points {
			foreign[device+"."+p.Name] = true
		}
	}
	for _, entry := range entries {
		foreign.addWritten(entry.Get("name").Text()+".", entry.Get("points").Items())
	}
	all := map[string]*Map{}
	maps.Copy(all, devices)
	compiled := make([]*Map, len(entries))
	for i, entry := range entries {
		compiled[i] = computedMap(entry, foreign, problems)
		all[compiled[i].Name] = compiled[i]
	}
	checkInputs(all, problems)
	return compiled
}

func computedMap(entry *yamlfile.Node, foreign pointNames, problems *yamlfile.Problems) *Map {
	entry.Get("points").FoldText(problems)
	file := &mapFile{
		Source: yamlfile.Source{Node: entry}, Name: entry.Get("name").Text(), Model: "Computed points",
		Measurement: cmp.Or(entry.Get("measurement").Text(), "computed"), Points: entry.Get("points").Items(),
	}
	c := newCompiler(file, problems)
	c.m.Digest = entry.Digest()
	c.inputNames = maps.Clone(foreign)
	c.inputNames.addWritten("", file.Points)
	c.names()
	c.limits()
	c.timing()
	complete := c.withinLimits()
	for _, node := range file.Points {
		if !node.Has("expression") {
			complete = false
			c.Addf(node.Place, "the point %.60q needs an `expression`", node.Get("name").Text())
		}
	}
	c.scope = scope{problems, c.m.byName, nil}
	if complete && c.points() && len(*problems) == 0 {
		warnOfIdleKeys(file, c.m)
	}
	return c.m
}
