package lockout

import (
	"log/slog"
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/history"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/values"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// historyLag is how long a device may take to show a new record.
	historyLag = 30 * time.Second
	// sweepPeriod is for a history of lockouts that has no counter to watch.
	sweepPeriod = time.Minute
	// slowSweepPeriod is for other histories without a counter, and for one that could not be read.
	slowSweepPeriod = 10 * time.Minute
	// failuresToGiveUp is how many reads in a row may fail before a history counts as unsupported.
	failuresToGiveUp = 5
)

// History decides when one of the burner's histories is read. The caller makes the reads.
// A sweep is one pass over the records, from the newest down to those that are known.
type History struct {
	*devicemaps.History
	// NotBefore holds the next read back.
	NotBefore time.Time
	// FoundMissed says that the sweep has found a lockout that was not announced. The sweep is then urgent:
	// the lockout is announced only at its end, and a restart before that begins it again.
	FoundMissed bool

	state *HistoryState
	// ofLockouts says that this is the history to take lockouts from.
	ofLockouts bool

	due time.Time
	// requestedAt is the last time that a sweep was asked for. Sweeps repeat until one starts historyLag after it.
	requestedAt time.Time
	lastCounter decode.Sample

	sweep          *history.Sweep
	sweepStartedAt time.Time
	// swept holds the records of a finished sweep until it is reconciled. It is not nil even if there are none.
	swept   []history.Record
	sweptAt time.Time
	// reconciledUpTo is when the last reconciled sweep started.
	reconciledUpTo time.Time

	failures    int
	everRead    bool
	unsupported bool
}

// Due returns when the next read is wanted, or the zero time.
func (h *History) Due() time.Time {
	if h.swept != nil {
		return time.Time{}
	}
	return h.due
}

// MayHoldMissedLockout reports whether reading this history is more pressing than other extra work.
func (h *History) MayHoldMissedLockout() bool { return h.ofLockouts && h.state.Seen }

// Next returns the read to make now, and whether the device may lack it.
func (h *History) Next(now time.Time) (_ *plan.Read, mayBeRefused bool) {
	if h.sweep == nil {
		h.sweep = history.NewSweep(h.History, h.state.Records)
	}
	if h.sweep.AtStart() {
		h.sweepStartedAt = now
	}
	return h.sweep.Next(), !h.everRead
}

// EndMustBeProven reports whether an empty record in that read must be shown to be no blank reply, even if it has
// always been empty: it could hide a lockout, or the records that new ones have pushed down.
func (h *History) EndMustBeProven() bool { return h.MayHoldMissedLockout() || len(h.sweep.New()) > 0 }

// Answered takes the words of that read.
func (h *History) Answered(words []uint16, now time.Time) (report event.Report) {
	if h.unsupported {
		report.Log(slog.LevelInfo, "the history answers now", "history", h.Name)
	}
	h.failures = 0
	h.everRead = true
	h.unsupported = false
	records, done := h.sweep.Take(words)
	h.FoundMissed = h.MayHoldMissedLockout() && slices.ContainsFunc(h.sweep.New(), h.isUnexpectedLockout)
	if done {
		h.finishSweep(records, now)
		h.sweep = nil
		h.due = time.Time{}
	}
	return report
}

func (h *History) finishSweep(records []history.Record, now time.Time) {
	h.swept = append([]history.Record{}, records...)
	h.sweptAt = now
}

func (h *History) isUnexpectedLockout(r history.Record) bool {
	e := history.Event(h.History, nil, r)
	matches := func(x Expectation) bool { return x.score(e) > 0 }
	return e.Kind == event.Lockout && !slices.ContainsFunc(h.state.Expected, matches)
}

// Failed notes that the read gave no words.
func (h *History) Failed(err error, now time.Time) (report event.Report) {
	h.NotBefore = now.Add(time.Second)
	h.failures++
	if h.failures < failuresToGiveUp {
		return report
	}
	if !h.unsupported {
		report.Log(slog.LevelWarn, "the history cannot be read, so a lockout between two polls is known only from a counter",
			"history", h.Name, "error", err.Error())
	}
	h.unsupported = true
	h.sweep = nil
	h.FoundMissed = false
	h.due = now.Add(slowSweepPeriod)
	return report
}

// isSourceOf reports whether this history is the one to take errors of a kind from.
func (h *History) isSourceOf(kind string) bool {
	if kind == event.Lockout {
		return h.ofLockouts
	}
	return len(h.LockoutWhen) > 0 // only such a history holds faults too
}

func (h *History) requestSweep(now time.Time) {
	h.requestedAt = now
	if !h.unsupported {
		h.due = values.Earliest(h.due, now.Add(time.Second))
	}
}

// upToDateFor reports whether the records of all errors before a time have been reconciled.
func (h *History) upToDateFor(t time.Time) bool { return h.reconciledUpTo.Sub(t) >= historyLag }

// scheduleNext plans the sweep after one that was reconciled.
func (h *History) scheduleNext(counterWorks bool, now time.Time) {
	switch {
	case h.requestedAt.After(h.sweepStartedAt):
		h.due = now
	case !h.upToDateFor(h.requestedAt):
		h.due = h.requestedAt.Add(historyLag)
	case len(h.state.Expected) > 0:
		h.due = now.Add(historyLag)
	case counterWorks: // a change of the counter asks for the next
	case h.ofLockouts:
		h.due = now.Add(sweepPeriod)
	default:
		h.due = now.Add(slowSweepPeriod)
	}
}

func (t *Tracker) requestSweeps(now time.Time) {
	for _, h := range t.Histories {
		h.requestSweep(now)
	}
}

// starts returns the burner's count of starts, or nil. 0 counts as unknown: an LMV5 shows it after a reset.
func (t *Tracker) starts() *int64 {
	if s := t.values.Named(devicemaps.StartupCount); s.Good() && s.Int > 0 {
		return new(s.Int)
	}
	return nil
}

// watchHistory notes what the latest values say about a history.
func (t *Tracker) watchHistory(h *History, now time.Time) {
	s := h.state
	if !s.Seen && !s.Swapped && s.FirstStarts == nil {
		s.FirstStarts = t.starts()
		if s.FirstStarts != nil {
			h.requestSweep(now)
		}
	}
	// A lockout may be announced before the starts are first read. While it lasts, their count cannot change.
	if len(s.Expected) > 0 && t.State.Lockout != nil {
		if last := &s.Expected[len(s.Expected)-1]; last.Kind == event.Lockout && last.Starts == nil {
			last.Starts = t.starts()
		}
	}
	if count := t.values.Sample(h.Counter); count.Good() {
		if h.lastCounter.Good() && count.Int != h.lastCounter.Int {
			h.requestSweep(now)
		}
		h.lastCounter = count
	} else if h.Counter != nil && h.due.IsZero() && h.swept == nil {
		h.scheduleNext(false, now) // the counter no longer shows new records
	}
}
