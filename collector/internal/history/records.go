// Package history reads a burner's own lists of error records, a request at a time, and decodes them.
package history

import (
	"slices"
	"strings"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// Record is the words of one history record.
type Record []uint16

// Event decodes a record as a lockout or a fault.
func Event(h *devicemaps.History, options map[string]string, r Record) event.Event {
	samples := decode.Record(h, options, r)
	named := func(name string) decode.Sample {
		if i := slices.IndexFunc(samples, func(s decode.Sample) bool { return s.Point.Name == name }); i >= 0 {
			return samples[i]
		}
		return decode.Sample{}
	}
	e := event.Describe(event.Fault, named)
	if s := named(devicemaps.StartupCount); s.Good() {
		e.StartupCount = &s.Int
	}
	if s := named(devicemaps.HoursRun); s.Good() && s.Point.Kind == devicemaps.KindInteger {
		e.HoursRun = &s.Int
	}
	var clock []string
	for _, s := range samples {
		if s.Good() && s.Point.Kind == devicemaps.KindText && s.Point.Type != devicemaps.String {
			clock = append(clock, strings.TrimSuffix(s.Text, "Z"))
		}
	}
	e.DeviceTime = strings.Join(clock, "T")
	if lockout, _ := decode.New(nil, options).Holds(h.LockoutWhen, func(p *devicemaps.Point) decode.Sample {
		return samples[p.Index]
	}); lockout {
		e.Kind = event.Lockout
	}
	return e
}

// readAt returns the read of the records from the i-th on.
func readAt(h *devicemaps.History, i int) *plan.Read {
	var atoms []*plan.Atom
	for ; len(atoms) < h.RecordsPerRead && i < h.Records; i++ {
		atoms = append(atoms, &plan.Atom{Extent: plan.Extent{Table: h.Table, Address: h.Address + i*h.Words, Count: h.Words}})
	}
	return plan.NewRead(devicemaps.Constant, atoms)
}

// appendRecords adds the records in words, up to the first empty one, and reports whether more may follow.
func appendRecords(h *devicemaps.History, records []Record, words []uint16) (_ []Record, more bool) {
	for r := range slices.Chunk(words, h.Words) {
		if decode.Record(h, nil, r) == nil {
			return records, false
		}
		records = append(records, slices.Clone(r))
	}
	return records, len(records) < h.Records
}

func same(a, b []Record) bool { return slices.EqualFunc(a, b, slices.Equal) }

// CountNew returns how many of a whole history's records have come since the known ones.
func CountNew(records, known []Record) int {
	fresh, _ := align(records, known, true)
	return fresh
}

// align returns how many of the records are new: the least shift at which the rest match
// the known ones. Short of the whole history, it is certain only after a match of several
// records that differ, since one error can repeat to the word.
func align(records, known []Record, whole bool) (fresh int, certain bool) {
	const enough = 3
	for fresh = range records {
		rest := records[fresh:]
		if len(rest) <= len(known) && same(rest, known[:len(rest)]) {
			return fresh, whole || len(rest) >= enough && !same(rest[1:], rest[:len(rest)-1])
		}
	}
	return len(records), whole
}
