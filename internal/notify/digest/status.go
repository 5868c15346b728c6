package digest

import (
	"fmt"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
)

// Reason is why a message is sent. The values are a promise to the users of webhooks.
type Reason string

// The reasons.
const (
	// New tells of events as they come.
	New Reason = ""
	// StillOpen tells of problems that began earlier: to a new destination, as an escalation,
	// when hours begin, or when a silence ends.
	StillOpen Reason = "open"
	// Reminder tells again of problems that nobody has acknowledged.
	Reminder Reason = "reminder"
	// Acknowledged tells who has taken a problem.
	Acknowledged Reason = "acknowledged"
	// Report is the logbook's weekly or monthly report.
	Report Reason = "report"
)

// ComposeStatus words a message that is not New. If the entries are too many for one, its Entries are the first.
func (s *Site) ComposeStatus(reason Reason, entries []*Entry, now time.Time) *Message {
	m := &Message{Site: s.Name, Reason: reason, Entries: entries}
	first := entries[0]
	switch {
	case reason == Acknowledged && len(entries) == 1:
		m.Title = s.takenBy(first)
		m.Body = lines(phrase.OneLine(first.Event.Text, 1500), s.fullTime(first.Event.Time))
	case reason == Acknowledged:
		fill(m, func(e *Entry) string {
			return s.takenBy(e) + phrase.Labelled(" - ", phrase.OneLine(e.Event.Text, 200))
		})
		m.Title = phrase.Counted(len(m.Entries), "problem") + " acknowledged"
	case len(entries) == 1:
		s.single(m, first)
		m.Body = lines(openFor(first, now), m.Body)
	default:
		fill(m, func(e *Entry) string { return s.openLines(e, now) })
		m.Title = phrase.Counted(len(m.Entries), "open problem")
	}
	if reason == Reminder {
		m.Title += " (reminder)"
	}
	s.finish(m, first)
	if reason == Acknowledged && first.Open != nil {
		m.Link = s.link(&first.Open.Event)
	}
	return m
}

// fill gives each entry its text, for as long as they fit.
func fill(m *Message, text func(*Entry) string) {
	for i, e := range m.Entries {
		more := text(e)
		if i > 0 && len(m.Body)+len(more) > longestBody {
			m.Body = lines(m.Body, "More follows.")
			m.Entries = m.Entries[:i]
			return
		}
		m.Body = lines(m.Body, more)
	}
}

// takenBy words an acknowledgement.
func (s *Site) takenBy(e *Entry) string {
	what := "a problem" + phrase.Labelled(" of ", s.shownName(e.Event.Device))
	if e.Open != nil {
		opening := e.Open.Event
		opening.Device = e.Open.Device
		what = s.headline(&opening)
	}
	return phrase.OneLine(e.Event.By, 120) + " has acknowledged: " + what
}

// openFor says how long a problem has been open, and whether somebody has it.
func openFor(e *Entry, now time.Time) string {
	text := "Still open."
	if age := now.Sub(e.Event.Time); age >= time.Minute {
		text = "Open for " + phrase.Span(age.Round(time.Minute)) + "."
	}
	if e.Open != nil && e.Open.Acknowledged == nil {
		text += " Nobody has acknowledged it."
	}
	return text
}

func acknowledgement(e *Entry) string {
	if e.Open == nil || e.Open.Acknowledged == nil {
		return ""
	}
	taken := e.Open.Acknowledged
	return "Acknowledged by " + phrase.OneLine(taken.By+phrase.Labelled(": ", taken.Text), 200)
}

func (s *Site) openLines(e *Entry, now time.Time) string {
	why := phrase.OneLine(cause(&e.Event), 120)
	if why == subjectName(&e.Event) {
		why = ""
	}
	return lines(fmt.Sprintf("%s, since %s", s.headline(&e.Event), s.shortTime(e.Event.Time, now)),
		phrase.Labelled("- ", why), phrase.Labelled("- ", s.lastNote(&e.Event, 150)),
		phrase.Labelled("- ", acknowledgement(e)))
}

// lastNote gives what a person wrote when the burner last had this error.
func (s *Site) lastNote(e *collector.Event, longest int) string {
	if e.LastNote == nil {
		return ""
	}
	return fmt.Sprintf("Last note (%s, %s): %s", phrase.OneLine(e.LastNote.By, 60),
		e.LastNote.Time.In(s.Zone).Format("2 Jan 2006"), phrase.OneLine(e.LastNote.Text, longest))
}
