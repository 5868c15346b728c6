package serve

import (
	"modbus-collector/collector/internal/plan"
)

// readFor returns the read that gets a client's words from the device, or why the map forbids it.
// It is longer than the client's if that would cut a value in two.
func readFor(p *plan.Planner, e plan.Extent) (*plan.Read, Exception) {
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
