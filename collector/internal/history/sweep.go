package history

import (
	"slices"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

// Sweep is one pass over a history. It stops early at records that are known. Where it finds news, it checks
// that no new record has shifted the history between two reads, and that its end was no blank reading.
type Sweep struct {
	history *devicemaps.History
	known   []Record
	records []Record
	// checks are the reads still to be made again, each by the index of its first record.
	checks []int
}

// NewSweep starts a pass. known are the records that the last one gave, if any.
func NewSweep(h *devicemaps.History, known []Record) *Sweep { return &Sweep{history: h, known: known} }

// Next returns the read to make now.
func (s *Sweep) Next() *plan.Read {
	if len(s.checks) > 0 {
		return readAt(s.history, s.checks[0])
	}
	return readAt(s.history, len(s.records))
}

// AtStart reports whether the next read begins the pass, or begins it again.
func (s *Sweep) AtStart() bool { return len(s.records) == 0 }

// New returns the records that are not known, as far as the pass has come.
func (s *Sweep) New() []Record { return s.records[:CountNew(s.records, s.known)] }

// Take takes the words of that read. Once the pass is done, it returns all records, the newest first.
func (s *Sweep) Take(words []uint16) (records []Record, done bool) {
	h := s.history
	if len(s.checks) > 0 {
		from := s.checks[0]
		again, _ := appendRecords(h, nil, words)
		s.checks = s.checks[1:]
		if !same(again, s.records[from:min(len(s.records), from+h.RecordsPerRead)]) {
			s.records, s.checks = nil, nil
			return nil, false
		}
		return s.records, len(s.checks) == 0
	}
	from := len(s.records)
	var more bool
	s.records, more = appendRecords(h, s.records, words)
	fresh, certain := align(s.records, s.known, !more)
	if more && !certain {
		return nil, false
	}
	endedBlank := len(s.records) == from
	if more {
		s.records = slices.Concat(s.records[:fresh], s.known)
		s.records = s.records[:min(len(s.records), h.Records)]
	}
	if from > 0 && !same(s.records, s.known) {
		s.checks = []int{0}
		if endedBlank {
			s.checks = append(s.checks, from)
		}
	}
	return s.records, len(s.checks) == 0
}
