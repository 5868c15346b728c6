package misread

import (
	"fmt"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
)

// move is a change to a map that puts its points elsewhere.
type move struct {
	change string
	place  func(devicemaps.Table, int) (devicemaps.Table, int)
}

func shift(change string, by int) move {
	return move{change, func(table devicemaps.Table, address int) (devicemaps.Table, int) { return table, address + by }}
}

// movesOf lists the usual mistakes in reading a manual. The first move changes nothing.
func movesOf(m *devicemaps.Map) []move {
	moves := []move{shift("", 0)}
	switch m.AddressBase {
	case 0:
		moves = append(moves, shift("`address_base: 1`", -1),
			move{"`address_base: 40001`", func(table devicemaps.Table, number int) (devicemaps.Table, int) {
				if numbered, address, ok := devicemaps.FromModicon(number); ok && numbered.IsBits() == table.IsBits() {
					return numbered, address
				}
				return table, -1
			}})
	case 1:
		moves = append(moves, shift("`address_base: 0`", 1))
	default:
		moves = append(moves, shift("adding 1 to each address (the manual counts from 40000)", 1))
	}
	from, to := devicemaps.Holding, devicemaps.Input
	if !slices.ContainsFunc(m.Points, func(p *devicemaps.Point) bool { return p.Table == from }) {
		from, to = to, from
	}
	for _, base := range slices.Clone(moves[:2]) {
		change := fmt.Sprintf("`table: %s`", to)
		if m.AddressBase > 1 {
			change = fmt.Sprintf("the numbers of %s registers", to)
		}
		if base.change != "" {
			change = base.change + " and " + change
		}
		moves = append(moves, move{change, func(table devicemaps.Table, address int) (devicemaps.Table, int) {
			if table == from {
				table = to
			}
			return base.place(table, address)
		}})
	}
	return moves
}

var unsignedByWords = []devicemaps.Type{1: devicemaps.U16, 2: devicemaps.U32, 3: devicemaps.U48, 4: devicemaps.U64}

// readWords returns each point's words after a move, or nil for one that the device does not give.
func readWords(d *collector.Device, points []*devicemaps.Point, to move, read Reader) ([][]uint16, error) {
	m := &devicemaps.Map{Name: d.Map.Name, Timing: d.Map.Timing, Serial: d.Map.Serial, Poll: d.Map.Poll,
		Limits: devicemaps.Limits{
			Functions: d.Map.Limits.Functions, ReadWords: d.Map.Limits.ReadWords, ReadBits: d.Map.Limits.ReadBits,
		}}
	var origins []int
	for i, p := range points {
		table, address := to.place(p.Table, p.Address)
		if address < 0 || address+p.Words > 0x10000 || !m.Limits.Supports(table.ReadFunction()) {
			continue
		}
		const widest = 4 // a longer text is read in pieces
		for at := 0; at < p.Words; at += widest {
			origins = append(origins, i)
			m.Points = append(m.Points, rawPoint(len(m.Points), table, address+at, min(widest, p.Words-at)))
		}
	}
	words := make([][]uint16, len(points))
	if len(origins) == 0 {
		return words, nil
	}
	snapshot := read(&collector.Device{Name: d.Name, Map: m, Address: d.Address, Poll: d.Poll})
	for _, v := range snapshot.Values {
		for i := v.Point.Words - 1; i >= 0 && v.Good(); i-- {
			origin := origins[v.Point.Index]
			words[origin] = append(words[origin], uint16(v.Int>>(16*i)))
		}
	}
	for i, p := range points {
		if len(words[i]) < p.Words {
			words[i] = nil
		}
	}
	return words, snapshot.Err
}

// rawPoint reads up to four words, or a bit, as they are.
func rawPoint(index int, table devicemaps.Table, address, words int) *devicemaps.Point {
	return &devicemaps.Point{
		Index: index, Name: fmt.Sprint("raw", index), Table: table, Address: address, Words: words, Bit: -1,
		Tier: devicemaps.Medium, Type: unsignedByWords[words], Kind: devicemaps.KindInteger,
		Codings: []devicemaps.Coding{{Factor: 1}},
	}
}
