package lockout

import (
	"slices"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/history"
	"modbus-collector/devicemaps"
)

// mostStartsSinceContact is more starts than a burner can make before its history is first read.
// A record with more comes from a display that was moved here from another burner.
const mostStartsSinceContact = 100

// reconcile compares a finished sweep with the known records, and announces the errors that were missed.
func (t *Tracker) reconcile(h *History, f *Facts, d *Decision) {
	s, swept := h.state, h.swept
	newCount := history.CountNew(swept, s.Records)
	if newCount > 0 && s.Seen && !d.requireSameUnit(f, h.sweptAt) {
		return
	}
	h.swept = nil
	h.FoundMissed = false
	if len(swept) == 0 && t.mayShowRecordsLater(h) {
		h.reconciledUpTo = h.sweepStartedAt
		h.due = f.Now.Add(sweepPeriod)
		return
	}
	noneKnown := newCount == len(swept) && len(s.Records) > 0
	if noneKnown && h.hasFewerStarts(swept[0], s.Records[0]) {
		t.Replaced(false, f.Now)
		d.Store = true
		return
	}
	counter := t.values.Sample(h.Counter)
	defer h.scheduleNext(counter.Good(), f.Now)
	firstSweep, overflowed := !s.Seen, newCount == h.Records
	missed, waiting, settled := h.match(t.errorsIn(h, swept[:newCount]), firstSweep, overflowed)
	if !settled {
		return
	}
	for _, e := range slices.Backward(missed) {
		t.announceRecord(e, s, d)
	}
	if overflowed && !firstSweep && h.ofLockouts {
		t.State.Count.Overflowed = true
	}
	d.Store = d.Store || firstSweep || newCount > 0 || len(waiting) != len(s.Expected)
	s.Seen = true
	if noneKnown { // if the sweep has ended too early, the known records must not come back as new ones
		swept = slices.Concat(swept, s.Records)
	}
	s.Records = swept[:min(len(swept), h.Records)]
	s.Expected = waiting
	h.reconciledUpTo = h.sweepStartedAt
}

// mayShowRecordsLater reports whether an empty history may only not be filled in yet, as an LMV5's is after a reset.
func (t *Tracker) mayShowRecordsLater(h *History) bool {
	starts := t.values.Named(devicemaps.StartupCount)
	return len(h.state.Records) > 0 || !h.state.Seen && starts.Good() && starts.Int == 0
}

// hasFewerStarts reports whether a record has fewer starts than an older one.
// That shows an exchanged device even where it has no identification.
func (h *History) hasFewerStarts(newer, older history.Record) bool {
	a, b := history.Event(h.History, nil, newer).StartupCount, history.Event(h.History, nil, older).StartupCount
	return a != nil && b != nil && *a < *b
}

// errorsIn decodes the records whose errors are to be taken from this history.
func (t *Tracker) errorsIn(h *History, records []history.Record) (errors []event.Event) {
	for _, r := range records {
		e := history.Event(h.History, t.values.Options, r)
		if h.isSourceOf(e.Kind) && (e.Code == nil || !t.rule.NoError.Contains(*e.Code)) {
			e.Explain(t.values.Map)
			errors = append(errors, e)
		}
	}
	return errors
}

// announceRecord announces a record as a missed error, or as mere history if it is older than the first contact.
func (t *Tracker) announceRecord(e event.Event, s *HistoryState, d *Decision) {
	var afterContact, beforeContact bool
	if s.FirstStarts != nil && e.StartupCount != nil {
		atContact, atError := *s.FirstStarts, *e.StartupCount
		afterContact = !s.Seen && atContact < atError && atError <= atContact+mostStartsSinceContact
		// Old records can appear after the first sweep. The starts still show their age, unless the count was reset.
		present := t.starts()
		beforeContact = atError < atContact && present != nil && atContact <= *present
	}
	if beforeContact || !s.Seen && !afterContact {
		e.Record = e.Kind
		e.Kind = event.History
		d.Raise(e)
		return
	}
	// The device's counter may have included this lockout already when it became the baseline.
	if count := &t.State.Count; e.Kind == event.Lockout && (!afterContact || !count.HasBaseline) {
		count.add()
	}
	t.announceRecovered(e, d)
}

// announceRecovered announces an error that was found afterwards, and its end.
func (t *Tracker) announceRecovered(e event.Event, d *Decision) {
	e.Recovered = true
	active := t.State.Lockout
	if e.Kind != event.Lockout || active == nil {
		d.Raise(e)
		d.Raise(event.Ended(e))
		return
	}
	// The burner is locked out, so no end is announced: readers would take the burner to be free.
	if t.showsErrorOf(&e) { // this is the active lockout, and the announced one is over
		e.Stands = active.Code == nil || *active.Code != *e.Code
		t.State.Lockout = &event.Event{Kind: e.Kind, Code: e.Code, CodeText: e.CodeText, Text: e.Text}
	}
	d.Raise(e)
}
