package devicemaps

import (
	"fmt"

	"modbus-collector/devicemaps/yamlfile"
)

// modicon is the address base in which a number's first digit names its table, as in 40001 or 400001.
const modicon = 40001

var modiconBlocks = []struct {
	Span
	table Table
}{
	{Span{1, 9999}, Coil}, {Span{10001, 19999}, Discrete}, {Span{30001, 39999}, Input}, {Span{40001, 49999}, Holding},
	{Span{100001, 165536}, Discrete}, {Span{300001, 365536}, Input}, {Span{400001, 465536}, Holding},
}

// FromModicon returns the table and the address on the wire that a number such as 40001 stands for.
func FromModicon(number int) (Table, int, bool) {
	for _, block := range modiconBlocks {
		if block.Contains(int64(number)) {
			return block.table, number - int(block.From), true
		}
	}
	return 0, 0, false
}

// numbering is how addresses are written: from which base, and in which table unless they say.
type numbering struct {
	*yamlfile.Problems
	base  int
	table Table
}

func readNumbering(file *mapFile, problems *yamlfile.Problems) numbering {
	n := numbering{Problems: problems, table: Table(indexOr(tableNames, file.Table, int(Holding)))}
	switch base := file.AddressBase; {
	case base == nil || file.Bad("address_base"):
	case *base == 0 || *base == 1 || *base == modicon:
		n.base = *base
	default:
		n.Addf(file.At("address_base"),
			"address_base is 0, 1 or 40001; with 40001, the address 30001 is the first input register")
	}
	return n
}

// onWire returns the table and the address on the wire of an address as it is written. The table is "" if none is
// stated.
func (n numbering) onWire(number int, table string, at yamlfile.Place, key string) (Table, int) {
	stated := Table(indexOr(tableNames, table, int(n.table)))
	if n.base == modicon {
		numbered, address, ok := FromModicon(number)
		if !ok {
			n.Addf(at, "%s %d: with `address_base: 40001`, holding registers count from 40001, input registers from 30001, "+
				"discrete inputs from 10001 and coils from 1", key, number)
			return stated, 0
		} else if table != "" && numbered != stated {
			n.Addf(at, "%s %d: with `address_base: 40001` that is in the %s table, not in the %s table", key, number, numbered,
				stated)
		}
		return numbered, address
	}
	address := number - n.base
	if address < 0 || address > 0xFFFF {
		hint := ""
		if _, _, ok := FromModicon(number); ok {
			hint = "; if the manual counts from 400001, set `address_base: 40001`"
		}
		n.Addf(at, "%s \"%d\": must be from %d to %d%s", key, number, n.base, 0xFFFF+n.base, hint)
		return stated, 0
	}
	return stated, address
}

// spansOnWire compiles limits.readable or limits.optional.
func (n numbering) spansOnWire(written spansFile, at yamlfile.Place, key string) (tables [4]Spans) {
	for table, spans := range written.byTable() {
		for _, span := range spans {
			if n.base == 0 && (span.From < 0 || span.To > 0xFFFF) {
				n.Addf(at, "%s %s: addresses are from 0 to 65535", key, span)
				continue
			}
			_, from := n.onWire(int(span.From), tableNames[table], at, key)
			_, to := n.onWire(int(span.To), tableNames[table], at, key)
			tables[table] = append(tables[table], Span{int64(from), int64(to)})
		}
	}
	return tables
}

// warnOfModiconNumbers warns of a map that does not state its base, and most of whose registers are numbered like 40001
// or 30001.
func warnOfModiconNumbers(file *mapFile, m *Map) {
	registers, numbered := 0, 0
	for i, node := range file.Points {
		if p := m.Points[i]; !p.Derived && !p.Table.IsBits() && !isBuiltin(node.Place) {
			registers++
			if p.Address >= 30001 && p.Address < 50000 && p.Address%10000 < 5000 {
				numbered++
			}
		}
	}
	if file.AddressBase == nil && 2*numbered > registers {
		m.Warnings = append(m.Warnings, fmt.Sprintf("the map %s: addresses are those on the wire, from 0. "+
			"If its manual counts from 40001 and 30001, add `address_base: 40001` to the map. "+
			"If they are right as they are, add `address_base: 0`", m.Name))
	}
}
