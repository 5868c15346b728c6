package web

import (
	"bufio"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// writeValues gives each good number, in metric units. Prometheus marks a series that is left out as stale.
func (pages *healthPages) writeValues(out *bufio.Writer) {
	fmt.Fprint(out, "# HELP modbus_value A point's value in metric units; absent while it is not good.\n"+
		"# TYPE modbus_value gauge\n")
	site := label("site", pages.config.Site)
	for _, d := range pages.plant.Devices() {
		start := "modbus_value{" + site + "," + label("device", d.Name) + ","
		for _, v := range pages.plant.Values(d.Name) {
			if v.Good() && v.Point.Kind != devicemaps.KindText {
				fmt.Fprintf(out, "%s%s} %s\n", start, label("point", v.Point.Name), numberText(v.In(decode.Metric)))
			}
		}
	}
}

func numberText(s decode.Sample) string {
	switch {
	case s.Point.Kind == devicemaps.KindFloat:
		return strconv.FormatFloat(s.Float, 'f', -1, 64)
	case s.Point.Type == devicemaps.U64:
		return strconv.FormatUint(uint64(s.Int), 10)
	}
	return strconv.FormatInt(s.Int, 10)
}

// infoLabels are those of modbus_collector_info, from which a query can join the site's tags to any series.
func (c *Config) infoLabels() string {
	labels := label("site", c.Site) + "," + label("version", c.Version)
	if c.SiteInfo != nil {
		for _, name := range slices.Sorted(maps.Keys(c.SiteInfo.Tags)) {
			labels += "," + label(name, c.SiteInfo.Tags[name])
		}
	}
	return labels
}
