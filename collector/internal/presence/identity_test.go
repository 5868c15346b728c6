package presence

import (
	"testing"
	"time"

	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
)

const identified = `identify: [{type: "AB*"}]
identity: [type, number]
history_identity: [display]
points: [{name: type, address: 0, type: string, words: 2, tier: constant}, {name: number, address: 2, tier: constant},
  {name: display, address: 3, tier: constant}]`

// The type is two letters in a word.
const typeAB, typeXY = 'A'<<8 | 'B', 'X'<<8 | 'Y'

func TestIdentity(t *testing.T) {
	type reading struct{ kind, number, display uint16 }
	type result struct{ Contradicts, FirstSeen, NewUnit, NewHistories, ValuesHeld bool }
	known, other := reading{typeAB, 7, 1}, reading{typeAB, 8, 1}
	for name, c := range map[string]struct {
		readings []reading
		want     result
	}{
		"a first contact":               {[]reading{known}, result{FirstSeen: true}},
		"the same unit again":           {[]reading{known, known}, result{}},
		"another kind of device":        {[]reading{{typeXY, 7, 1}}, result{Contradicts: true}},
		"another number, once":          {[]reading{known, other}, result{ValuesHeld: true}},
		"which was a wrong reply":       {[]reading{known, other, known}, result{}},
		"another number, twice":         {[]reading{known, other, other}, result{NewUnit: true, NewHistories: true}},
		"another display holds nothing": {[]reading{known, {typeAB, 7, 2}}, result{}},
		"and brings new histories":      {[]reading{known, {typeAB, 7, 2}, {typeAB, 7, 2}}, result{NewHistories: true}},
		"a number of 0 is no new unit":  {[]reading{known, {typeAB, 0, 1}, {typeAB, 0, 1}}, result{}},
	} {
		m := parseMap(t, identified)
		table := values.NewTable(m, nil)
		id, now := NewIdentity(table, nil, nil, false), start
		var change UnitChange
		for _, r := range c.readings {
			now = now.Add(time.Second)
			id.Observe(table.Decoder.Decode([]decode.Sample{}, m.Points, 0, []uint16{r.kind, 0, r.number, r.display}), now)
			change = id.Compare(now)
		}
		held := len(id.Unverified(now)) > 0
		check(t, name, c.want, result{id.Contradicts(), change.FirstSeen, change.NewUnit, change.NewHistories, held})
		check(t, name+": points that hold values after 6 s", 0, len(id.Unverified(now.Add(6*time.Second))))
	}
}

func TestWhenASuddenChangeHasTheUnitChecked(t *testing.T) {
	type reply struct {
		second       float64
		suddenPoints int
	}
	for name, c := range map[string]struct {
		replies []reply
		want    []bool
	}{
		"steady values cost nothing": {[]reply{{0, 0}, {9, 0}}, []bool{false, false}},
		"a check that is put off comes": {
			[]reply{{0, 1}, {2, 1}, {4, 0}, {5, 0}, {11, 0}}, []bool{true, false, false, true, false},
		},
		"many changes wait less": {[]reply{{0, 1}, {0.5, 3}, {1, 3}}, []bool{true, false, true}},
	} {
		m := parseMap(t, identified)
		id := NewIdentity(values.NewTable(m, nil), Unit{"type": "AB", "number": "7"}, nil, false)
		var got []bool
		for _, r := range c.replies {
			got = append(got, id.CheckDue(r.suddenPoints, start.Add(time.Duration(r.second*1e9))) == m.Point("number"))
		}
		check(t, name, c.want, got)
	}
}
