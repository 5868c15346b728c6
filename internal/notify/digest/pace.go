package digest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"
)

const (
	// MostWaiting bounds memory. With so many entries none is held back, since a lockout may wait behind them in the
	// store.
	MostWaiting = 2000
	// mostSingly is how many messages may be due at once before they become one summary.
	mostSingly = 6
	// offlineGather lets the alerts of one failing bus all arrive.
	offlineGather = 500 * time.Millisecond
	// standsFor is how long something critical must last to count as more than flapping.
	standsFor = time.Minute
)

// limit lets a burst of messages go at once. Each further one in the window doubles the pause before the next.
type limit struct {
	burst                     int
	window, shortest, longest time.Duration
}

const longestWindow = 6 * time.Hour

var (
	subjectLimits = map[string]limit{
		critical: {6, longestWindow, time.Minute, 15 * time.Minute}, warning: {6, longestWindow, time.Minute, time.Hour},
	}
	plantLimits = map[string]limit{
		critical: {16, 10 * time.Minute, 15 * time.Second, time.Minute}, warning: {
			8, 10 * time.Minute, time.Minute, 5 * time.Minute,
		},
	}
)

// sentLog is when messages were sent about one subject, or with one severity. Its JSON is part of the store's format.
type sentLog struct {
	Times []time.Time `json:"times"`
	// Ended is set if the last message told of the subject's end.
	Ended bool `json:"ended,omitempty"`
}

// next returns when the next message may go, or zero while the burst lasts.
func (l limit) next(t sentLog, now time.Time) time.Time {
	recent := 0
	for _, at := range t.Times {
		if now.Sub(at) < l.window {
			recent++
		}
	}
	if recent < l.burst {
		return time.Time{}
	}
	return t.Times[len(t.Times)-1].Add(min(l.shortest<<min(recent-l.burst, 10), l.longest))
}

// Pacer holds one destination's waiting events, and says which go into the next message.
type Pacer struct {
	waiting []*Entry
	// sent is by subject, and by severity for the whole plant.
	sent map[string]sentLog
}

// NewPacer goes on from what State last returned, if that is not nil.
func NewPacer(stored []byte, now time.Time) *Pacer {
	p := &Pacer{}
	if json.Unmarshal(stored, &p.sent) != nil || p.sent == nil {
		p.sent = map[string]sentLog{}
	}
	for _, t := range p.sent {
		for i, at := range t.Times { // counted from now, so that a clock that is set holds nothing back
			t.Times[i] = now.Add(-max(now.Sub(at), 0))
		}
	}
	return p
}

// State returns what must outlast the process. The waiting events are not part of it.
func (p *Pacer) State() []byte {
	encoded, _ := json.Marshal(p.sent) // only a year past 9999 fails, and then no state is better
	return encoded
}

// Add takes an event. Events must come in the order of their sequence numbers.
func (p *Pacer) Add(e Entry) { p.waiting = append(p.waiting, &e) }

// Waiting counts the events that are not told yet.
func (p *Pacer) Waiting() int { return len(p.waiting) }

// Next returns the entries of the next message, in order. If there is none, askAgain is when to ask again, or zero.
func (p *Pacer) Next(now time.Time) (entries []*Entry, askAgain time.Time) {
	messages := map[string][]*Entry{}
	for _, group := range bySubject(p.waiting) {
		at, asSummary := p.due(group, now)
		if at.After(now) && len(p.waiting) < MostWaiting {
			if askAgain.IsZero() || at.Before(askAgain) {
				askAgain = at
			}
			continue
		}
		for i, e := range group {
			key := fmt.Sprint(e.Sequence)
			if asSummary {
				key = "summary"
			} else if e.isOffline() {
				key = fmt.Sprint(e.Event.Kind, i)
			}
			messages[key] = append(messages[key], e)
		}
	}
	if len(messages) == 0 {
		return nil, askAgain
	}
	inOrder := func(a, b *Entry) int { return cmp.Compare(a.Sequence, b.Sequence) }
	all := slices.Collect(maps.Values(messages))
	if len(all) > mostSingly {
		all = [][]*Entry{slices.Concat(all...)}
	}
	for _, message := range all {
		slices.SortFunc(message, inOrder)
	}
	return slices.MinFunc(all, func(a, b []*Entry) int { return inOrder(a[0], b[0]) }), time.Time{}
}

// due returns when a subject's entries may go, and whether they must then go as a summary.
func (p *Pacer) due(group []*Entry, now time.Time) (at time.Time, asSummary bool) {
	newest := last(group)
	severity, subject := mostSevere(group), p.sent[newest.subject()]
	at = subjectLimits[severity].next(subject, now)
	// Nobody may be left to think that a burner runs while it stands locked out.
	if stood := newest.Arrived.Add(standsFor); severity == critical && subject.Ended && !newest.ends() &&
		stood.Before(at) {
		at = stood
	}
	at = later(at, plantLimits[severity].next(p.sent[severity], now))
	asSummary = !at.IsZero()
	if newest.isOffline() {
		at = later(at, p.firstOffline().Add(offlineGather))
	}
	return at, asSummary
}

func (p *Pacer) firstOffline() time.Time {
	return p.waiting[slices.IndexFunc(p.waiting, (*Entry).isOffline)].Arrived
}

// Sent notes that a message with these entries was sent.
func (p *Pacer) Sent(now time.Time, entries []*Entry) {
	note := func(key string, ended bool) {
		const enough = 32 // for the longest pause of any limit
		times := p.sent[key].Times
		p.sent[key] = sentLog{append(times[max(0, len(times)+1-enough):], now), ended}
	}
	note(mostSevere(entries), false)
	for _, group := range bySubject(entries) {
		note(group[0].subject(), last(group).ends())
	}
	maps.DeleteFunc(p.sent, func(_ string, t sentLog) bool {
		return len(t.Times) == 0 || now.Sub(t.Times[len(t.Times)-1]) > longestWindow
	})
	done := map[*Entry]bool{}
	for _, e := range entries {
		done[e] = true
	}
	p.waiting = slices.DeleteFunc(p.waiting, func(e *Entry) bool { return done[e] })
}

func mostSevere(entries []*Entry) string {
	if slices.ContainsFunc(entries, func(e *Entry) bool { return e.Severity == critical }) {
		return critical
	}
	return warning
}

func later(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.After(a) {
		return b
	}
	return a
}
