package hass

import (
	"strings"
	"testing"
)

func TestAUnitHasOneSymbolAndClassHoweverItIsWritten(t *testing.T) {
	for want, spellings := range map[string]string{
		"MWh energy":     "MWh,MWH,Mwh,MWhr,Megawattstunden,megawatt-hours",
		"MW power":       "MW,Mw",
		"mV voltage":     "mV,mv",
		"V voltage":      "v,Volts,V AC,V/DC,DCV",
		"A current":      "Amps,A DC,A/AC",
		"°C temperature": "deg. C,Degrees celsius,Grad Celsius",
		"min duration":   "Minute,MINUTES,minuten",
		"d duration":     "Days,Tage",
		"ms duration":    "ms",
		"m/s speed":      "m/s",
		"%RH humidity":   "%RH,% r.F.,%rF,% rH",
		"% ":             "%,Prozent",
		"K ":             "K,Kelvin",
		"rpm ":           "RPM,U/min",
	} {
		for unit := range strings.SplitSeq(spellings, ",") {
			if got := Symbol(unit) + " " + ClassOf(unit); got != want {
				t.Errorf("%s is %q, want %q", unit, got, want)
			}
		}
	}
}

func TestAUnitIsNotTakenForOneThatLooksLikeIt(t *testing.T) {
	for unit := range strings.FieldsSeq("mW mw mWh mwh mWhr mJ MV MA ML MPa Mbar mS MS pA kN S H /day") {
		if Symbol(unit) != unit || ClassOf(unit) != "" {
			t.Errorf("%s is taken for %s of the class %q", unit, Symbol(unit), ClassOf(unit))
		}
	}
}

func TestNoNameStandsForTwoUnits(t *testing.T) {
	for _, unit := range unitNames {
		for name := range strings.FieldsSeq(unit.names) {
			if got := Symbol(name); got != unit.symbol {
				t.Errorf("%s is %s, want %s", name, got, unit.symbol)
			}
		}
	}
}

func TestEveryEnergyIsATotal(t *testing.T) {
	for want, units := range map[string]string{
		Total:       "kWh Kilowattstunden GJ mWh TWh varh kVArh Mvarh kVARhr VAh kVAh KVAH MVAh kVAhr",
		Measurement: "kW VA kVA var kvar Ah mAh h km/h Wh/km ppm m k r",
	} {
		for unit := range strings.FieldsSeq(units) {
			if got := UsualStateClass(ClassOf(unit), unit); got != want || IsEnergy(unit) != (want == Total) {
				t.Errorf("%s is a %s, want %s; an energy: %v", unit, got, want, IsEnergy(unit))
			}
		}
	}
}
