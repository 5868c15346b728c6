package config

import (
	"cmp"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/expression"
)

type computedFile struct {
	yamlfile.Source
	switchable
	Name        string            `key:"name,required" doc:"The device's name in tags and topics."`
	Title       string            `key:"title" doc:"What people call the device, in any language."`
	Tags        map[string]string `key:"tags" doc:"Further tags for the device's values and events in InfluxDB."`
	Measurement string            `key:"measurement" doc:"The InfluxDB measurement. Default: computed."`
	Points      []*yamlfile.Node  `key:"points,required" doc:"Points as in a map, each with an expression."`
}

// computedPointFile describes the points to editors. Package devicemaps decodes them.
type computedPointFile struct {
	Name        string           `key:"name" doc:"Letters, digits and underscores."`
	Expression  string           `key:"expression" doc:"How the value is worked out, as in heat.flow_temperature - heat.return_temperature."`
	Unit        string           `key:"unit" doc:"The unit of the result."`
	USUnit      string           `key:"us_unit" doc:"The unit shown with US units, where the usual one does not fit."`
	Decimals    int              `key:"decimals" range:"0..9" doc:"How many decimals the result is rounded to."`
	Title       string           `key:"title" doc:"The name for people. Default: made from the name."`
	Note        string           `key:"note" doc:"What else people should know."`
	Counter     bool             `key:"counter" doc:"The value only rises, short of a reset."`
	Resets      bool             `key:"resets" doc:"The counter goes back to 0 by itself, such as each midnight."`
	Problem     bool             `key:"problem" doc:"True or non-zero means trouble."`
	Texts       map[int64]string `key:"texts" doc:"What 0 and 1 mean, for a condition."`
	Show        string           `key:"show" oneof:"detail,diagnostic,main,headline" doc:"How prominent the point is."`
	DeviceClass string           `key:"device_class" doc:"Home Assistant's device class, where the unit does not tell."`
	StateClass  string           `key:"state_class" oneof:"measurement,total,total_increasing" doc:"Home Assistant's state class."`
	Deadband    float64          `key:"deadband" range:"0..1e15" doc:"The least change worth an MQTT message, in the metric unit."`
}

const mostComputedDevices = 200

// loadComputed returns the devices of `computed`. config has the buses.
func (l *deviceLoader) loadComputed(config *Config) (devices []*collector.Device) {
	written := l.site.Computed
	if len(written) > mostComputedDevices {
		l.Addf(l.site.At("computed"), "more than the limit of %d computed devices", mostComputedDevices)
		return nil
	}
	polled := map[string]*devicemaps.Map{}
	for _, d := range config.Devices() {
		polled[d.Name] = d.Map
	}
	// Where a device did not load, each use of it would be reported as an unknown name.
	if len(written) == 0 || len(polled)+len(written) < len(deviceNamesIn(l.site)) {
		return nil
	}
	entries := make([]*yamlfile.Node, len(written))
	for i, entry := range written {
		entries[i] = entry.Node
	}
	for i, m := range devicemaps.ComputedMaps(entries, polled, &l.Problems) {
		asDevice := deviceFile{Source: written[i].Source, Name: written[i].Name, Tags: written[i].Tags}
		l.checkDeviceName(asDevice)
		d := &collector.Device{Name: asDevice.Name, Map: m, Poll: m.Poll}
		builder := deviceBuilder{Device: d, checker: l.checker, written: asDevice}
		builder.title()
		builder.tags()
		l.checkTagColumns(asDevice, d)
		l.checkFieldTypes(asDevice, d)
		l.warnings = append(l.warnings, m.Warnings...)
		devices = append(devices, d)
	}
	return devices
}

// checkComputedInputs refuses an expression that could never have a value, since an input is excluded.
func checkComputedInputs(c *checker, config *Config) {
	for _, d := range config.Devices() {
		for _, p := range d.Points() {
			if p.Computed == nil {
				continue
			}
			for _, name := range p.Computed.Inputs {
				device, point := expression.SplitName(name)
				if source, _ := config.Device(cmp.Or(device, d.Name)); source != nil && slices.Contains(source.Exclude, point) {
					c.Addf(p.Computed.Place, "the expression of %s: %s is in the `exclude` of %s", p.Name, point, source.Name)
				}
			}
		}
	}
}

// InputsOf returns the names of a device, and of all devices that its computed points depend on.
func (c *Config) InputsOf(name string) []string {
	names := []string{name}
	for i := 0; i < len(names); i++ {
		d, _ := c.Device(names[i])
		if d == nil {
			continue
		}
		for _, p := range d.Points() {
			if p.Computed == nil {
				continue
			}
			for _, input := range p.Computed.Inputs {
				if device, _ := expression.SplitName(input); device != "" && !slices.Contains(names, device) {
					names = append(names, device)
				}
			}
		}
	}
	return names
}
