package serve

import (
	"slices"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

// ReadFor returns the read that gets a client's words from the device, or why the map forbids it.
// It is longer than the client's if that would cut a value in two.
func ReadFor(p *plan.Planner, e plan.Extent) (*plan.Read, Exception) {
	limits := &p.Map.Limits
	if !limits.Supports(e.Table.ReadFunction()) {
		return nil, IllegalFunction
	}
	if e.Count > limits.MaxRead(e.Table) {
		return nil, IllegalValue
	}
	e = e.In(p.Map)
	for _, h := range p.Map.Histories {
		if all := (plan.Extent{Table: h.Table, Address: h.Address, Count: h.Records * h.Words}); all.Overlaps(e) {
			if !all.Contains(e) || (e.Address-h.Address)%h.Words != 0 || e.Count%h.Words != 0 ||
				e.Count > h.RecordsPerRead*h.Words {
				return nil, IllegalAddress
			}
			return plan.NewRead(plan.Unread, []*plan.Atom{{Extent: e}}), None
		}
	}
	read := &plan.Read{Extent: e, Tier: plan.Unread}
	for _, a := range p.Atoms {
		if a.Overlaps(e) {
			first, end := min(read.Address, a.Address), max(read.End(), a.End())
			read.Address, read.Count, read.Atoms = first, end-first, append(read.Atoms, a)
		}
	}
	if !p.Legal(read.Extent) {
		return nil, IllegalAddress
	}
	return read, None
}

// Register is the part of a client's write that goes to one register, or to the registers of one value.
type Register struct {
	// Points are the writable points that lie there. Several may be views of one value, or fields of it.
	Points []*devicemaps.Point
	Words  []uint16
}

// Split cuts a client's write into whole values of points that are listed as writable. If any word is left over, all is
// refused.
func Split(m *devicemaps.Map, listed func(*devicemaps.Point) bool, r Request) (registers []Register, _ Exception) {
	if r.Table == devicemaps.Holding && r.Count > m.Limits.WriteWords {
		return nil, IllegalValue
	}
	for at := 0; at < len(r.Words); {
		var next Register
		for _, p := range m.Points {
			table, address := p.WrittenAt()
			fits := p.Writable && table == r.Table && address == r.Address+at && at+p.Words <= len(r.Words) &&
				(next.Words == nil || p.Words == len(next.Words))
			if fits && listed(p) && (p.Command == nil || uint16(*p.Command) == r.Words[at]) {
				next = Register{append(next.Points, p), r.Words[at : at+p.Words]}
			}
		}
		if next.Words == nil {
			return nil, IllegalAddress
		}
		registers, at = append(registers, next), at+len(next.Words)
	}
	return registers, None
}

// IsField reports whether a point is only some bits of its register.
func IsField(p *devicemaps.Point) bool { return p.Bit >= 0 || p.Bits > 0 }

// Meant returns the point that a client means by a whole register: of a temperature and a pressure, the one that
// applies now.
func (r Register) Meant(table *values.Table) *devicemaps.Point {
	i := slices.IndexFunc(r.Points, func(p *devicemaps.Point) bool {
		return p.Command != nil ||
			table.Decoder.Decode(nil, []*devicemaps.Point{p}, p.Address, r.Words)[0].Quality == devicemaps.Good
	})
	return r.Points[max(i, 0)]
}

// InSafeOrder returns the writes for a request of several values, which the device would have taken at one moment.
// The setpoints and the operation go before the mode, so that no old one comes into force, and again after it, since a
// burner may drop them.
func InSafeOrder(remote *devicemaps.Remote, registers []Register) []Register {
	var setpoints, operation, rest []Register
	for _, r := range registers {
		switch p := r.Points[0]; {
		case !remote.Governs(p) || p == remote.Mode:
			rest = append(rest, r)
		case p == remote.Operation:
			operation = append(operation, r)
		default:
			setpoints = append(setpoints, r)
		}
	}
	if len(registers) == 1 {
		return registers
	}
	return slices.Concat(setpoints, operation, rest, operation, setpoints)
}
