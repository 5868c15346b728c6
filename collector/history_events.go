package collector

import (
	"slices"
	"strings"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// historyMemory is what is stored of one history.
type historyMemory struct {
	// Seen says that the records from before the first contact have been dealt with.
	Seen    bool     `json:"seen"`
	Records []record `json:"records,omitempty"`
	// FirstStarts is the count of starts at the first contact. On a crowded bus the first sweep
	// ends minutes later, and a record with a higher count is news even then.
	FirstStarts *int64 `json:"first_starts,omitempty"`
	// Expected are the errors that were announced live, and whose records are yet to be seen.
	Expected []expectation `json:"expected,omitempty"`
}

type expectation struct {
	Kind       string `json:"kind"`
	Code       *int64 `json:"code,omitempty"`
	Diagnostic *int64 `json:"diagnostic,omitempty"`
	Phase      *int64 `json:"phase,omitempty"`
	// Starts is the burner's count of starts, at or before the error.
	Starts *int64    `json:"starts,omitempty"`
	Since  time.Time `json:"since"`
}

const mostExpected = 100

// fit is 0 if a record cannot be the expected one, and otherwise grows with the details that agree.
func (x expectation) fit(e Event) int {
	agree := func(a, b *int64) bool { return a == nil || b == nil || *a == *b }
	if e.Kind != x.Kind || !agree(x.Code, e.Code) || x.Starts != nil && e.StartupCount != nil && *e.StartupCount < *x.Starts {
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

func (h *historyReader) memory() *historyMemory {
	m := &h.burner.memory
	if m.Histories == nil {
		m.Histories = map[string]*historyMemory{}
	}
	if m.Histories[h.Name] == nil {
		m.Histories[h.Name] = &historyMemory{}
	}
	return m.Histories[h.Name]
}

// tells reports whether this history is the one to take errors of a kind from.
func (h *historyReader) tells(kind string) bool {
	if kind == EventLockout {
		return h.History == h.burner.rule.History
	}
	return len(h.LockoutWhen) > 0
}

func (h *historyReader) expect(e Event, now time.Time) {
	if m := h.memory(); h.tells(e.Kind) && !h.unsupported {
		m.Expected = append(m.Expected[max(0, len(m.Expected)+1-mostExpected):], expectation{e.Kind, e.Code, e.Diagnostic, e.Phase, h.starts(), now})
	}
}

func (h *historyReader) starts() *int64 { return describeRecord(h.burner.named).StartupCount }

// eventOf decodes a record as a lockout or a fault.
func eventOf(h *devicemaps.History, options map[string]string, r record) Event {
	samples := decode.Record(h, options, r)
	e := describeRecord(func(name string) decode.Sample {
		if i := slices.IndexFunc(samples, func(s decode.Sample) bool { return s.Point.Name == name }); i >= 0 {
			return samples[i]
		}
		return decode.Sample{}
	})
	var clock []string
	for _, s := range samples {
		if s.Good() && (s.Point.Type == devicemaps.Date || s.Point.Type == devicemaps.Time) {
			clock = append(clock, s.Text)
		}
	}
	e.Kind, e.DeviceTime = EventFault, strings.Join(clock, "T")
	if lockout, _ := decode.New(nil, options).Holds(h.LockoutWhen, func(p *devicemaps.Point) decode.Sample { return samples[p.Index] }); lockout {
		e.Kind = EventLockout
	}
	return e
}

func describeRecord(sample func(name string) decode.Sample) Event {
	e := describe("", sample)
	if s := sample(devicemaps.StartupCount); s.Good() {
		e.StartupCount = &s.Int
	}
	if s := sample(devicemaps.HoursRun); s.Good() && s.Point.Kind == devicemaps.KindInteger {
		e.HoursRun = &s.Int
	}
	return e
}

// reconcile compares a sweep with what is known, and returns the events for the records that nobody was told of.
func (h *historyReader) reconcile(now time.Time) (events []Event, changed bool) {
	m, swept := h.memory(), h.swept
	h.swept = nil
	defer h.scheduleNext(now)
	if len(swept) == 0 && len(m.Records) > 0 {
		swept = m.Records // a device that is starting shows none
	}
	count, _ := align(swept, m.Records, true)
	unrelated := count == len(swept) && len(m.Records) > 0
	first := !m.Seen || unrelated && h.goesBack(swept[0], m.Records[0])
	var fresh []Event // the newest first
	for _, r := range swept[:count] {
		if e := eventOf(h.History, h.burner.Options, r); h.tells(e.Kind) && (e.Code == nil || !h.burner.rule.NoError.Contains(*e.Code)) {
			fresh = append(fresh, e)
		}
	}
	fresh, expected, settled := h.match(fresh, first, count == h.Records)
	if !settled {
		return nil, false
	}
	for _, e := range slices.Backward(fresh) {
		sinceContact := !m.Seen && m.FirstStarts != nil && e.StartupCount != nil && *e.StartupCount > *m.FirstStarts
		if first && !sinceContact {
			e.Kind, e.Record = EventHistory, e.Kind
			events = append(events, e)
			continue
		}
		// The device's counter may have had this one already when it became our base.
		if count := &h.burner.memory.Count; e.Kind == EventLockout && (!sinceContact || !count.Based) {
			count.add()
		}
		events = append(events, h.burner.recovered(e)...)
	}
	if count == h.Records && !first && h.tells(EventLockout) {
		h.burner.memory.Count.Overflowed = true
	}
	changed = !m.Seen || count > 0 || len(expected) != len(m.Expected)
	m.Seen, m.Records, m.Expected, h.reconciled = true, swept, expected, h.startedAt
	return events, changed
}

// goesBack reports whether a record has fewer starts than one before it, as after a change of device.
func (h *historyReader) goesBack(newer, older record) bool {
	a, b := eventOf(h.History, nil, newer).StartupCount, eventOf(h.History, nil, older).StartupCount
	return a != nil && b != nil && *a < *b
}

// match strikes out the fresh records that were announced live, and returns the
// others and the expectations left. It is not settled if only a later sweep can tell.
func (h *historyReader) match(fresh []Event, first, overflowed bool) (unmatched []Event, left []expectation, settled bool) {
	// Records come in order, so the oldest expectation is met first. Among records from before
	// the first contact, though, only the newest can be one that was seen live.
	for _, x := range h.memory().Expected {
		found, best := -1, 0
		for i, e := range fresh {
			if fit := x.fit(e); fit > best || fit > 0 && fit == best && !first {
				found, best = i, fit
			}
		}
		if found >= 0 {
			fresh = slices.Delete(fresh, found, found+1)
		} else {
			left = append(left, x)
		}
	}
	// A lockout's record may name another error than the burner showed, unless it has simply been pushed out.
	for !first && !overflowed {
		x := slices.IndexFunc(left, func(x expectation) bool { return x.Kind == EventLockout })
		e := slices.IndexFunc(fresh, func(e Event) bool { return e.Kind == EventLockout })
		if x < 0 || e < 0 {
			break
		}
		if h.startedAt.Sub(left[x].Since) < historyLag {
			return nil, nil, false
		}
		left, fresh = slices.Delete(left, x, x+1), slices.Delete(fresh, e, e+1)
	}
	return fresh, slices.DeleteFunc(left, func(x expectation) bool { return h.startedAt.Sub(x.Since) > 2*historyLag }), true
}
