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
	// Without a counter to watch, a history of lockouts is looked at this often, and
	// one of other errors as often as one that could not be read.
	historyCheck = time.Minute
	historyRetry = 10 * time.Minute
)

// History decides when one of the burner's histories is read. The shell makes the reads.
type History struct {
	*devicemaps.History
	// NotBefore holds the next read back.
	NotBefore time.Time
	// FoundMissed says that the sweep has met a lockout that nobody was told of. It is announced only
	// once the sweep is done and the unit is confirmed, and a restart before that begins again.
	FoundMissed bool

	state *HistoryState
	// ofLockouts says that this is the history to take lockouts from.
	ofLockouts bool

	due time.Time
	// lastTrigger is the last reason to look; sweeps go on until one starts historyLag after it.
	lastTrigger time.Time
	lastCounter decode.Sample

	sweep     *history.Sweep
	startedAt time.Time
	// swept is a finished sweep that waits to be reconciled. It is not nil even if empty.
	swept   []history.Record
	sweptAt time.Time
	// reconciled is when the last sweep to be reconciled started.
	reconciled time.Time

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
		h.startedAt = now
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
	h.failures, h.everRead, h.unsupported = 0, true, false
	records, done := h.sweep.Take(words)
	h.FoundMissed = h.MayHoldMissedLockout() && slices.ContainsFunc(h.sweep.New(), h.isUnexpectedLockout)
	if done {
		h.swept, h.sweptAt, h.sweep, h.due = append([]history.Record{}, records...), now, nil, time.Time{}
	}
	return report
}

func (h *History) isUnexpectedLockout(r history.Record) bool {
	e := history.Event(h.History, nil, r)
	return e.Kind == event.Lockout && !slices.ContainsFunc(h.state.Expected, func(x Expectation) bool {
		return x.fit(e) > 0
	})
}

// Failed notes that the read gave no words.
func (h *History) Failed(err error, now time.Time) (report event.Report) {
	h.failures++
	if h.failures >= 5 {
		if !h.unsupported {
			report.Log(slog.LevelWarn,
				"the history cannot be read, so a lockout between two polls is known only from a counter", "history", h.Name,
				"error", err.Error())
		}
		h.unsupported, h.sweep, h.FoundMissed, h.due = true, nil, false, now.Add(historyRetry)
	}
	h.NotBefore = now.Add(time.Second)
	return report
}

// tells reports whether this history is the one to take errors of a kind from.
func (h *History) tells(kind string) bool {
	if kind == event.Lockout {
		return h.ofLockouts
	}
	return len(h.LockoutWhen) > 0
}

func (h *History) trigger(now time.Time) {
	h.lastTrigger = now
	if !h.unsupported {
		h.due = values.Earliest(h.due, now.Add(time.Second))
	}
}

// caughtUp reports whether all that happened before a time has been seen.
func (h *History) caughtUp(t time.Time) bool { return h.reconciled.Sub(t) >= historyLag }

// scheduleNext plans the sweep after one that was reconciled.
func (h *History) scheduleNext(counterWorks bool, now time.Time) {
	switch {
	case h.lastTrigger.After(h.startedAt):
		h.due = now
	case !h.caughtUp(h.lastTrigger):
		h.due = h.lastTrigger.Add(historyLag)
	case len(h.state.Expected) > 0:
		h.due = now.Add(historyLag)
	case counterWorks:
	case h.ofLockouts:
		h.due = now.Add(historyCheck)
	default:
		h.due = now.Add(historyRetry)
	}
}

func (t *Tracker) checkHistories(now time.Time) {
	for _, h := range t.Histories {
		h.trigger(now)
	}
}

// starts returns the burner's count of starts, or nil. 0 may be a blank.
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
			h.trigger(now)
		}
	}
	// A lockout may be announced before the count is first read. While it stands, the burner cannot have started.
	if last := len(s.Expected) - 1; last >= 0 && s.Expected[last].Starts == nil &&
		s.Expected[last].Kind == event.Lockout && t.State.Lockout != nil {
		s.Expected[last].Starts = t.starts()
	}
	if count := t.values.Sample(h.Counter); count.Good() {
		if h.lastCounter.Good() && count.Int != h.lastCounter.Int {
			h.trigger(now)
		}
		h.lastCounter = count
	} else if h.due.IsZero() && h.swept == nil && h.Counter != nil {
		h.scheduleNext(false, now) // the counter no longer tells of new records
	}
}
