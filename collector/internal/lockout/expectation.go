package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
)

// mostExpected bounds the stored expectations of one history.
const mostExpected = 100

// expectRecord notes that an error is announced, so that its record in a history is not announced again.
func (t *Tracker) expectRecord(e event.Event, now time.Time) {
	expected := Expectation{Kind: e.Kind, Code: e.Code, Diagnostic: e.Diagnostic, Phase: e.Phase, Since: now}
	if e.Kind == event.Lockout { // not for a fault: a burner can start again while it still shows one
		expected.Starts = t.starts()
	}
	for _, h := range t.Histories {
		if s := h.state; h.isSourceOf(e.Kind) && !h.unsupported {
			s.Expected = append(s.Expected[max(0, len(s.Expected)+1-mostExpected):], expected)
		}
		h.requestSweep(now)
	}
}

// score is 0 if a record cannot be the expected one, and otherwise grows with the details that agree.
func (x Expectation) score(record event.Event) int {
	agree := func(a, b *int64) bool { return a == nil || b == nil || *a == *b }
	isOlder := x.Starts != nil && record.StartupCount != nil && *record.StartupCount < *x.Starts
	if record.Kind != x.Kind || !agree(x.Code, record.Code) || isOlder {
		return 0
	}
	score := 1
	if agree(x.Diagnostic, record.Diagnostic) {
		score++
	}
	if agree(x.Phase, record.Phase) {
		score++
	}
	return score
}

// match removes the new records (the newest first) whose errors were announced live. It returns the other records, and
// the expectations that still wait for theirs. settled is false if only a later sweep can tell.
// overflowed says that the whole history is new, so that records may have dropped out of it.
func (h *History) match(
	records []event.Event, firstSweep, overflowed bool,
) (unmatched []event.Event, waiting []Expectation, settled bool) {
	var unmet []Expectation
	for _, x := range h.state.Expected {
		if i := x.bestMatch(records, firstSweep); i >= 0 {
			records = slices.Delete(records, i, i+1)
		} else {
			unmet = append(unmet, x)
		}
	}
	for _, x := range unmet {
		i := x.looseMatch(records, overflowed)
		matches := i >= 0 && !firstSweep
		age := h.sweepStartedAt.Sub(x.Since)
		switch {
		case matches && age >= historyLag:
			records = slices.Delete(records, i, i+1)
		case matches && !overflowed: // an exact match may still come, and waiting loses no record
			return nil, nil, false
		case age <= 2*historyLag:
			waiting = append(waiting, x)
		}
	}
	return records, waiting, true
}

// bestMatch returns the index of the record with the highest score, or -1. Of equal ones it takes the oldest, since
// expectations are met in order. At the first sweep it takes the newest: the others are from before the first contact.
func (x Expectation) bestMatch(records []event.Event, firstSweep bool) int {
	found, best := -1, 0
	for i, record := range records {
		score := x.score(record)
		if score > best || score > 0 && score == best && !firstSweep {
			found, best = i, score
		}
	}
	return found
}

// looseMatch returns the index of the record to take for an expected lockout that has no bestMatch, or -1.
func (x Expectation) looseMatch(records []event.Event, overflowed bool) int {
	if x.Kind != event.Lockout {
		return -1
	}
	x.Starts = nil // it may have been read after a later start
	sameCode := slices.IndexFunc(records, func(e event.Event) bool { return x.score(e) > 0 })
	if sameCode >= 0 || overflowed {
		return sameCode
	}
	// Its record cannot have dropped out, so the burner has recorded another code than it showed.
	return slices.IndexFunc(records, func(e event.Event) bool { return e.Kind == event.Lockout })
}
