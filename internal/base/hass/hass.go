// Package hass knows which units and state classes Home Assistant takes with each device class.
// It refuses an entity with a wrong pair.
package hass

import (
	"maps"
	"slices"
	"strings"
)

// The state classes.
const (
	Measurement     = "measurement"
	Total           = "total"
	TotalIncreasing = "total_increasing"
)

const (
	// noUnit stands for none in a list of units.
	noUnit    = "-"
	totals    = Total + " " + TotalIncreasing
	anyState  = Measurement + " " + totals
	energies  = "J kJ MJ GJ Wh kWh MWh GWh kcal Mcal Gcal"
	pressures = "Pa hPa kPa mbar cbar bar mmHg inHg psi"
	volumes   = "mL L m³ ft³ CCF gal"
	speeds    = "mm/s m/s km/h ft/s mph kn"
)

type sensorClass struct {
	units, stateClasses string
	// usual says that a point with one of the units gets this class unless its map states another.
	usual bool
}

// Left out on purpose are ft³/h and °, which no fitting class takes, and inH₂O, which only newer releases know.
var sensorClasses = map[string]sensorClass{
	"apparent_power":       {"VA kVA", Measurement, true},
	"atmospheric_pressure": {pressures, Measurement, false},
	"battery":              {"%", Measurement, false},
	"carbon_dioxide":       {"ppm", Measurement, false},
	"carbon_monoxide":      {"ppm", Measurement, false},
	"current":              {"mA A", Measurement, true},
	"distance":             {"mm cm m km in ft", anyState, false},
	"duration":             {"ms s min h d", anyState, true},
	"energy":               {energies, totals, true},
	"energy_storage":       {energies, Measurement, false},
	"frequency":            {"Hz kHz", Measurement, true},
	"gas":                  {"L m³ ft³ CCF", totals, false},
	"humidity":             {"%", Measurement, false},
	"illuminance":          {"lx", Measurement, true},
	"irradiance":           {"W/m²", Measurement, true},
	"moisture":             {"%", Measurement, false},
	"ph":                   {noUnit, Measurement, false},
	"power":                {"W kW MW", Measurement, true},
	"power_factor":         {"% " + noUnit, Measurement, false},
	"pressure":             {pressures, Measurement, true},
	"reactive_energy":      {"varh kvarh", totals, true},
	"reactive_power":       {"var kvar", Measurement, true},
	"signal_strength":      {"dB dBm", Measurement, false},
	"sound_pressure":       {"dB dBA", Measurement, false},
	"speed":                {speeds, Measurement, true},
	"temperature":          {"°C °F K", Measurement, true},
	"voltage":              {"mV V kV", Measurement, true},
	"volume":               {volumes, totals, true},
	"volume_flow_rate":     {"m³/h L/h L/min L/s gal/h gal/min ft³/min", Measurement, true},
	"volume_storage":       {volumes, Measurement, false},
	"water":                {"L m³ ft³ CCF gal", totals, false},
	"weight":               {"g kg lb", anyState, true},
	"wind_speed":           {speeds, Measurement, false},
}

// BinaryClasses are the device classes that a bit may have.
var BinaryClasses = strings.Fields(
	`battery battery_charging carbon_monoxide cold connectivity door gas heat light lock moisture
	motion moving occupancy opening plug power presence problem running safety smoke sound tamper vibration window`)

// SensorClasses lists the device classes that a number may have.
func SensorClasses() []string { return slices.Sorted(maps.Keys(sensorClasses)) }

// Units lists the units that a number of the class may have. An empty one stands for none.
func Units(class string) []string {
	units := strings.Fields(sensorClasses[class].units)
	if i := slices.Index(units, noUnit); i >= 0 {
		units[i] = ""
	}
	return units
}

// Fits reports whether a number of the class may have the unit, in any spelling.
func Fits(class, unit string) bool { return slices.Contains(Units(class), Spell(unit)) }

// StateClasses lists the state classes that a number of the class may have. The first is the usual one.
func StateClasses(class string) []string {
	if class == "" {
		return strings.Fields(anyState)
	}
	return strings.Fields(sensorClasses[class].stateClasses)
}

// ClassOf returns the device class that follows from a unit, or "".
func ClassOf(unit string) string {
	unit = Symbol(unit)
	switch unit {
	case relativeHumidity:
		return "humidity"
	case "K": // mostly a difference, which as a temperature would be converted with an offset
		return ""
	}
	for name, class := range sensorClasses {
		if class.usual && Fits(name, unit) {
			return name
		}
	}
	return ""
}

// IsEnergy reports whether a unit is one of active, reactive or apparent energy. Some, such as kVAh, have no device
// class.
func IsEnergy(unit string) bool {
	key := strings.TrimSuffix(strings.ToLower(spellingKey(unit)), "r") // as in kVAhr
	// here it is all the same whether m is milli or mega
	if strings.IndexAny(key, "mkgt") == 0 {
		key = key[1:]
	}
	return key == "wh" || key == "varh" || key == "vah" || Fits("energy", unit)
}

// UsualStateClass returns the state class of a number that is no counter, and whose map states none.
// Home Assistant takes any state class from a sensor without a device class.
func UsualStateClass(class, unit string) string {
	if class == "" && IsEnergy(unit) {
		return Total
	}
	return StateClasses(class)[0]
}
