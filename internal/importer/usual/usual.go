// Package usual knows which values are usual in a building's plant. A value outside them is worth a look, not wrong.
package usual

import "modbus-collector/internal/base/hass"

// Range returns the usual values in a unit, if it knows them.
func Range(unit string) (least, most float64, known bool) {
	switch hass.Spell(unit) {
	case "°C":
		return -100, 400, true
	case "°F":
		return -150, 750, true
	case "%":
		return -200, 200, true
	case "bar":
		return -2, 400, true
	case "Hz":
		return 0, 1000, true
	case "V":
		return -1500, 1500, true
	case "A":
		return -5000, 5000, true
	case "kW":
		return -2e4, 2e4, true
	case "W", "VA", "var":
		return -2e7, 2e7, true
	case "kWh", "m³":
		return -1e8, 1e8, true
	case "h":
		return 0, 1e6, true
	}
	return 0, 0, false
}

// Fits reports whether a value is usual, or in a unit of which nothing is known.
func Fits(value float64, unit string) bool {
	least, most, known := Range(unit)
	return !known || least <= value && value <= most
}

// IsEdge reports whether a raw value is at an end of a word or of two, where vendors put their marks for no value.
func IsEdge(raw int64) bool {
	for _, edge := range []int64{1 << 15, 1 << 16, 1 << 31, 1 << 32} {
		if distance := edge - max(raw, -raw); distance >= -1 && distance <= 8 {
			return true
		}
	}
	return false
}
