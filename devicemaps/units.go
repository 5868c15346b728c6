package devicemaps

import (
	"cmp"
	"strings"
)

// measure places a unit against the metric one that it is stored in: metric = (value - zero) * size.
type measure struct {
	metric     string
	size, zero float64
}

const (
	cubicFoot = 0.028316846592 // m³
	gallon    = 3.785411784    // L, US
)

var measures = map[string]measure{
	"°F":      {"°C", 5.0 / 9, 32},
	"Δ°F":     {"K", 5.0 / 9, 0},
	"psi":     {"bar", 0.06894757293168, 0},
	"inH₂O":   {"Pa", 249.08891, 0},
	"ft³":     {"m³", cubicFoot, 0},
	"gal":     {"L", gallon, 0},
	"ft³/h":   {"m³/h", cubicFoot, 0},
	"ft³/min": {"m³/h", cubicFoot * 60, 0},
	"L/s":     {"m³/h", 3.6, 0},
	"gal/h":   {"L/h", gallon, 0},
}

var usUnits = map[string]string{
	"°C": "°F", "bar": "psi", "Pa": "inH₂O", "m³": "ft³", "L": "gal", "m³/h": "ft³/h", "L/h": "gal/h",
}

// usUnitOf returns the US unit for a device's unit, which may be one already.
func usUnitOf(unit string) string {
	metric := measureOf(unit).metric
	if metric != unit && unit != "L/s" {
		return unit
	}
	return cmp.Or(usUnits[metric], metric)
}

var unitSpellings = map[string]string{
	"degc": "°C", "°c": "°C", "℃": "°C", "ºc": "°C", "degf": "°F", "°f": "°F", "℉": "°F", "ºf": "°F", "deg": "°",
	"m3": "m³", "m3/h": "m³/h", "ft3": "ft³", "ft3/h": "ft³/h", "ft3/min": "ft³/min", "cfm": "ft³/min",
	"l": "L", "l/h": "L/h", "l/s": "L/s", "inh2o": "inH₂O", "psi": "psi", "bar": "bar", "gal": "gal", "gal/h": "gal/h",
}

// spellUnit gives the usual spelling of a unit that was typed on a plain keyboard.
func spellUnit(unit string) string {
	if spelled, ok := unitSpellings[strings.ToLower(unit)]; ok {
		return spelled
	}
	return unit
}

func measureOf(unit string) measure {
	if m, ok := measures[unit]; ok {
		return m
	}
	return measure{metric: unit, size: 1}
}

// Convert returns a value in another unit of the same dimension, unrounded.
func Convert(value float64, from, to string) float64 {
	if from == to {
		return value
	}
	source, target := measureOf(from), measureOf(to)
	return (value-source.zero)*source.size/target.size + target.zero
}
