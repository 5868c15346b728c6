package registerlist

import (
	"slices"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/csvfile"
)

// Many lists give each address twice, in two bases. --base may speak of either column, and both must lead to one
// address on the wire.

// wireAddress is negative if the row's cell is no address in that base.
func (c listColumn) wireAddress(row csvfile.Row, base string, hex bool) int {
	address, _, err := parseAddress(c.cellIn(row), hex)
	_, wire, isModicon := devicemaps.FromModicon(address)
	switch {
	case err != nil, base == "40001" && !isModicon:
		return -1
	case base == "40001":
		return wire
	case base == "1":
		return address - 1
	}
	return address
}

// agree reports whether a column in its base has the addresses that another has in one of several.
func agree(col listColumn, base string, other listColumn, otherBases ...string) bool {
	hex, otherHex := col.saysHex(), other.saysHex()
	return slices.ContainsFunc(otherBases, func(otherBase string) bool {
		return !slices.ContainsFunc(col.body, func(row csvfile.Row) bool {
			wire := col.wireAddress(row, base, hex)
			return isAddress(col.cellIn(row)) && isAddress(other.cellIn(row)) &&
				(wire < 0 || wire != other.wireAddress(row, otherBase, otherHex))
		})
	})
}

// stepsWithAddresses counts the steps from one address to the next, and those in which a column moves as far, in words
// or bytes, decimal or hexadecimal.
func stepsWithAddresses(col, addresses listColumn) (following, steps int) {
	const perTable = 10000
	rows := slices.DeleteFunc(slices.Clone(col.body), func(row csvfile.Row) bool {
		return !isAddress(addresses.cellIn(row)) || !isAddress(col.cellIn(row))
	})
	rows = slices.CompactFunc(rows, func(a, b csvfile.Row) bool { return addresses.cellIn(a) == addresses.cellIn(b) })
	for i := 1; i < len(rows); i++ {
		step := func(c listColumn, hex bool) int {
			return c.wireAddress(rows[i], "0", hex) - c.wireAddress(rows[i-1], "0", hex)
		}
		if slices.ContainsFunc([][2]bool{{false, false}, {false, true}, {true, false}, {true, true}}, func(hex [2]bool) bool {
			moved, words := step(col, hex[0]), step(addresses, hex[1])
			return words != 0 && ((moved-words)%perTable == 0 || moved == 2*words)
		}) {
			following++
		}
		steps++
	}
	return following, steps
}

func (l *layout) repeatsAddresses(col listColumn) bool {
	following, steps := stepsWithAddresses(col, l.of(addressColumn))
	return following == steps && col.sample().mostly(isAddress)
}

// fitAddressesTo chooses, of two columns of addresses, the one that a base speaks of. It asks if the base fits neither.
func (l *layout) fitAddressesTo(base string, r *report) {
	for i, place := range l.unused {
		chosen, other := l.of(addressColumn), l.at(place)
		if base == "" || l.roles[addressColumn] != "" || !l.isCandidate(other, addressColumn) || !l.repeatsAddresses(other) {
			continue
		}
		// An offset may count from the start of a block, so it tells a base only by being one less.
		bases, isOffset := []string{"0", "1", "40001"}, other.key() == "offset"
		if isOffset && base != "40001" {
			bases = bases[:2]
		}
		switch {
		case agree(chosen, base, other, bases...):
		case agree(other, base, chosen, bases...):
			l.places[addressColumn], l.unused[i] = other.place, chosen.place
		case !isOffset && !isHarmless(other):
			r.ask("bases", `With --base %s, the addresses under %.60q and %.60q do not agree. Give another base, `+
				`or choose a column, as in --column "%.80[2]s=address".`, base, chosen.heading, other.heading)
		}
		if base != "40001" && !isOffset && agree(l.of(addressColumn), base, l.at(l.unused[i]), "40001") {
			l.tablesAt = l.unused[i]
		}
	}
}
