package dispatch

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/notify/digest"
)

const (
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
		critical: {6, longestWindow, time.Minute, 15 * time.Minute},
		warning:  {6, longestWindow, time.Minute, time.Hour},
	}
	plantLimits = map[string]limit{
		critical: {16, 10 * time.Minute, 15 * time.Second, time.Minute},
		warning:  {8, 10 * time.Minute, time.Minute, 5 * time.Minute},
	}
)

// pace keeps flapping from becoming a flood. It has the messages about new events: by subject,
// and by severity for the whole plant.
type pace map[string]sentLog

type sentLog struct {
	Times []clock.Moment `json:"times"`
	// Ended is set if the last message told of the subject's end.
	Ended bool `json:"ended,omitempty"`
}

// pause returns how long the next message must still wait, and whether the burst is used up.
func (l limit) pause(sent sentLog, t clock.Timeline) (pause time.Duration, limited bool) {
	recent := 0
	for _, at := range sent.Times {
		if t.Since(at) < l.window {
			recent++
		}
	}
	if recent < l.burst {
		return 0, false
	}
	return min(l.shortest<<min(recent-l.burst, 10), l.longest) - t.Since(sent.Times[len(sent.Times)-1]), true
}

// pause returns how long one subject's entries, among all that wait, must still wait, and whether they must then go
// as a summary.
func (p pace) pause(group, all []*digest.Entry, now time.Time, t clock.Timeline) (time.Duration, bool) {
	newest := group[len(group)-1]
	severity := digest.MostSevere(group)
	subject := p[newest.Subject()]
	pause, subjectLimited := subjectLimits[severity].pause(subject, t)
	// Nobody may be left to think that a burner runs while it stands locked out.
	if severity == critical && subject.Ended && !newest.Ends() {
		pause = min(pause, untilAge(standsFor, newest, now))
	}
	plantPause, plantLimited := plantLimits[severity].pause(p[severity], t)
	pause = max(pause, plantPause)
	if newest.IsOffline() {
		first := all[slices.IndexFunc(all, (*digest.Entry).IsOffline)]
		pause = max(pause, untilAge(offlineGather, first, now))
	}
	return pause, subjectLimited || plantLimited
}

// untilAge takes an event from the future for an old one: the machine has started again with its clock behind.
func untilAge(age time.Duration, e *digest.Entry, now time.Time) time.Duration {
	if e.Event.Time.After(now.Add(time.Second)) {
		return 0
	}
	return age - now.Sub(e.Event.Time)
}

// isUrgent reports whether a subject's entries may use the budget's reserve: something critical has begun,
// and either it is not flapping, or it lasts while the last message said that it was over.
func (p pace) isUrgent(group []*digest.Entry, t clock.Timeline) bool {
	subject := p[group[0].Subject()]
	_, flaps := subjectLimits[critical].pause(subject, t)
	began := slices.ContainsFunc(group, func(e *digest.Entry) bool { return e.Severity == critical && !e.Ends() })
	return began && (!flaps || subject.Ended && digest.Standing(group) != nil)
}

// note takes the entries of a message that was sent.
func (p pace) note(entries []*digest.Entry, t clock.Timeline) {
	add := func(key string, ended bool) {
		const enough = 32 // for the longest pause of any limit
		times := p[key].Times
		p[key] = sentLog{append(times[max(0, len(times)+1-enough):], t.Now), ended}
	}
	add(digest.MostSevere(entries), false)
	for _, group := range digest.BySubject(entries) {
		add(group[0].Subject(), group[len(group)-1].Ends())
	}
	maps.DeleteFunc(p, func(_ string, sent sentLog) bool {
		return len(sent.Times) == 0 || t.Since(sent.Times[len(sent.Times)-1]) > longestWindow
	})
}

type dueSubject struct {
	entries   []*digest.Entry
	asSummary bool
}

// firstMessage sorts what is due into messages, and returns the entries of the oldest, or nil.
func firstMessage(due []dueSubject) []*digest.Entry {
	messages := map[string][]*digest.Entry{}
	for _, subject := range due {
		for i, e := range subject.entries {
			key := fmt.Sprint(e.Sequence)
			if subject.asSummary {
				key = "summary"
			} else if e.IsOffline() {
				key = fmt.Sprint(e.Event.Kind, i)
			}
			messages[key] = append(messages[key], e)
		}
	}
	if len(messages) == 0 {
		return nil
	}
	inOrder := func(a, b *digest.Entry) int { return cmp.Compare(a.Sequence, b.Sequence) }
	all := slices.Collect(maps.Values(messages))
	if len(all) > mostSingly {
		all = [][]*digest.Entry{slices.Concat(all...)}
	}
	for _, message := range all {
		slices.SortFunc(message, inOrder)
	}
	return slices.MinFunc(all, func(a, b []*digest.Entry) int { return inOrder(a[0], b[0]) })
}
