package digest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/problem"
)

const (
	// longestBody, in bytes, leaves room for a title and a link within the 4096 that ntfy and Telegram take.
	longestBody = 3000
	lateAfter   = time.Minute
)

// Message is one notification. All of it is plain text, and only Body has line breaks.
type Message struct {
	Title, Body string
	// Cause, if not empty, is the few words that a mail's subject adds to the title.
	Cause string
	// Link, if not empty, opens the incident or the device on the live page.
	Link           string
	Site, Severity string
	Reason         Reason `json:",omitempty"`
	// Serial tells apart the messages that are about the same events. It is 0 for the first, which is New.
	Serial int64 `json:",omitempty"`
	// Ended says that all in it is over.
	Ended bool
	// Event is the one told, or the most important one of a summary.
	Event collector.Event
	// Entries are all that it tells.
	Entries []*Entry
	Buttons []Button `json:"-"`
	// Report is a report as JSON, for a webhook, and Files are the same for a mail.
	Report json.RawMessage `json:"-"`
	Files  []File          `json:"-"`
	// A mail goes to the address Only, if that is not empty, and not to those in Except.
	Only   string
	Except []string
}

// File is an attachment.
type File struct {
	Name    string
	Content []byte
}

// Button is for a service whose messages can have some. A press sends Token back.
type Button struct {
	Label, Token string
}

// Delayed returns the message for sending it so long after it was worded.
func (m *Message) Delayed(by time.Duration) *Message {
	delayed := *m
	if by >= lateAfter {
		delayed.Body = lines("The mail server held this back for "+phrase.Span(by.Round(time.Minute))+".", m.Body)
	}
	return &delayed
}

// Text is the whole message.
func (m *Message) Text() string { return lines(m.Title, m.Body, m.Link) }

// Brief returns the message without any text of a device or a map, for a server that refuses the whole.
func (m *Message) Brief() *Message {
	brief, e := *m, &m.Event
	if m.Reason == Report {
		brief.Report = nil
		brief.Files = nil
		brief.Body = "The server refused the full report. The live page and `collector report` have it."
		return &brief
	}
	brief.Title, brief.Cause, brief.Link = m.Site+": "+e.Device+": "+strings.ReplaceAll(e.Kind, "_", " "), "", ""
	brief.Body = fmt.Sprintf("The server refused the full message. Events: %d, of which lockouts: %d. "+
		"The collector's event log has them.", len(m.Entries), len(m.Lockouts()))
	brief.Event = collector.Event{
		Time: e.Time, Device: e.Device, Kind: e.Kind, ID: e.ID, Code: e.Code, Rule: e.Rule, Severity: e.Severity,
	}
	return &brief
}

// Lockouts returns the ids of the lockouts that it tells.
func (m *Message) Lockouts() (ids []string) {
	for _, e := range m.Entries {
		if e.Event.Kind == collector.EventLockout {
			ids = append(ids, e.Event.ID)
		}
	}
	return ids
}

// Compose words the entries. If they are too many for one message, its Entries are the most important of them.
func (s *Site) Compose(entries []*Entry, now time.Time) *Message {
	m := &Message{Site: s.Name, Entries: entries}
	sameOffline := func(e *Entry) bool { return e.IsOffline() && e.Event.Kind == entries[0].Event.Kind }
	switch {
	case len(entries) == 1:
		s.single(m, entries[0])
	case count(entries, sameOffline) == len(BySubject(entries)) && count(entries, sameOffline) == len(entries):
		s.offlineSummary(m)
	default:
		s.summary(m, now)
	}
	s.finish(m, mostImportant(m.Entries))
	m.Ended = !slices.ContainsFunc(m.Entries, func(e *Entry) bool { return !e.Ends() || problem.IsUnwatched(&e.Event) })
	if age := now.Sub(m.Entries[0].Event.Time); age >= lateAfter && len(m.Entries) == 1 {
		m.Body = lines("Sent "+phrase.Span(age.Round(time.Minute))+" late.", m.Body)
	} else if age >= lateAfter {
		m.Body = lines(m.Body, "Sent late: the first of these is "+phrase.Span(age.Round(time.Minute))+" old.")
	}
	return m
}

// finish adds what every message has. lead is its most important entry.
func (s *Site) finish(m *Message, lead *Entry) {
	m.Title = s.title() + ": " + m.Title
	m.Severity = MostSevere(m.Entries)
	m.Link = s.link(&lead.Event)
	m.Event = lead.Event
	m.Event.Device = cmp.Or(lead.FormerName, lead.Event.Device) // as every other output has it
}

// Sample returns a message that looks like a lockout's, and says that it is none.
func (s *Site) Sample(now time.Time) *Message {
	e := collector.Event{
		Time: now, Device: "test", Kind: "test", ID: fmt.Sprint("TEST", now.UnixMilli()),
		Text: "this is a test, and nothing is wrong",
	}
	return &Message{
		Title: s.title() + ": test message", Link: s.PageURL, Site: s.Name, Severity: critical, Event: e,
		Entries: []*Entry{{Event: e}},
		Body: lines("Nothing is wrong. A lockout will arrive like this, with its code, its meaning and what to check.",
			s.fullTime(now)),
	}
}

// mostImportant returns the newest of the most important entries.
func mostImportant(entries []*Entry) *Entry {
	lead, best, stands := entries[0], 0, map[*Entry]bool{}
	for _, group := range BySubject(entries) {
		stands[Standing(group)] = true
	}
	for _, e := range entries {
		rank := 0 // a bit for each mark of importance, the weightiest first
		for _, marked := range []bool{e.Severity == critical, !e.Ends(), e.Event.Kind == collector.EventLockout, stands[e]} {
			rank *= 2
			if marked {
				rank++
			}
		}
		if rank >= best {
			lead, best = e, rank
		}
	}
	return lead
}

func (s *Site) title() string { return phrase.OneLine(cmp.Or(s.Title, s.Name), 120) }

func (s *Site) link(e *collector.Event) string {
	switch {
	case s.PageURL == "":
		return ""
	case e.Rule == problem.RuleDeviceOffline, e.Device == "":
		return s.PageURL + "#/health"
	case e.Kind == collector.EventLockout || e.Kind == collector.EventFault && e.Point == "":
		return s.PageURL + "#/incident?id=" + url.QueryEscape(e.ID)
	}
	return s.PageURL + "#/device?device=" + url.QueryEscape(e.Device)
}

func (s *Site) single(m *Message, entry *Entry) {
	e := &entry.Event
	kind, ends := problem.SplitKind(e.Kind)
	m.Title, m.Cause = s.headline(e), cause(e)
	when := phrase.Capital(eventtext.When(e, s.fullTime(e.Time)))
	why := phrase.Capital(m.Cause)
	if m.Cause == subjectName(e) { // the title has it
		why = ""
	} else if e.Rule != "" && e.Source != "" && strings.HasPrefix(m.Cause, e.Source) { // an output's name keeps its case
		why = m.Cause
	}
	switch {
	case ends && kind != collector.EventAlert && why != "":
		m.Body = lines(phrase.Labelled("It was: ", m.Cause), when)
	case ends:
		m.Body = lines(why, when)
	default:
		m.Body = lines(why, acknowledgement(entry), s.lastNote(e, 400),
			phrase.Labelled("Diagnostic ", phrase.OneLine(eventtext.Diagnostic(e), 400)),
			phrase.Capital(phrase.OneLine(eventtext.Circumstances(e), 200)),
			phrase.Labelled("Changed at the error: ", phrase.OneLine(eventtext.Changes(e.Changed, e.Time), 700)),
			advice(e.Check), when,
			phrase.Labelled("By the device's own clock: ", phrase.OneLine(eventtext.DeviceClock(e), 40)))
	}
	m.Body = lines(m.Body, phrase.Labelled("At that time, the device was called ", entry.FormerName))
}

// These three keep the wording within a message's limits.

func (s *Site) headline(e *collector.Event) string {
	return phrase.OneLine(eventtext.Headline(e, s.origin(e)), 250)
}

func subjectName(e *collector.Event) string { return phrase.OneLine(eventtext.Subject(e), 100) }

func cause(e *collector.Event) string { return phrase.OneLine(eventtext.Cause(e), 400) }

func advice(check string) string { return eventtext.Advice(phrase.OneLine(check, 800)) }

func (s *Site) fullTime(t time.Time) string { return t.In(s.Zone).Format("Mon 2 Jan 15:04:05 MST") }

// lines joins those that are not empty.
func lines(all ...string) string { return phrase.Join("\n", all...) }

func count(entries []*Entry, wanted func(*Entry) bool) (n int) {
	for _, e := range entries {
		if wanted(e) {
			n++
		}
	}
	return n
}
