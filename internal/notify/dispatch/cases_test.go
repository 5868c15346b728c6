package dispatch

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

func hours(t *testing.T, text string) Hours {
	t.Helper()
	h, err := ParseHours(text)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func (p *phone) inbox() (lines []string) {
	for _, a := range p.got {
		lines = append(lines, a.at.Format("Mon 15:04 ")+strings.TrimPrefix(a.Title, "north: "))
	}
	return lines
}

func TestWhatIsToldWhen(t *testing.T) {
	office := Rules{Hours: hours(t, "mon-fri 07:00-17:00")}
	// Each script starts on Monday at 16:30.
	for _, c := range []struct {
		name   string
		rules  Rules
		script string
		want   []string
	}{
		{"reminders end with the acknowledgement", Rules{Repeat: repeat}, "lockout b1; wait 70m; ack b1; wait 3h; reset b1", []string{
			"Mon 16:30 b1 locked out", "Mon 17:00 b1 locked out (reminder)", "Mon 17:30 b1 locked out (reminder)",
			"Mon 17:40 Anna has acknowledged: b1 locked out", "Mon 20:40 b1 was reset",
		}},
		{"reminders come to share a message", Rules{Repeat: 40 * time.Minute}, "lockout b1; lockout b2; wait 2m; fault b1; wait 13m; fault b2; wait 70m", []string{
			"Mon 16:30 b1 locked out", "Mon 16:30 b2 locked out", "Mon 16:32 b1: fault", "Mon 16:45 b2: fault",
			"Mon 17:12 3 open problems (reminder)", "Mon 17:25 b2: fault (reminder)", "Mon 17:52 3 open problems (reminder)",
		}},
		{"a restart and a step keep a reminder's time", Rules{Repeat: repeat}, "lockout b1; wait 10m; restart; wait 25m; clock -80h; wait 30m", []string{
			"Mon 16:30 b1 locked out", "Mon 17:00 b1 locked out (reminder)", "Mon 17:30 b1 locked out (reminder)",
		}},
		{"an escalation", Rules{After: after}, "lockout b1; wait 10m; clock 80h; wait 50m; ack b1; reset b1", []string{
			"Mon 17:15 b1 locked out", "Mon 17:30 Anna has acknowledged: b1 locked out", "Mon 17:30 b1 was reset",
		}},
		{"no escalation of what is taken or over", Rules{After: after}, "lockout b1; lockout b2; wait 44m; ack b1; reset b2; wait 3h; reset b1", nil},
		{"an escalation after a start in the past", Rules{After: after}, "lockout b1; wait 5m; boot-behind; wait 1h", []string{
			"Mon 17:20 b1 locked out",
		}},
		{"the office hears in the morning what is open", office, "wait 1h; lockout b1; lockout b2; reset b2; wait 20h", []string{
			"Tue 07:00 b1 locked out",
		}},
		{"and how yesterday's problems stand", office, "lockout b1; lockout b2; wait 1h; reset b1; wait 20h", []string{
			"Mon 16:30 b1 locked out", "Mon 16:30 b2 locked out", "Tue 07:00 b2 locked out", "Tue 07:00 b1 was reset",
		}},
		{"a restart in the morning brings no news of the night", office, "wait 1h; lockout b1; reset b1; off 14h", nil},
		{"flapping does not delay what is open at a silence's end", Rules{},
			strings.Repeat("lockout b1; reset b1; ", 3) + "lockout b1; wait 1m; silence b1; reset b1; lockout b1; unsilence b1",
			append(slices.Repeat([]string{"Mon 16:30 b1 locked out", "Mon 16:30 b1 was reset"}, 3),
				"Mon 16:31 b1 locked out", "Mon 16:31 b1 was reset", "Mon 16:31 b1 locked out"),
		},
		{"test lockouts wake nobody", Rules{Repeat: repeat}, "silence b1; lockout b1; reset b1; lockout b2; ack b2; wait 2h", []string{
			"Mon 16:30 b2 locked out", "Mon 16:30 Anna has acknowledged: b2 locked out",
		}},
		{"one that stays is told at the silence's end", Rules{}, "silence site; lockout b1; reset b1; lockout b1; wait 2h", []string{
			"Mon 17:30 b1 locked out",
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := &game{world: newWorld("b1", "b2")}
			p := g.add("p", c.rules)
			for action := range strings.SplitSeq(c.script, "; ") {
				if text, waits := strings.CutPrefix(action, "wait "); waits {
					d, _ := time.ParseDuration(text)
					g.pass(d)
				} else {
					g.do(action)
					g.work()
				}
			}
			if diff := cmp.Diff(c.want, p.inbox()); diff != "" || g.broken != nil {
				t.Errorf("%v, the messages (-want +got):\n%s", g.broken, diff)
			}
		})
	}
}

func TestAnUpgradeRepeatsNothingAndLosesNoEnd(t *testing.T) {
	g := &game{world: newWorld("b1", "b2")}
	g.do("lockout b1")
	g.do("lockout b2")
	p := g.add("p", Rules{Repeat: repeat})
	p.stored = []byte(`{"upgraded":true,"devices":["b1","b2"]}`) // both were told by the earlier release
	g.do("fault b1")
	g.do("reset b2")
	g.restart()
	g.pass(repeat)
	want := []string{"Mon 16:30 b1: fault", "Mon 16:30 b2 was reset", "Mon 17:00 2 open problems (reminder)"}
	if diff := cmp.Diff(want, p.inbox()); diff != "" {
		t.Errorf("the messages (-want +got):\n%s", diff)
	}
}

func TestAFailingOutputIsToldOnlyWhileItFailsAndNotToItself(t *testing.T) {
	w := newWorld("b1")
	chat, desk := w.add("chat", Rules{}), w.add("desk", Rules{})
	output := func(kind, name string) {
		w.commit(collector.Event{Kind: kind, Rule: problem.RuleOutputFailing, Source: name})
		w.work()
	}
	w.serverDown = true
	output("alert", "influxdb")
	output("alert_cleared", "influxdb")
	w.serverDown = false
	output("alert", "notify/chat")
	output("alert_cleared", "notify/chat")
	if len(chat.got) != 0 || len(desk.got) != 2 || desk.got[0].Event.Source != "notify/chat" {
		t.Errorf("chat has %q, want nothing; desk has %q, want chat's failure and its end", chat.inbox(), desk.inbox())
	}
	if got := fmt.Sprint(desk.inbox()); !strings.Contains(got, "notify/chat") {
		t.Errorf("%s does not name the output", got)
	}
}

func TestAnotherAddressIsToldWhatIsOpen(t *testing.T) {
	w := newWorld("b1")
	p := w.add("p", Rules{Address: "old"})
	w.commit(collector.Event{Kind: "lockout", Device: "b1"})
	w.work()
	p.Refused(time.Hour, false, w.clock.Timeline())
	p.Rules.Address = "new"
	w.work()
	if len(p.got) != 2 || p.got[1].Reason != digest.StillOpen {
		t.Errorf("it has %q, want the lockout at each address", p.inbox())
	}
}

func TestABacklogIsOneSummaryWithTheLockoutsFirst(t *testing.T) {
	w := newWorld("boiler1", "boiler2")
	w.now = time.Date(2026, 12, 21, 5, 1, 7, 0, time.UTC)
	w.site.Zone = time.FixedZone("CET", 3600)
	w.site.PageURL = "https://plant.example.com/"
	p := w.add("p", Rules{})
	add := func(device, kind, code string) {
		w.commit(collector.Event{Device: device, Kind: kind, CodeText: code, Text: "text of " + code})
		w.now = w.now.Add(time.Hour)
	}
	add("boiler2", "fault", "4")
	add("boiler2", "fault_cleared", "4")
	for range 8 {
		add("boiler1", "lockout", "7")
		add("boiler1", "lockout_cleared", "7")
	}
	add("boiler1", "lockout", "2")
	w.now = w.now.Add(7 * time.Hour)
	w.work()
	want := `north: 9 lockouts and 2 other events on 2 devices
boiler1: 9 lockouts, STILL LOCKED OUT with code 2
- code 7: text of 7: 8 times from 21 Dec 08:01 to 21 Dec 22:01
- code 2: text of 2 at 00:01:07
boiler2: fault, 1 time, over at 21 Dec 07:01
- code 4: text of 4 at 21 Dec 06:01
As of Tue 22 Dec 08:01:07 CET
Sent late: the first of these is 26 h old.
https://plant.example.com/#/incident?id=E19`
	if diff := cmp.Diff(want, p.got[0].Text()); diff != "" {
		t.Errorf("the summary (-want +got):\n%s", diff)
	}
}

// flood is a destination that gets events straight from a test, since a world is slow with thousands.
type flood struct {
	*world
	Destination
	board   problem.Board
	pending []sinks.QueuedEvent
	events  int64
	sent    []*digest.Message
}

func newFlood(rules Rules, devices int) *flood {
	var names []string
	for i := range devices {
		names = append(names, fmt.Sprint("b", i))
	}
	rules.AllDevices = true
	f := &flood{world: newWorld(names...), Destination: Destination{Rules: rules}, board: problem.Board{}}
	f.now = monday.Truncate(24 * time.Hour)
	return f
}

// toggle begins or ends something.
func (f *flood) toggle(device, kind string) {
	if f.open(device, kind) != nil {
		kind += "_cleared"
	}
	f.events++
	e := collector.Event{Time: f.Now(), ID: fmt.Sprint("E", f.events), Device: device, DeviceID: device, Kind: kind}
	f.board.Record(&e)
	f.pending = append(f.pending, sinks.QueuedEvent{Sequence: f.events, Event: e})
	f.list = f.board.List(f.devices())
}

func (f *flood) send() {
	for {
		t := f.clock.Timeline()
		step := f.Next(Facts{Time: t, Events: f.pending, Problems: f.list, Site: f.site})
		done := step.Done
		if step.Message != nil {
			f.sent = append(f.sent, step.Message)
			done = append(done, f.Delivered(step.Message, t)...)
		}
		f.pending = slices.DeleteFunc(f.pending, func(e sinks.QueuedEvent) bool { return slices.Contains(done, e.Sequence) })
		if step.Message == nil {
			return
		}
	}
}

func TestADayOfFlappingStaysWithinNtfysDailyLimit(t *testing.T) {
	for _, period := range []time.Duration{10 * time.Second, 70 * time.Second, 5 * time.Minute} {
		f := newFlood(Rules{}, 1)
		for range 24 * time.Hour / period {
			f.toggle("b0", "lockout")
			f.send()
			f.now = f.now.Add(period)
		}
		if len(f.sent) > 200 {
			t.Errorf("a change every %s makes %d messages", period, len(f.sent))
		}
	}
}

func TestTheBudgetLeavesRoomForEachNewLockout(t *testing.T) {
	f := newFlood(Rules{DailyLimit: 250, Repeat: 5 * time.Minute}, 36)
	for minute := range 24 * 60 {
		f.toggle(fmt.Sprint("b", minute%9), "fault")
		if minute%4 == 0 {
			f.toggle(fmt.Sprint("b", 9+minute%3), "lockout") // three burners flap
		}
		fresh := fmt.Sprint("b", 12+minute/60)
		if minute%60 == 59 { // and each hour another locks out for good
			f.toggle(fresh, "lockout")
		}
		before := len(f.sent)
		f.send()
		told := slices.ContainsFunc(f.sent[before:], func(m *digest.Message) bool { return strings.Contains(m.Text(), fresh) })
		if minute%60 == 59 && !told {
			t.Fatalf("the lockout of %s at %s had to wait", fresh, f.now)
		}
		f.now = f.now.Add(time.Minute)
	}
	if len(f.sent) > 250 || len(f.sent) < 150 {
		t.Errorf("%d messages in a day, want 150 to 250", len(f.sent))
	}
	f.send()
	if len(f.pending) > 3 {
		t.Errorf("%d events still wait on the next day", len(f.pending))
	}
}

func TestWarningsAloneAreSpreadOverTheDay(t *testing.T) {
	f := newFlood(Rules{DailyLimit: 250}, 40)
	last := f.now
	for minute := range 24 * 60 {
		before := len(f.sent)
		f.toggle(fmt.Sprint("b", minute%40), "fault")
		f.send()
		if len(f.sent) > before {
			last = f.now
		}
		if f.now.Sub(last) > 30*time.Minute {
			t.Fatalf("no message since %s", last)
		}
		f.now = f.now.Add(time.Minute)
	}
	if len(f.sent) > 125 {
		t.Errorf("%d messages, want at most half the limit", len(f.sent))
	}
}

func TestAClockThatWasSetBackHoldsNothingForLong(t *testing.T) {
	g := &game{world: newWorld("b1")}
	p := g.add("p", Rules{})
	for _, action := range strings.Split(strings.Repeat("lockout b1,reset b1,", 3)+"boot-behind,lockout b1", ",") {
		g.do(action)
		g.work()
	}
	if len(p.got) != 6 || p.step.Wait != time.Minute {
		t.Errorf("%d messages and a wait of %s, want 6 and a minute", len(p.got), p.step.Wait)
	}
	if g.pass(time.Minute); len(p.got) != 7 {
		t.Errorf("%d messages a minute later, want 7", len(p.got))
	}
}

func TestAStartInThePastBeginsNoNewDayForTheBudget(t *testing.T) {
	g := &game{world: newWorld("b1")}
	p := g.add("p", Rules{DailyLimit: 2})
	for _, action := range []string{"fault b1", "boot-behind", "mend b1", "clock 0s"} {
		g.do(action)
		g.work()
	}
	g.pass(8 * time.Hour)
	if diff := cmp.Diff([]string{"Mon 16:30 b1: fault", "Tue 00:00 b1: fault is over"}, p.inbox()); diff != "" {
		t.Errorf("the messages (-want +got):\n%s", diff)
	}
}
