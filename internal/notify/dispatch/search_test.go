package dispatch

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/search"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
)

const (
	repeat, after = 30 * time.Minute, 45 * time.Minute
	// longestPause is that of the documented limits on flapping.
	longestPause = time.Hour
)

var (
	plantActions = []string{
		"lockout b1", "reset b1", "recode b1", "lockout b2", "reset b2", "fault b1", "mend b1",
		"ack b1", "silence b1", "silence site", "unsilence b1",
	}
	timeActions = []string{"wait 1m", "wait 25m", "wait 50m", "wait 15h"}
	mishaps     = []string{
		"server down", "server up", "lose-answer", "crash-after-send", "restart", "off 50m", "boot-behind",
		"clock 0s", "clock 80h", "clock -80h", "busy", "add",
	}
	allActions = slices.Concat(plantActions, timeActions, mishaps)
)

func TestSearchKept(t *testing.T) { search.Kept(t, play) }

func TestSearchAllShortScripts(t *testing.T) {
	t.Parallel()
	first := []string{"server down", "lose-answer", "crash-after-send", "busy", "silence b1", "wait 50m"}
	search.Exhaust(t, play, first, []string{"lockout b1"}, allActions, allActions)
}

func TestSearchLongScripts(t *testing.T) {
	t.Parallel()
	search.Sample(t, play, 600, 0.05, func(random *rand.Rand) (script []string) {
		for range 5 + random.IntN(35) {
			from := [][]string{plantActions, plantActions, timeActions, mishaps}[random.IntN(4)]
			script = append(script, from[random.IntN(len(from))])
		}
		return script
	})
}

// game is a world and the rules that must hold in it. They go by what the phones got, never by a State.
type game struct {
	*world
	broken error
	// busy keeps the destinations from working until time passes, as a slow server does.
	busy bool
	// clockWasWrong and restarted together mean that the collector cannot know how much time has passed.
	clockWasWrong, restarted bool
}

func play(script []string) error {
	g := &game{world: newWorld("b1", "b2")}
	g.onMessage = g.checkMessage
	office, _ := ParseHours("07:00-17:00")
	g.add("on-call", Rules{Repeat: repeat})
	g.add("manager", Rules{After: after, Severity: critical})
	g.add("office", Rules{Hours: office})
	for _, action := range script {
		g.do(action)
		if !g.busy {
			g.work()
		}
	}
	g.settle()
	for _, p := range g.phones {
		g.checkNothingForgotten(p)
	}
	return g.broken
}

func (g *game) do(action string) {
	verb, object, _ := strings.Cut(action, " ")
	duration, _ := time.ParseDuration(object)
	locked := g.open(object, problem.KindLockout)
	when := func(possible bool, e collector.Event) {
		e.Device = strings.TrimSuffix(object, "site")
		if possible {
			g.commit(e)
		}
	}
	switch verb {
	case "lockout":
		when(locked == nil, collector.Event{Kind: collector.EventLockout})
	case "recode":
		when(locked != nil, collector.Event{Kind: collector.EventLockout, Recovered: true, Stands: true})
	case "reset":
		when(locked != nil, collector.Event{Kind: collector.EventLockoutCleared})
	case "fault":
		when(g.open(object, problem.KindFault) == nil, collector.Event{Kind: collector.EventFault})
	case "mend":
		when(g.open(object, problem.KindFault) != nil, collector.Event{Kind: "fault_cleared"})
	case "ack":
		for _, p := range g.list.Of(object) {
			when(p.Acknowledged == nil, collector.Event{Kind: collector.EventAcknowledged, Problem: p.ID, By: "Anna"})
		}
	case "silence":
		when(true, collector.Event{Kind: collector.EventSilenced, By: "Anna", ForSeconds: 3600})
	case "unsilence":
		when(true, collector.Event{Kind: collector.EventSilenceEnded, By: "Anna"})
	case "wait":
		g.wait(duration)
	case "server":
		g.serverDown = object == "down"
	case "lose-answer":
		g.losesAnswer = true
	case "crash-after-send":
		g.crashesAfterSending = true
		g.restarted = true
	case "boot-behind":
		g.offset = -80 * time.Hour
		g.clockWasWrong = true
		fallthrough
	case "restart", "off":
		g.now = g.now.Add(duration)
		g.restarted = true
		g.restart()
	case "clock":
		g.clockWasWrong = g.clockWasWrong || duration != 0
		g.setClock(duration)
	case "busy":
		g.busy = true
	case "add":
		if len(g.phones) == 3 {
			g.add("added", Rules{})
		}
	default:
		g.fail(nil, "there is no action %q", action)
	}
}

// wait goes in a few strides, so that long scripts stay quick. The tables of cases check the exact times.
func (g *game) wait(d time.Duration) {
	g.busy = false
	g.work()
	for range 3 {
		g.now = g.now.Add(d / 3)
		g.work()
	}
	if !g.serverDown && d >= longestPause {
		g.work() // after a lost answer
		for _, p := range g.phones {
			g.checkUpToDate(p)
		}
	}
}

// settle mends all, and ends within the office's hours.
func (g *game) settle() {
	g.serverDown, g.losesAnswer, g.crashesAfterSending = false, false, false
	g.do("clock 0s")
	for _, silence := range g.list.Silences { // one from a run with a wrong clock can last long
		g.commit(collector.Event{Kind: collector.EventSilenceEnded, Device: silence.Device, By: "Anna"})
	}
	g.wait(g.now.Truncate(24 * time.Hour).Add(34 * time.Hour).Sub(g.now))
}

func (g *game) fail(p *phone, format string, args ...any) {
	if g.broken != nil {
		return
	}
	text := fmt.Sprintf(format, args...)
	if p != nil {
		text = p.name + ": " + text
		for _, a := range p.got {
			text += fmt.Sprintf("\n#   %s %s %q, confirmed: %t", a.at.Format("Mon 15:04"), a.Title, a.Reason, a.confirmed)
		}
	}
	g.broken = errors.New(text)
}

// lastTold returns the newest message that tells of an event, or nil.
func lastTold(p *phone, id string, onlyConfirmed bool) *arrival {
	for i, a := range slices.Backward(p.got) {
		if (a.confirmed || !onlyConfirmed) && slices.ContainsFunc(a.Entries, func(e *digest.Entry) bool {
			return e.Event.ID == id
		}) {
			return &p.got[i]
		}
	}
	return nil
}

func (g *game) find(wanted func(logged) bool) *logged {
	if i := slices.IndexFunc(g.log, wanted); i >= 0 {
		return &g.log[i]
	}
	return nil
}

func (g *game) knowsTheTime() bool { return !g.clockWasWrong || !g.restarted }

// checkMessage holds the rules on what must not be sent.
func (g *game) checkMessage(p *phone, m *digest.Message) {
	if !p.Rules.Hours.Contain(g.Now()) {
		g.fail(p, "%q came outside its hours", m.Title)
	}
	for _, e := range m.Entries {
		id := e.Event.ID
		before := lastTold(p, id, true)
		open := g.list.ByID(id)
		began := g.find(func(l logged) bool { return l.ID == id })
		switch {
		case m.Reason != digest.Acknowledged && g.list.SilenceOf(e.Event.Device) != nil:
			g.fail(p, "%q came during a silence", m.Title)
		case m.Reason == digest.New && e.Event.Silenced && !e.Ends():
			g.fail(p, "%s happened in a silence, and came as news", id)
		case m.Reason == digest.Acknowledged && lastTold(p, e.Event.Problem, false) == nil && p.name == "on-call" &&
			!g.find(func(l logged) bool { return l.ID == e.Event.Problem }).Silenced:
			g.fail(p, "the acknowledgement %s came before its problem", id)
		case (m.Reason == digest.New || m.Reason == digest.Acknowledged) && before != nil:
			g.fail(p, "%s came twice", id)
		case p.Rules.After > 0 && m.Reason == digest.New && !e.Ends():
			g.fail(p, "%s came at once", id)
		case m.Reason == digest.New, m.Reason == digest.Acknowledged:
		case open == nil:
			g.fail(p, "%s came as open, and is over", id)
		case open.Acknowledged != nil && (m.Reason == digest.Reminder || p.Rules.After > 0):
			g.fail(p, "%s came though it is acknowledged", id)
		case g.knowsTheTime() && g.now.Sub(began.trueTime) < p.Rules.After:
			g.fail(p, "%s was escalated too early", id)
		case m.Reason == digest.Reminder && (p.Rules.Repeat == 0 || before == nil):
			g.fail(p, "a reminder of %s is not called for", id)
		case m.Reason == digest.Reminder && g.knowsTheTime() && g.now.Sub(before.at) < repeat:
			g.fail(p, "a reminder of %s came too early", id)
		case m.Reason == digest.StillOpen && before != nil && !g.hasReasonToTellAgain(p, open, before.at):
			g.fail(p, "%s came twice as open", id)
		}
	}
}

// hasReasonToTellAgain looks for a silence, or for hours that have begun, since a time.
func (g *game) hasReasonToTellAgain(p *phone, open *problem.Problem, since time.Time) bool {
	silenced := g.find(func(l logged) bool {
		return l.Kind == collector.EventSilenced && !l.trueTime.Before(since) && (l.Device == "" || l.Device == open.Device)
	})
	seven := g.Now().Truncate(24 * time.Hour).Add(7 * time.Hour)
	hoursBegan := since.Add(g.offset).Before(seven) || !g.knowsTheTime()
	return silenced != nil || p.Rules.Hours != nil && open.Acknowledged == nil && hoursBegan
}

// checkUpToDate holds the rules on what must have been sent by now.
func (g *game) checkUpToDate(p *phone) {
	for _, open := range g.list.Open {
		if !p.Rules.Hours.Contain(g.Now()) || !open.SilencedUntil.IsZero() ||
			p.Rules.Severity == critical && open.Severity != critical || p.Rules.After > 0 && open.Acknowledged != nil {
			continue
		}
		told := lastTold(p, open.ID, false)
		silenced := g.find(func(l logged) bool {
			return l.Kind == collector.EventSilenced && told != nil && l.trueTime.After(told.at) &&
				(l.Device == "" || l.Device == open.Device)
		})
		switch {
		case told == nil:
			g.fail(p, "%s is open, and was never told", open.ID)
		case silenced != nil:
			g.fail(p, "%s was not told at the end of the silence %s", open.ID, silenced.ID)
		case open.Acknowledged != nil:
		case p.Rules.Repeat > 0 && g.now.Sub(told.at) > repeat+longestPause:
			g.fail(p, "no reminder of %s has come since %s", open.ID, told.at)
		case p.Rules.Hours != nil && g.knowsTheTime() && g.now.Sub(told.at) > 10*time.Hour:
			g.fail(p, "%s was not told when its hours began", open.ID)
		}
	}
}

func (g *game) checkNothingForgotten(p *phone) {
	lastWord := map[string]*digest.Entry{}
	for _, a := range p.got {
		for _, e := range a.Entries {
			if a.Reason != digest.Acknowledged {
				lastWord[e.Subject()] = e
			}
		}
	}
	for key, e := range lastWord {
		isOpen := slices.ContainsFunc(g.list.Open, func(p problem.Problem) bool { return p.Key == key })
		if !isOpen && !e.Ends() || isOpen && e.Ends() && p.Rules.After == 0 {
			g.fail(p, "the last word on %s is %s, which is not how it stands", key, e.Event.Kind)
		}
	}
	for _, e := range g.log {
		switch {
		case lastTold(p, e.ID, true) != nil:
		case p.name == "on-call" && problem.Opens(&e.Event) && !e.Silenced:
			g.fail(p, "the %s %s was never told", e.Kind, e.ID)
		case e.Kind == collector.EventAcknowledged && g.list.ByID(e.Problem) != nil:
			if told := lastTold(p, e.Problem, false); told != nil && !strings.Contains(told.Body, "Acknowledged by Anna") {
				g.fail(p, "it was told of %s, but not who has taken it", e.Problem)
			}
		}
	}
	if p.step.Backlog > 0 && p.Rules.Repeat == 0 || len(p.State.Accepted) > 0 {
		g.fail(p, "something waits for ever: %+v", p.State)
	}
}
