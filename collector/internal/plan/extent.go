package plan

import (
	"fmt"

	"modbus-collector/devicemaps"
)

// Extent is a run of addresses.
type Extent struct {
	Table          devicemaps.Table
	Address, Count int
}

// End is the first address after the extent.
func (e Extent) End() int { return e.Address + e.Count }

// Contains reports whether another extent lies wholly within this one.
func (e Extent) Contains(other Extent) bool {
	return e.Table == other.Table && e.Address <= other.Address && other.End() <= e.End()
}

func (e Extent) String() string {
	return fmt.Sprintf("%s %s", e.Table, devicemaps.Span{From: int64(e.Address), To: int64(e.End() - 1)})
}

// Has reports whether an address of the extent's table lies within it.
func (e Extent) Has(address int) bool { return e.Address <= address && address < e.End() }

// Overlaps reports whether two extents share an address.
func (e Extent) Overlaps(other Extent) bool {
	return e.Table == other.Table && e.Address < other.End() && other.Address < e.End()
}

// In returns the extent as a map counts it: some devices give their holding registers as input registers too.
func (e Extent) In(m *devicemaps.Map) Extent {
	if e.Table == devicemaps.Input && m.Limits.SameTables {
		e.Table = devicemaps.Holding
	}
	return e
}

// AllowedBy reports whether a device of the map would answer a read of the extent.
func (e Extent) AllowedBy(m *devicemaps.Map) bool {
	return m.Limits.Supports(e.Table.ReadFunction()) && e.Count <= m.Limits.MaxRead(e.Table) && e.readableIn(m)
}

func (e Extent) readableIn(m *devicemaps.Map) bool {
	for address := e.Address; address < e.End(); address++ {
		if !m.Readable(e.Table, address) {
			return false
		}
	}
	return true
}
