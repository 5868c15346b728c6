package history

import (
	"slices"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/devicemaps"
)

// Sweep is one pass over a history. It stops early at records that are known. Where it finds news, it checks
// that no new record has shifted the history between two reads.
type Sweep struct {
	history *devicemaps.History
	known   []Record
	records []Record
	// checking says that the first read is made again, as the last step.
	checking bool
}

// NewSweep starts a pass. known are the records that the last one gave, if any.
func NewSweep(h *devicemaps.History, known []Record) *Sweep { return &Sweep{history: h, known: known} }

// Next returns the read to make now.
func (s *Sweep) Next() *plan.Read {
	if s.checking {
		return readAt(s.history, 0)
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
	if s.checking {
		s.checking = false
		again, _ := appendRecords(h, nil, words)
		if !same(again, s.records[:min(len(s.records), h.RecordsPerRead)]) {
			s.records = nil
			return nil, false
		}
		return s.records, true
	}
	from := len(s.records)
	var more bool
	s.records, more = appendRecords(h, s.records, words)
	fresh, certain := align(s.records, s.known, !more)
	if more && !certain {
		return nil, false
	}
	if fresh < len(s.records) { // the rest is known, and a history does not shrink
		s.records = slices.Concat(s.records[:fresh], s.known)
		s.records = s.records[:min(len(s.records), h.Records)]
	}
	s.checking = from > 0 && !same(s.records, s.known)
	return s.records, !s.checking
}
