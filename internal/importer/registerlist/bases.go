package registerlist

import (
	"slices"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/csvfile"
)

// Many lists give each address twice, in two bases. --base may speak of either column, and both must lead to one
// address on the wire.

const perTable = 10000

// hexOrNot holds the ways to read two columns.
var hexOrNot = [][2]bool{{false, false}, {false, true}, {true, false}, {true, true}}

// addressReading is one way to read a column of addresses.
type addressReading struct {
	listColumn
	base string
	hex  bool
}

// wireAddress is negative if the row's cell cannot be read this way.
func (a addressReading) wireAddress(row csvfile.Row) int {
	address, _, err := parseAddress(a.cellIn(row), a.hex)
	_, wire, isModicon := devicemaps.FromModicon(address)
	switch {
	case err != nil, a.base == "40001" && !isModicon:
		return -1
	case a.base == "40001":
		return wire
	case a.base == "1":
		return address - 1
	}
	return address
}

// distances compares two columns in the rows that have an address in both. It returns by how much they differ,
// and whether all of those rows could be read.
func distances(first, second addressReading) (found map[int]bool, allRead bool) {
	found, allRead = map[int]bool{}, true
	for _, row := range first.body {
		if !isAddress(first.cellIn(row)) || !isAddress(second.cellIn(row)) {
			continue
		} else if a, b := first.wireAddress(row), second.wireAddress(row); a < 0 || b < 0 {
			allRead = false
		} else {
			found[a-b] = true
		}
	}
	return found, allRead
}

// agreeOnTheWire reports whether a column in its base has the addresses that another has in one of several.
func agreeOnTheWire(col listColumn, base string, other listColumn, otherBases ...string) bool {
	return slices.ContainsFunc(otherBases, func(otherBase string) bool {
		found, allRead := distances(addressReading{col, base, col.saysHex()},
			addressReading{other, otherBase, other.saysHex()})
		delete(found, 0)
		return allRead && len(found) == 0
	})
}

// differInBase reports whether a column is another once more, in any base or in hexadecimal.
func differInBase(col, other listColumn) bool {
	return slices.ContainsFunc(hexOrNot, func(hex [2]bool) bool {
		found, _ := distances(addressReading{col, "0", hex[0]}, addressReading{other, "0", hex[1]})
		inTable := map[int]bool{}
		for distance := range found {
			inTable[(distance%perTable+perTable)%perTable] = true
		}
		return len(inTable) <= 1
	})
}

// identifiesRegisters reports whether a column could hold the places of the registers: it is not the same in any two of
// one table.
func identifiesRegisters(col, addresses listColumn) bool {
	addressOf := map[string]string{}
	for _, row := range col.body {
		cell, address := col.cellIn(row), addresses.cellIn(row)
		if !isAddress(address) {
			continue
		} else if other, seen := addressOf[cell]; !isAddress(cell) ||
			seen && other != address && !inDifferentTables(other, address) {
			return false
		}
		addressOf[cell] = address
	}
	return len(addressOf) > 1
}

// inDifferentTables is for addresses such as 30001 and 40001.
func inDifferentTables(a, b string) bool { return min(len(a), len(b)) >= len("30001") && a[0] != b[0] }

// stepsWithAddresses tells an "Offset" that is the register's place from one that is added to the value. It counts the
// steps from one address to the next, and those in which the offset moves as far, in words or bytes. A place may start
// anew in each block.
func stepsWithAddresses(offsets, addresses listColumn) (following, steps int) {
	var last csvfile.Row
	for _, row := range offsets.body {
		if !isAddress(addresses.cellIn(row)) || addresses.cellIn(row) == addresses.cellIn(last) ||
			isBlank(offsets.cellIn(row)) {
			continue
		}
		step := func(col listColumn, hex bool) int {
			reading := addressReading{col, "0", hex}
			if from, to := reading.wireAddress(last), reading.wireAddress(row); from >= 0 && to >= 0 {
				return to - from
			}
			return 0
		}
		if slices.ContainsFunc(hexOrNot, func(hex [2]bool) bool {
			moved, words := step(offsets, hex[0]), step(addresses, hex[1])
			return moved != 0 && words != 0 && ((moved-words)%perTable == 0 || moved == 2*words)
		}) {
			following++
		}
		if last.Cells != nil {
			steps++
		}
		last = row
	}
	return following, steps
}
