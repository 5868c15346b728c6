package traffic

import (
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/capture"
)

// Value is a point's words, and what they decode to. Time is zero if they were read before the traffic began.
type Value struct {
	decode.Sample
	Words []uint16
	Time  time.Time
}

// Values decodes the points of a device whose words are all there. Unlike the collector, it holds nothing back.
func Values(d *collector.Device, words map[capture.Register]capture.Word) map[*devicemaps.Point]Value {
	// Points go after those whose units and scales they follow.
	points := slices.Clone(d.Map.Points)
	slices.SortStableFunc(points, func(a, b *devicemaps.Point) int {
		return min(len(a.Follows), 1) - min(len(b.Follows), 1)
	})
	decoder := decode.New(points, d.Options)
	values := map[*devicemaps.Point]Value{}
	for _, p := range points {
		if v, found := wordsOf(d, p, words); found {
			v.Sample = decoder.DecodeWords(p, v.Words)
			decoder.Set(v.Sample)
			values[p] = v
		}
	}
	return values
}

func wordsOf(d *collector.Device, p *devicemaps.Point, words map[capture.Register]capture.Word) (v Value, _ bool) {
	if p.Derived || p.Command != nil {
		return v, false
	}
	for i := range p.Words {
		register := capture.Register{Unit: d.Address, Function: p.Table.ReadFunction(), Address: p.Address + i}
		if p.Addresses != nil {
			register.Address = p.Addresses[i]
		}
		word, found := words[register]
		if !found && d.Map.Limits.SameTables && p.Table == devicemaps.Holding {
			register.Function = devicemaps.Input.ReadFunction()
			word, found = words[register]
		}
		if !found {
			return v, false
		}
		v.Words = append(v.Words, word.Value)
		v.Time = word.Time
	}
	return v, true
}

// fits goes by the first of a map's `identify` rules that the words decide, as a scan does.
func fits(m *devicemaps.Map, address int, words map[capture.Register]capture.Word) (holds, decided bool) {
	values := Values(&collector.Device{Map: m, Address: address}, words)
	decoder := decode.New(m.Points, nil)
	for _, rule := range m.Identify {
		holds, decided = decoder.Holds(rule, func(p *devicemaps.Point) decode.Sample { return values[p].Sample })
		if decided {
			break
		}
	}
	return holds, decided
}
