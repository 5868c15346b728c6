package latest

import (
	"testing"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

func TestATableHoldsTheNewestValueOfThePointsThatItKeeps(t *testing.T) {
	m, err := devicemaps.Parse("m.yaml", []byte("{name: m, points: [{name: a, address: 0}, {name: b, address: 1}]}"))
	if err != nil {
		t.Fatal(err)
	}
	a, b := m.Point("a"), m.Point("b")
	for name, c := range map[string]struct {
		table  Table
		keepsA bool
	}{"all": {OfAll(m), true}, "some": {OfSome(m), false}} {
		table := c.table
		table.Keep(nil, b, b)
		first := Value{decode.Sample{Point: b, Int: 1, Quality: devicemaps.Good}, time.Unix(1, 0)}
		second := Value{decode.Missing(b, devicemaps.Stale), time.Unix(2, 0)}
		table.Set(&first.Sample, first.Time)
		clone := table.Clone()
		table.Set(&second.Sample, second.Time)
		if table.Value(b) != second || clone.Value(b) != first {
			t.Errorf("%s: b is %v, and %v in the clone; want %v and %v", name, table.Value(b), clone.Value(b), second, first)
		}
		kept := table.Set(&decode.Sample{Point: a, Quality: devicemaps.Good}, first.Time)
		if has := table.Sample(a).Point != nil; kept != c.keepsA || has != c.keepsA {
			t.Errorf("%s: a is kept: %v, and has a sample: %v; want %v", name, kept, has, c.keepsA)
		}
		if got := table.Value(nil); got != (Value{}) {
			t.Errorf("%s: a nil point has %v", name, got)
		}
	}
}
