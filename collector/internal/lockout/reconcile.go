package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/history"
	"modbus-collector/devicemaps"
)

const (
	mostExpected = 100
	// mostStartsSinceContact is more than a burner can make before its history is first read. A record beyond it is a
	// borrowed display's.
	mostStartsSinceContact = 100
)

// expectRecord tells the histories that an error is announced, so that its record is not announced again.
func (t *Tracker) expectRecord(e event.Event, now time.Time) {
	expected := Expectation{Kind: e.Kind, Code: e.Code, Diagnostic: e.Diagnostic, Phase: e.Phase, Since: now}
	if e.Kind == event.Lockout { // a burner can start again while it still shows a fault
		expected.Starts = t.starts()
	}
	for _, h := range t.Histories {
		if s := h.state; h.tells(e.Kind) && !h.unsupported {
			s.Expected = append(s.Expected[max(0, len(s.Expected)+1-mostExpected):], expected)
		}
		h.trigger(now)
	}
}

// fit is 0 if a record cannot be the expected one, and otherwise grows with the details that agree.
func (x Expectation) fit(e event.Event) int {
	agree := func(a, b *int64) bool { return a == nil || b == nil || *a == *b }
	if e.Kind != x.Kind || !agree(x.Code, e.Code) ||
		x.Starts != nil && e.StartupCount != nil && *e.StartupCount < *x.Starts {
		return 0
	}
	fit := 1
	for _, same := range []bool{agree(x.Diagnostic, e.Diagnostic), agree(x.Phase, e.Phase)} {
		if same {
			fit++
		}
	}
	return fit
}

// reconcile compares a sweep with what is known, and announces the records that nobody was told of.
func (t *Tracker) reconcile(h *History, f *Facts, d *Decision) {
	s, swept := h.state, h.swept
	count := history.CountNew(swept, s.Records)
	if count > 0 && s.Seen && !f.sameUnitSince(h.sweptAt, d) {
		return
	}
	h.swept, h.FoundMissed = nil, false
	counter, starts := t.values.Sample(h.Counter), t.values.Named(devicemaps.StartupCount)
	// A device that is starting shows no records.
	if len(swept) == 0 && (len(s.Records) > 0 || !s.Seen && starts.Good() && starts.Int == 0) {
		h.reconciled, h.due = h.startedAt, f.Now.Add(historyCheck)
		return
	}
	if unrelated := count == len(swept) && len(s.Records) > 0; unrelated && h.goesBack(swept[0], s.Records[0]) {
		t.Replaced(false, f.Now)
		d.Store = true
		return
	}
	defer h.scheduleNext(counter.Good(), f.Now)
	first := !s.Seen
	var fresh []event.Event // the newest first
	for _, r := range swept[:count] {
		if e := history.Event(h.History, t.values.Options, r); h.tells(e.Kind) &&
			(e.Code == nil || !t.rule.NoError.Contains(*e.Code)) {
			e.Explain(t.values.Map)
			fresh = append(fresh, e)
		}
	}
	fresh, expected, settled := h.match(fresh, first, count == h.Records)
	if !settled {
		return
	}
	for _, e := range slices.Backward(fresh) {
		t.announceRecord(e, s, first, d)
	}
	if count == h.Records && !first && h.ofLockouts {
		t.State.Count.Overflowed = true
	}
	d.Store = d.Store || !s.Seen || count > 0 || len(expected) != len(s.Expected)
	s.Seen, s.Records, s.Expected, h.reconciled = true, swept, expected, h.startedAt
}

func (t *Tracker) announceRecord(e event.Event, s *HistoryState, firstContact bool, d *Decision) {
	sinceContact := !s.Seen && s.FirstStarts != nil && e.StartupCount != nil &&
		*s.FirstStarts < *e.StartupCount && *e.StartupCount <= *s.FirstStarts+mostStartsSinceContact
	// A blank history may have been taken for the first one. The count of starts still tells what is older, unless it has
	// been reset.
	starts := t.starts()
	beforeContact := s.FirstStarts != nil && e.StartupCount != nil && starts != nil && *e.StartupCount < *s.FirstStarts &&
		*s.FirstStarts <= *starts
	if firstContact && !sinceContact || beforeContact {
		e.Kind, e.Record = event.History, e.Kind
		d.Raise(e)
		return
	}
	// The device's counter may have had this one already when it became our baseline.
	if count := &t.State.Count; e.Kind == event.Lockout && (!sinceContact || !count.HasBaseline) {
		count.add()
	}
	t.announceRecovered(e, d)
}

// goesBack reports whether a record has fewer starts than one before it. That tells a change of device where nothing
// else can.
func (h *History) goesBack(newer, older history.Record) bool {
	a, b := history.Event(h.History, nil, newer).StartupCount, history.Event(h.History, nil, older).StartupCount
	return a != nil && b != nil && *a < *b
}

// match strikes out the fresh records that were announced live, and returns the
// others and the expectations left. It is not settled if only a later sweep can tell.
func (h *History) match(
	fresh []event.Event, first, overflowed bool,
) (unmatched []event.Event, left []Expectation, settled bool) {
	// Records come in order, so the oldest expectation is met first. Among records from before
	// the first contact, though, only the newest can be one that was seen live.
	var unmet []Expectation
	for _, x := range h.state.Expected {
		found, best := -1, 0
		for i, e := range fresh {
			if fit := x.fit(e); fit > best || fit > 0 && fit == best && !first {
				found, best = i, fit
			}
		}
		if found >= 0 {
			fresh = slices.Delete(fresh, found, found+1)
		} else {
			unmet = append(unmet, x)
		}
	}
	for _, x := range unmet {
		found, age := x.likeliestLockout(fresh, overflowed), h.startedAt.Sub(x.Since)
		switch matches := found >= 0 && !first; {
		case matches && age >= historyLag:
			fresh = slices.Delete(fresh, found, found+1)
		case matches && !overflowed: // its own record may yet come, and there is room to wait for it
			return nil, nil, false
		case age <= 2*historyLag:
			left = append(left, x)
		}
	}
	return fresh, left, true
}

// likeliestLockout returns the index of the record to take for an expected lockout that none fits, or -1.
func (x Expectation) likeliestLockout(fresh []event.Event, overflowed bool) int {
	if x.Kind != event.Lockout {
		return -1
	}
	x.Starts = nil // it may have been read after a later start
	if sameCode := slices.IndexFunc(fresh, func(e event.Event) bool { return x.fit(e) > 0 }); sameCode >= 0 || overflowed {
		return sameCode
	}
	// Since it cannot have been pushed out, its record names another error than the burner showed.
	return slices.IndexFunc(fresh, func(e event.Event) bool { return e.Kind == event.Lockout })
}
