package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/format/influxfield"
)

const (
	defaultEEPROMBudget = 20
	defaultLease        = time.Minute
)

func (p pollFile) periods() devicemaps.Periods { return devicemaps.Periods{p.Fast, p.Medium, p.Slow} }

// deviceLoader loads the devices of all buses. They share their maps, and their measurements in InfluxDB.
type deviceLoader struct {
	*checker
	// site is the config's top level.
	site *file
	maps map[string]*devicemaps.Map
	// columns are by measurement.
	columns map[string]*columns
	// fieldTypes is nil if the config has no InfluxDB.
	fieldTypes     influxfield.Types
	fieldConflicts yamlfile.Problems
}

func newDeviceLoader(c *checker, f *file) *deviceLoader {
	l := &deviceLoader{checker: c, site: f, maps: map[string]*devicemaps.Map{}, columns: map[string]*columns{}}
	if f.InfluxDB != nil {
		l.fieldTypes = influxfield.Types{}
	}
	return l
}

// deviceBuilder applies one device's keys to its Device, which has its map.
type deviceBuilder struct {
	*collector.Device
	*checker
	written    deviceFile
	listenOnly bool
}

func (l *deviceLoader) checkDeviceName(written deviceFile) {
	l.checkName("the device name", written.Name, written.Source, "name", "a name in your own words goes in `title`")
	if strings.EqualFold(written.Name, "status") {
		l.Addf(written.At("name"), `the device name "status" would clash with the site's status topic; choose another`)
	}
	if first, taken := l.claim("device "+strings.ToLower(written.Name), written.At("name")); taken && written.Name != "" {
		l.Addf(written.At("name"), "the device name %q is already used %s; each device needs its own", written.Name,
			l.where(first))
	}
}

// load returns nil if the device's map does not load.
func (l *deviceLoader) load(written deviceFile, listenOnly bool) *collector.Device {
	l.checkDeviceName(written)
	m := l.loadMap(written)
	if m == nil {
		return nil
	}
	d := &collector.Device{
		Name: written.Name, Map: m, TrustMap: written.TrustMap, EEPROMBudget: defaultEEPROMBudget,
		Lease: cmp.Or(written.Lease, defaultLease),
	}
	if written.Address != nil {
		d.Address = *written.Address
	}
	if written.EEPROMBudget != nil {
		d.EEPROMBudget = *written.EEPROMBudget
	}
	for tier := range d.Poll {
		d.Poll[tier] = cmp.Or(written.Poll.periods()[tier], l.site.Poll.periods()[tier], m.Poll[tier])
	}
	builder := deviceBuilder{d, l.checker, written, listenOnly}
	builder.title()
	builder.tags()
	builder.options()
	builder.writable()
	builder.exclude()
	builder.tiers()
	l.checkTagColumns(written, d)
	l.checkFieldTypes(written, d)
	return d
}

func (l *deviceLoader) loadMap(written deviceFile) *devicemaps.Map {
	key := fmt.Sprintf("%q %q %q %q", written.Map, folderOf(written.At("map")), written.FaultTexts,
		folderOf(written.At("fault_texts", "file")))
	if m := l.maps[key]; m != nil || written.Map == "" || written.Bad("map") {
		return m
	}
	m, err := l.openMap(written)
	if problems, inFile := errors.AsType[yamlfile.Problems](err); inFile {
		l.Problems = append(l.Problems, problems...)
	} else if err != nil {
		l.Addf(written.At("map"), "map %.80q: %v", written.Map, err)
	}
	if m != nil {
		l.warnings = append(l.warnings, m.Warnings...)
	}
	l.maps[key] = m
	return m
}

func (l *deviceLoader) openMap(written deviceFile) (*devicemaps.Map, error) {
	if l.mapFiles != nil {
		if data, err := fs.ReadFile(l.mapFiles, written.Map); err == nil {
			return devicemaps.Parse(written.Map, data)
		}
	}
	texts := written.FaultTexts
	dir := folderOf(written.At("map"))
	if texts.File != "" {
		path := texts.File
		if at := written.At("fault_texts", "file"); folderOf(at) != dir {
			path = l.path(strings.ReplaceAll(path, `\`, "/"), at)
		}
		return devicemaps.LoadWithFaultTexts(written.Map, dir, devicemaps.FaultTexts{Path: path, Encoding: texts.Encoding})
	}
	if texts.Encoding != "" {
		l.Addf(written.At("fault_texts"), "fault_texts needs the key \"file\"")
	}
	return devicemaps.Load(written.Map, dir)
}
