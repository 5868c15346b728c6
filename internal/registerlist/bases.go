package registerlist

import (
	"slices"
	"strconv"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/csvfile"
)

// Many lists give each address twice, in two bases. --base may speak of either column, and both must lead to one address on the wire.

// fitAddressesTo chooses the column that a base speaks of, and asks if it fits neither.
func (l *layout) fitAddressesTo(base string, r *report) {
	if !l.has(addressColumn) || l.roles[addressColumn] != "" || base == "" {
		return
	}
	for i, other := range l.unused {
		chosen := l.places[addressColumn]
		if !slices.Contains(l.candidates[addressColumn], other) || !l.mostly(other, isAddress) || !l.shiftsAddresses(other) {
			continue
		}
		// An offset may count from the start of a block, so it tells a base only by being one less.
		bases, isOffset := []string{"0", "1", "40001"}, keyOf(l.header.Cell(other)) == "offset"
		if isOffset && base != "40001" {
			bases = bases[:2]
		}
		switch {
		case l.agree(chosen, base, other, bases...):
		case l.agree(other, base, chosen, bases...):
			l.places[addressColumn], l.unused[i] = other, chosen
		case !isOffset && !l.isHarmless(other):
			r.ask("bases", `With --base %s, the addresses under %.60q and %.60q do not agree. Give another base, or choose a column, as in --column "%.80[2]s=address".`,
				base, l.header.Cell(chosen), l.header.Cell(other))
			return
		}
		if base != "40001" && !isOffset && !l.has(tableColumn) && l.agree(l.places[addressColumn], base, l.unused[i], "40001") {
			l.tablesAt = l.unused[i]
		}
	}
}

// agree reports whether a column in its base has the wire addresses that another has in one of several.
func (l *layout) agree(place int, base string, other int, otherBases ...string) bool {
	return slices.ContainsFunc(otherBases, func(otherBase string) bool {
		return !slices.ContainsFunc(l.body, func(row csvfile.Row) bool {
			if !isAddress(row.Cell(place)) || !isAddress(row.Cell(other)) {
				return false
			}
			wire := l.wireAddress(row, place, base)
			return wire < 0 || wire != l.wireAddress(row, other, otherBase)
		})
	})
}

// wireAddress is negative if the cell is no address in that base.
func (l *layout) wireAddress(row csvfile.Row, place int, base string) int {
	address, _, err := parseAddress(row.Cell(place), l.isHexAt(place))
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

// tableAt returns the table that a row's second address tells, or "". Below 10001, that could as well count from 1.
func (l *layout) tableAt(row csvfile.Row) string {
	address, _ := strconv.Atoi(row.Cell(l.tablesAt)) // 0 for none
	if table, _, isModicon := devicemaps.FromModicon(address); isModicon && address > 9999 {
		return table.String()
	}
	return ""
}
