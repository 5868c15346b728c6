package digest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/problem"
)

// These keep one subject's part of a summary well within longestBody.
const (
	mostCauses = 10
	mostTimes  = 6
	mostNames  = 10
)

// offlineSummary tells of several devices that fell silent, or returned, together.
func (s *Site) offlineSummary(m *Message) {
	first := &m.Entries[0].Event
	names, buses := s.silentNames(m.Entries)
	who, silent, back := phrase.Counted(len(m.Entries), "device"), " do not answer", " answer again"
	if len(names) == 1 && buses == 1 {
		who, silent, back = names[0], " does not answer", " answers again"
	}
	var devices []string
	for _, e := range m.Entries {
		devices = append(devices, s.shownName(e.Event.Device))
	}
	m.Title, m.Body = who+back, lines(phrase.List(devices, mostNames), s.fullTime(first.Time))
	if !m.Entries[0].Ends() {
		m.Title, m.Cause = who+silent, cause(first)
		m.Body = lines(phrase.List(devices, mostNames), phrase.Capital(m.Cause), advice(first.Check), s.fullTime(first.Time))
	}
}

// silentNames names a bus in place of its devices if they are all among the entries, and counts such buses.
func (s *Site) silentNames(entries []*Entry) (names []string, buses int) {
	left := map[string]bool{}
	for _, e := range entries {
		left[e.Event.Device] = true
	}
	for _, bus := range s.Buses {
		if len(bus.Devices) > 1 && !slices.ContainsFunc(bus.Devices, func(d *collector.Device) bool {
			return !left[d.Name]
		}) {
			names, buses = append(names, "bus "+bus.Name), buses+1
			for _, d := range bus.Devices {
				delete(left, d.Name)
			}
		}
	}
	for _, e := range entries {
		if name := e.Event.Device; left[name] {
			names, left[name] = append(names, s.shownName(name)), false
		}
	}
	return names, buses
}

// part is a paragraph of a summary, and what it tells.
type part struct {
	text    string
	entries []*Entry
}

// summary takes whole subjects, the critical ones first, for as long as they fit. The others are left for the next
// message.
func (s *Site) summary(m *Message, now time.Time) {
	var parts []part
	var silent, returned []*Entry
	for _, group := range BySubject(m.Entries) {
		switch newest := last(group); {
		case newest.IsOffline() && newest.Ends():
			returned = append(returned, group...)
		case newest.IsOffline():
			silent = append(silent, group...)
		default:
			parts = append(parts, part{s.subjectText(group, now), group})
		}
	}
	for _, p := range []part{{"No answer from: ", silent}, {"Silent for a time, and answering again: ", returned}} {
		if names, _ := s.silentNames(p.entries); names != nil {
			parts = append(parts, part{p.text + phrase.List(names, mostNames), p.entries})
		}
	}
	// "critical" < "warning"
	slices.SortStableFunc(parts, func(a, b part) int {
		return strings.Compare(MostSevere(a.entries), MostSevere(b.entries))
	})
	m.Entries = nil
	for i, p := range parts {
		if i > 0 && len(m.Body)+len(p.text) > longestBody-500 {
			m.Body = lines(m.Body, "More follows.")
			break
		}
		m.Body, m.Entries = lines(m.Body, p.text), append(m.Entries, p.entries...)
	}
	slices.SortFunc(m.Entries, func(a, b *Entry) int { return cmp.Compare(a.Sequence, b.Sequence) })
	lead := mostImportant(m.Entries)
	own := slices.DeleteFunc(slices.Clone(m.Entries), func(e *Entry) bool { return e.Subject() != lead.Subject() })
	if check := lead.Event.Check; check != "" && !onlyPastLockouts(own) {
		m.Body = lines(m.Body, "Advice for "+s.origin(&lead.Event)+
			phrase.Labelled(", code ", phrase.OneLine(lead.Event.CodeText, 20))+": "+phrase.OneLine(check, 300))
	}
	m.Title, m.Body = s.summaryTitle(m), lines(m.Body, "As of "+s.fullTime(now))
}

func (s *Site) summaryTitle(m *Message) string {
	devices := map[string]bool{}
	for _, e := range m.Entries {
		devices[cmp.Or(e.Event.Device, e.Event.Source)] = true
	}
	where := phrase.Counted(len(devices), "device")
	if len(devices) == 1 {
		where = s.origin(&m.Entries[0].Event)
	}
	lockouts := len(m.Lockouts())
	others := count(m.Entries, func(e *Entry) bool { return !strings.HasPrefix(e.Event.Kind, collector.EventLockout) })
	switch {
	case lockouts == 0:
		return phrase.Counted(len(m.Entries), "event") + " on " + where
	case others == 0:
		return phrase.Counted(lockouts, "lockout") + " on " + where
	}
	return phrase.Counted(lockouts, "lockout") + " and " + phrase.Counted(others, "other event") + " on " + where
}

// subjectText says how often something began, with which causes, and how it stands.
func (s *Site) subjectText(group []*Entry, now time.Time) string {
	newest, device := last(group), s.origin(&group[0].Event)
	began := slices.DeleteFunc(slices.Clone(group), (*Entry).Ends)
	at := s.shortTime(newest.Event.Time, now)
	if len(began) == 0 {
		return s.headline(&newest.Event) + " at " + at
	}
	what, state := subjectName(&began[0].Event)+", "+phrase.Counted(len(began), "time"), ""
	switch kind := began[0].Event.Kind; {
	case kind == collector.EventLockout && Standing(group) != nil:
		what = phrase.Counted(len(began), "lockout")
		state = ", STILL LOCKED OUT" + phrase.Labelled(" with code ", phrase.OneLine(Standing(group).Event.CodeText, 20))
	case onlyPastLockouts(group):
		what = phrase.Counted(len(began), "lockout")
		state = " from the burner's history. The lockout that was reported before has not been reset."
	case kind == collector.EventLockout:
		what, state = phrase.Counted(len(began), "lockout"), ", reset at "+at
	case problem.IsUnwatched(&newest.Event):
		state = ", no longer watched since " + at
	case newest.Ends():
		state = ", over at " + at
	}
	note := phrase.Labelled("- ", s.lastNote(&last(began).Event, 150))
	return lines(device+": "+what+state, lines(s.causeLines(began, now)...), note)
}

// causeLines accounts for every entry: by its time, or else in a count.
func (s *Site) causeLines(began []*Entry, now time.Time) (text []string) {
	var causes []string
	times := map[string][]string{}
	for _, e := range began {
		why := phrase.OneLine(cause(&e.Event), 120)
		if e.Event.Rule != "" { // an alert's text has a value that differs each time
			why = phrase.OneLine(cause(&last(began).Event), 120)
		}
		if e.Event.Recovered {
			why += " (found afterwards)"
		}
		if times[why] == nil {
			causes = append(causes, why)
		}
		times[why] = append(times[why], s.shortTime(e.Event.Time, now))
	}
	rest := 0
	for i, why := range causes {
		switch at := times[why]; {
		case i >= mostCauses:
			rest += len(at)
		case len(at) > mostTimes:
			text = append(text, fmt.Sprintf("- %s: %d times from %s to %s", why, len(at), at[0], at[len(at)-1]))
		default:
			text = append(text, "- "+cmp.Or(why, "seen")+" at "+strings.Join(at, ", "))
		}
	}
	if rest > 0 {
		text = append(text, fmt.Sprintf("- %d more with other causes", rest))
	}
	return text
}

// shortTime leaves out today's date.
func (s *Site) shortTime(t, now time.Time) string {
	t = t.In(s.Zone)
	if t.Format(time.DateOnly) == now.In(s.Zone).Format(time.DateOnly) {
		return t.Format(time.TimeOnly)
	}
	return t.Format("2 Jan 15:04")
}
