package collector

import (
	"errors"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// historyLag is how long a device may take to show a new record.
	historyLag = 30 * time.Second
	// Without a counter to watch, a history of lockouts is looked at this often, and
	// one of other errors as often as one that could not be read.
	historyCheck = time.Minute
	historyRetry = 10 * time.Minute
)

// historyReader sweeps one history, a read at a time, when there is reason to.
type historyReader struct {
	*devicemaps.History
	burner *burner

	due, notBefore time.Time
	// lastTrigger is the last reason to look; sweeps go on until one starts historyLag after it.
	lastTrigger time.Time
	lastCounter decode.Sample

	records   []record // of the sweep under way
	startedAt time.Time
	verifying bool
	// swept is a finished sweep that waits to be reconciled. It is not nil even if empty.
	swept   []record
	sweptAt time.Time
	// reconciled is when the last sweep to be reconciled started.
	reconciled time.Time

	failures    int
	everRead    bool
	unsupported bool
}

// record is the words of one history record.
type record []uint16

func newHistoryReader(b *burner, h *devicemaps.History) *historyReader {
	reader := &historyReader{History: h, burner: b}
	if m := b.memory.Histories[h.Name]; m != nil {
		for i, x := range m.Expected { // onto the monotonic clock, and not into the future
			m.Expected[i].Since = time.Now().Add(-min(max(0, time.Since(x.Since)), historyRetry))
		}
	}
	return reader
}

func (h *historyReader) trigger(now time.Time) {
	if h.lastTrigger = now; !h.unsupported {
		h.due = earliest(h.due, now.Add(time.Second))
	}
}

func (h *historyReader) watchCounter(now time.Time) {
	m := h.memory()
	if !m.Seen && m.FirstStarts == nil {
		m.FirstStarts = h.starts()
	}
	// A lockout may be announced before the count is first read. While it stands, the burner cannot have started.
	if last := len(m.Expected) - 1; last >= 0 && m.Expected[last].Starts == nil && m.Expected[last].Kind == EventLockout && h.burner.memory.Lockout != nil {
		m.Expected[last].Starts = h.starts()
	}
	if count := h.burner.sample(h.Counter); count.Good() {
		if h.lastCounter.Good() && count.Int != h.lastCounter.Int {
			h.trigger(now)
		}
		h.lastCounter = count
	}
}

// caughtUp reports whether all that happened before a time has been seen.
func (h *historyReader) caughtUp(t time.Time) bool { return h.reconciled.Sub(t) >= historyLag }

// readAt returns the read of the records from the i-th on.
func readAt(h *devicemaps.History, i int) *read {
	var atoms []*atom
	for ; len(atoms) < h.RecordsPerRead && i < h.Records; i++ {
		atoms = append(atoms, &atom{extent: extent{h.Table, h.Address + i*h.Words, h.Words}})
	}
	return newRead(devicemaps.Constant, atoms)
}

// appendRecords adds the records in words, up to the first empty one, and reports whether more may follow.
func appendRecords(h *devicemaps.History, records []record, words []uint16) (_ []record, more bool) {
	for r := range slices.Chunk(words, h.Words) {
		if decode.Record(h, nil, r) == nil {
			return records, false
		}
		records = append(records, slices.Clone(r))
	}
	return records, len(records) < h.Records
}

// unshifted reports whether a history's first read, made again, still gives the records that a sweep of several reads began with.
func unshifted(h *devicemaps.History, swept []record, words []uint16) bool {
	head, _ := appendRecords(h, nil, words)
	return sameRecords(head, swept[:min(len(swept), h.RecordsPerRead)])
}

func (h *historyReader) step(now time.Time) {
	index := len(h.records)
	if h.verifying {
		index = 0
	} else if index == 0 {
		h.startedAt = now
	}
	words, err := h.burner.fetch(readAt(h.History, index), !h.everRead)
	if err != nil {
		h.failed(err)
		return
	}
	if h.unsupported {
		h.burner.log().Info("the history answers now", "history", h.Name)
	}
	h.failures, h.everRead, h.unsupported = 0, true, false
	if h.verifying {
		if unshifted(h.History, h.records, words) {
			h.finish()
		}
		h.records, h.verifying = nil, false // unless it has finished, the sweep starts over
		return
	}
	var more bool
	h.records, more = appendRecords(h.History, h.records, words)
	fresh, certain := align(h.records, h.memory().Records, !more)
	if more && !certain {
		return
	}
	if more {
		h.records = slices.Concat(h.records[:fresh], h.memory().Records)
		h.records = h.records[:min(len(h.records), h.Records)]
	}
	if h.verifying = fresh > 0 && index > 0; !h.verifying {
		h.finish()
	}
}

func (h *historyReader) finish() {
	h.swept, h.sweptAt = append([]record{}, h.records...), time.Now()
	h.records, h.due = nil, time.Time{}
}

func (h *historyReader) failed(err error) {
	now := time.Now()
	if blocked, ok := errors.AsType[errBlocked](err); ok {
		h.notBefore = blocked.until
		return
	}
	if _, linkFailed := errors.AsType[wire.LinkError](err); linkFailed {
		return
	}
	if h.failures++; h.failures >= 5 {
		if !h.unsupported {
			h.burner.log().Warn("the history cannot be read, so a lockout between two polls is known only from a counter", "history", h.Name, "error", err)
		}
		h.unsupported, h.records, h.verifying, h.due = true, nil, false, now.Add(historyRetry)
	}
	h.notBefore = now.Add(time.Second)
}

// scheduleNext plans the sweep after one that was reconciled.
func (h *historyReader) scheduleNext(now time.Time) {
	counter := h.burner.sample(h.Counter)
	switch {
	case h.lastTrigger.After(h.startedAt):
		h.due = now
	case !h.caughtUp(h.lastTrigger):
		h.due = h.lastTrigger.Add(historyLag)
	case len(h.memory().Expected) > 0:
		h.due = now.Add(historyLag)
	case counter.Good():
	case h.tells(EventLockout):
		h.due = now.Add(historyCheck)
	default:
		h.due = now.Add(historyRetry)
	}
}

func sameRecords(a, b []record) bool { return slices.EqualFunc(a, b, slices.Equal) }

// align returns how many of the records are new: the least shift at which the rest match
// the known ones. Short of the whole history, it is certain only after a match of several
// records that differ, since one error can repeat to the word.
func align(records, known []record, whole bool) (fresh int, certain bool) {
	const enough = 3
	for fresh = range records {
		rest := records[fresh:]
		if len(rest) <= len(known) && sameRecords(rest, known[:len(rest)]) {
			return fresh, whole || len(rest) >= enough && !sameRecords(rest[1:], rest[:len(rest)-1])
		}
	}
	return len(records), whole
}
