package registerlist

import (
	"testing"

	"modbus-collector/devicemaps"
)

func TestATitleThatSpeaksAgainstATableMarksItsRows(t *testing.T) {
	for _, c := range []struct {
		rows, table string
		marked      bool
	}{
		{"Coils\n1,a,bool\nDigital inputs\n2,b,bool", "", true},
		{"Holding registers\n1,a,s16\nAnalog inputs\n2,b,s16", "holding", true},
		{"Analoge Eingänge\n2,b,s16", "", true}, //nolint:misspell // German
		{"Discrete inputs\n1,a,bool\nDigital outputs\n2,b,bool", "", true},
		{"Analog inputs\n2,b,s16", "holding", false},
		{"Input registers\n1,a,s16\nAnalog inputs\n2,b,s16", "", false},
		{"Coils\n1,a,bool\nDigital outputs\n2,b,bool", "", false},
		{"Coils\n1,a,bool\nDiscrete inputs\n2,b,bool", "", false},
	} {
		result, err := parse("list.csv", []byte("Address,Name,Type\n"+c.rows), Options{Base: "0", Table: c.table})
		if err != nil {
			t.Fatal(err)
		}
		m, err := devicemaps.Parse("imported.yaml", result.Map)
		if err != nil {
			t.Fatal(err)
		}
		if doubt := m.Point("b").Unconfirmed; (doubt != "") != c.marked {
			t.Errorf("%q with the table %q: the doubt is %q, want one: %v", c.rows, c.table, doubt, c.marked)
		}
	}
}
