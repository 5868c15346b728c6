package registerlist

import (
	"testing"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/hass"
)

func TestRelativeHumidityKeepsItsClass(t *testing.T) {
	for row, want := range map[string]string{
		"a;%RH": "humidity", "a;% r.F.": "humidity", "a;%rF": "humidity", "a;% rH": "humidity", "a;[%RH]": "humidity", "a;0.1 %RH": "humidity",
		"a [%RH]": "humidity", "a;;0.1 %rF": "humidity", "a;%RH;0.1 %": "humidity", "a;%;0.1 %RH": "humidity",
		"a;;;0...1000 = 0...100 %RH": "humidity", "a;%RH;;0...1000 = 0...100 %": "humidity", "a;%RH;;0 = dry, 100 = wet": "humidity",
		"a;%": "",
	} {
		result, err := parse("list.csv", []byte("Address;Type;Name;Unit;Scale;Range\n1;u16;"+row), answered)
		if err != nil {
			t.Fatalf("%s: %v %v", row, err, result.Remarks)
		}
		m, err := devicemaps.Parse("imported.yaml", result.Map)
		if err != nil {
			t.Fatal(err)
		}
		if unit := m.Points[0].Unit; hass.ClassOf(unit) != want || hass.Spell(unit) != "%" || len(result.Remarks) > 0 {
			t.Errorf("%s: want the class %q in %%, got %v\n%s", row, want, result.Remarks, result.Map)
		}
	}
}

func TestATitleMayGiveAnEnergyThatHasNoClass(t *testing.T) {
	check(t, "list.csv", "Address;Name;Type\n1;Apparent energy [kVAh];u32", answered, "apparent_energy holding 1 u32 kVAh")
}
