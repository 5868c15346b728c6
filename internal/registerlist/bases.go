package registerlist

import (
	"slices"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/csvfile"
)

// Many lists give each address twice, in two bases. --base may speak of either column, and both must lead to one address on the wire.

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
		found, allRead := distances(addressReading{col, base, col.saysHex()}, addressReading{other, otherBase, other.saysHex()})
		delete(found, 0)
		return allRead && len(found) == 0
	})
}

// differInBase reports whether a column is another once more, in any base or in hexadecimal.
func differInBase(col, other listColumn) bool {
	const perTable = 10000
	return slices.ContainsFunc([][2]bool{{false, false}, {false, true}, {true, false}}, func(hex [2]bool) bool {
		found, _ := distances(addressReading{col, "0", hex[0]}, addressReading{other, "0", hex[1]})
		inTable := map[int]bool{}
		for distance := range found {
			inTable[(distance%perTable+perTable)%perTable] = true
		}
		return len(inTable) <= 1
	})
}

// identifiesRegisters tells an "Offset" that is the register's place from one that is added to the value: it is not
// the same in any two registers. Its distance from the address would not tell, since it may count bytes, or start anew in each block.
func identifiesRegisters(offsets, addresses listColumn) bool {
	addressOf := map[string]string{}
	for _, row := range offsets.body {
		offset, address := offsets.cellIn(row), addresses.cellIn(row)
		if !isAddress(address) {
			continue
		} else if other, seen := addressOf[offset]; !isAddress(offset) || seen && other != address && other[0] == address[0] {
			return false
		}
		addressOf[offset] = address
	}
	return len(addressOf) > 1
}
