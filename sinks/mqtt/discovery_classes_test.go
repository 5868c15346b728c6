package mqtt

import (
	"fmt"
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/simulator"
)

// announceLast announces a map in which a point with these keys is the thirteenth, and returns that point's entity.
func announceLast(t *testing.T, keys string, units decode.Units) entity {
	t.Helper()
	var text strings.Builder
	for i := range 12 {
		fmt.Fprintf(&text, "  - {name: p%d, address: 0}\n", i)
	}
	m, err := devicemaps.Parse("m.yaml", []byte("name: m\npoints:\n"+text.String()+"  - {name: last, address: 0, "+keys+"}"))
	if err != nil {
		t.Fatal(err)
	}
	d, _ := readDevice(&collector.Device{Name: "b", Map: m}, simulator.Options{})
	return announce(t, d, units, deviceNote{}).Components["last"]
}

func TestTheClassesOfAUsersPoint(t *testing.T) {
	for keys, want := range map[string]string{
		"unit: kWh, counter: true":                   "energy kWh total_increasing",
		"unit: KWH, counter: true":                   "energy kWh total_increasing",
		"unit: kW h, counter: true":                  "energy kWh total_increasing",
		"unit: Mwh, counter: true":                   "energy MWh total_increasing",
		"unit: mWh, counter: true":                   " mWh total_increasing",
		"unit: GJ, counter: true":                    "energy GJ total_increasing",
		"unit: Kilowattstunden":                      "energy kWh total",
		"unit: kilowatt-hours":                       "energy kWh total",
		"unit: Volts":                                "voltage V measurement, disabled",
		"unit: deg C":                                "temperature °C measurement, disabled",
		"unit: '% RH'":                               "humidity % measurement, disabled",
		"unit: kwh":                                  "energy kWh total",
		"unit: kWh, state_class: measurement":        "energy_storage kWh measurement",
		"unit: kVArh, counter: true":                 "reactive_energy kvarh total_increasing",
		"unit: kVAh, counter: true":                  " kVAh total_increasing",
		"unit: kVAh":                                 " kVAh total",
		"unit: kVAh, state_class: measurement":       " kVAh measurement",
		"unit: kvarh":                                "reactive_energy kvarh total",
		"unit: Mvarh":                                " Mvarh total",
		"unit: W, counter: true":                     " W total_increasing",
		"unit: m3, counter: true, device_class: gas": "gas m³ total_increasing",
		"unit: '%', device_class: battery":           "battery % measurement",
		"scale: 0.01, device_class: power_factor":    "power_factor  measurement",
		"bit: 0, device_class: running":              "running  ",
		"unit: VAr":                                  "reactive_power var measurement, disabled",
		"unit: C":                                    "temperature °C measurement, disabled",
		"unit: mS":                                   " mS measurement, disabled",
		"unit: ppm":                                  " ppm measurement, disabled",
		"type: u16":                                  "  measurement, disabled",
		"type: unix32":                               "timestamp  , disabled",
	} {
		e := announceLast(t, keys, decode.Metric)
		got := e.Class + " " + e.Unit + " " + e.StateClass
		if e.Enabled != nil {
			got += ", disabled"
		}
		if got != want {
			t.Errorf("{%s} is %q, want %q", keys, got, want)
		}
	}
	if e := announceLast(t, "unit: L, counter: true, device_class: gas", decode.US); e.Class != "" || e.Unit != "gal" {
		t.Errorf("gas has no gallons, and is %+v", e)
	}
}

func TestATitleNamesTheDeviceAndChangesNoID(t *testing.T) {
	var announced []announcement
	for _, title := range []string{"", "Kessel 1 Süd"} {
		d, _ := readDevice(&collector.Device{Name: "b", Title: title, Map: loadMap(t, "lmv5")}, simulator.Options{})
		announced = append(announced, announce(t, d, decode.Metric, deviceNote{}))
	}
	before, after := announced[0].Components["phase"], announced[1].Components["phase"]
	if name := announced[1].Device.Name; name != "Kessel 1 Süd" || before.EntityID != after.EntityID || before.UniqueID != after.UniqueID || before.StateTopic != after.StateTopic {
		t.Errorf("the device is %q, and its phase went from %+v to %+v", name, before, after)
	}
}
