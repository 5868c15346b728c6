package config

import (
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// columns are the maps that write to one measurement, and the tags of their devices.
type columns struct {
	maps []*devicemaps.Map
	tags []string
}

// checkTagColumns refuses a name that is both a tag and a point in one measurement. InfluxDB 3 would refuse the lines,
// and InfluxQL mixes the two up.
func (l *deviceLoader) checkTagColumns(written deviceFile, d *collector.Device) {
	for name := range l.site.Tags {
		if d.Map.Point(name) != nil {
			l.Addf(l.site.At("tags", name), "the tag %s has the name of a point of the map %s; choose another name", name,
				d.Map.Name)
		}
	}
	c := l.columns[d.Map.Measurement]
	if c == nil {
		c = &columns{}
		l.columns[d.Map.Measurement] = c
	}
	if !slices.Contains(c.maps, d.Map) {
		c.maps = append(c.maps, d.Map)
	}
	for name := range d.Tags {
		if !slices.Contains(c.tags, name) {
			c.tags = append(c.tags, name)
		}
	}
	c.tags = slices.DeleteFunc(c.tags, func(name string) bool {
		i := slices.IndexFunc(c.maps, func(m *devicemaps.Map) bool { return m.Point(name) != nil })
		if i >= 0 {
			l.Addf(written.At("tags", name),
				"the tag %s has the name of a point of the map %s, in the same measurement; choose another name", name,
				c.maps[i].Name)
		}
		return i >= 0
	})
}

// checkFieldTypes notes each field to which a device gives another type than an earlier device does.
func (l *deviceLoader) checkFieldTypes(written deviceFile, d *collector.Device) {
	if l.fieldTypes == nil {
		return
	}
	for _, c := range l.fieldTypes.Add(d) {
		if _, said := l.claim("field "+c.Measurement+" "+c.Field+" "+d.Map.Digest, written.At("map")); !said {
			l.fieldConflicts.Addf(written.At("map"),
				"InfluxDB would refuse values of %q in the measurement %q: "+
					"it is of type %s in the map %q of %s, but %s in the map %q of %s; "+
					"give the point another name, or one map another `measurement`", c.Field, c.Measurement, c.Second.Type,
				c.Second.Map, c.Second.Device, c.First.Type, c.First.Map, c.First.Device)
		}
	}
}
