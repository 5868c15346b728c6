package hass

import (
	"slices"
	"strings"
	"sync"
)

// relativeHumidity is the one symbol that Home Assistant does not have. It takes % and the class humidity.
const relativeHumidity = "%RH"

// unitNames are the other ways to write a unit, in English and German, as spellingKey gives them.
// A name in lower case also stands for the one with a capital M, so none may start with the m of milli.
var unitNames = [...]struct{ symbol, names string }{
	{"Wh", "whr watthour watthours wattstunde wattstunden"},
	{"kWh", "kwhr kwhrs kwhs kilowatthour kilowatthours kilowattstunde kilowattstunden"},
	{"MWh", "Mwhr megawatthour megawatthours megawattstunde megawattstunden"},
	{"W", "watt watts wac wdc w/ac w/dc"},
	{"kW", "kilowatt kilowatts"},
	{"V", "volt volts vac vdc v/ac v/dc acv dcv ac/v dc/v"},
	{"A", "amp amps ampere amperes aac adc a/ac a/dc aca dca ac/a dc/a"},
	{"Hz", "hertz"},
	{"°C", "c ℃ ºc degc deg/c gradc grad/c celsius degreecelsius degreescelsius gradcelsius"},
	{"°F", "℉ ºf degf deg/f fahrenheit degreesfahrenheit"},
	{"K", "kelvin"},
	{"°", "degree degrees decimaldegrees grad"},
	{"%", "percent prozent pct"},
	{relativeHumidity, "%rh %rf"},
	{"s", "sec second seconds sek sekunden"},
	{"min", "minute minutes minuten"},
	{"h", "hr hrs hour hours std stunden"},
	{"d", "day days tage"},
	{"rpm", "rpm u/min umin"},
	{"L", "liter litre liters litres"},
	{"L/min", "lpm"},
	{"gal/min", "gpm"},
	{"lx", "lux"},
}

// symbols holds the known units by their spellingKey.
var symbols = sync.OnceValue(func() map[string]string {
	symbols := map[string]string{}
	for _, unit := range unitNames {
		for name := range strings.FieldsSeq(unit.names) {
			symbols[name] = unit.symbol
			if name[0] == 'm' {
				symbols["M"+name[1:]] = unit.symbol
			}
		}
	}
	for _, class := range sensorClasses {
		for unit := range strings.FieldsSeq(class.units) {
			// Alone, these letters name other units in the other case: S is siemens, and H henry.
			if len(unit) > 1 || unit == "V" || unit == "W" {
				symbols[spellingKey(unit)] = unit
			}
		}
	}
	return symbols
})

// lookalikes are units of their own, and no misspellings of Pa, kn and ms.
var lookalikes = []string{"pA", "kN", "mS"}

var unitFillers = strings.NewReplacer(" ", "", "·", "", "⋅", "", "*", "", ".", "", "-", "", "[", "", "]", "", "³",
	"3", "²", "2")

// spellingKey takes no notice of letter case, except in a first m or M: milli is not mega.
func spellingKey(unit string) string {
	unit = unitFillers.Replace(unit)
	if rest, mega := strings.CutPrefix(unit, "M"); mega {
		return "M" + strings.ToLower(rest)
	}
	return strings.ToLower(unit)
}

// Symbol returns the usual way to write a unit, such as kWh for KWH. One that it does not know stays as it is.
func Symbol(unit string) string {
	if symbol, ok := symbols()[spellingKey(unit)]; ok && !slices.Contains(lookalikes, unit) {
		return symbol
	}
	return unit
}

// Spell returns a unit as Home Assistant writes it. Unlike Symbol, it may lose what tells the class.
func Spell(unit string) string {
	unit = Symbol(unit)
	if unit == relativeHumidity {
		return "%"
	}
	return unit
}
