package devicemaps

import (
	"slices"
	"strings"

	"modbus-collector/devicemaps/yamlfile"
	"modbus-collector/internal/base/hass"
)

// classes compiles what a point is to Home Assistant, which would drop an entity whose class does not fit.
func (p *pointCompiler) classes() {
	class, at := strings.ToLower(p.file.DeviceClass), p.file.At("device_class")
	known := hass.SensorClasses()
	if p.Kind == KindBool {
		known = hass.BinaryClasses
	}
	switch {
	case p.Command != nil || p.Kind == KindText || len(p.Texts) > 0 && p.Kind != KindBool || p.Hex:
		return
	case class == "":
	case !slices.Contains(known, class):
		p.Addf(at, "unknown device_class %.60q for a %s%s", class, p.Type, yamlfile.Suggest(class, known))
		return
	case p.Kind != KindBool && !hass.Fits(class, p.Unit):
		p.Addf(at, "Home Assistant takes the device_class %s only with a unit of %q, and %s has %q", class,
			hass.Units(class), p.Name, p.Unit)
	case p.Kind != KindBool && p.file.StateClass != "" && !slices.Contains(hass.StateClasses(class), p.file.StateClass):
		p.Addf(p.file.At("state_class"), "Home Assistant takes the device_class %s only with the state_class %s", class,
			strings.Join(hass.StateClasses(class), " or "))
	case p.Kind != KindBool && p.file.StateClass == "" && p.Counter &&
		!slices.Contains(hass.StateClasses(class), hass.TotalIncreasing):
		p.Addf(at, "Home Assistant does not take the device_class %s for a counter", class)
	}
	p.DeviceClass = class
	if p.Kind != KindBool {
		p.StateClass = p.file.StateClass
	}
}
