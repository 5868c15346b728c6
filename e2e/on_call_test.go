package e2e

import (
	"strings"
	"syscall"
	"testing"
)

func TestAServiceVisitFromTheCommandLine(t *testing.T) {
	t.Parallel()
	s := newOnCallSite(t, ", operate: true")
	says := func(exit int, want string, args ...string) {
		t.Helper()
		if p := s.command(exit, args...); !strings.Contains(p.Stdout()+p.Stderr(), want) {
			t.Errorf("collector %q says %q, want %q", args, p.Stdout()+p.Stderr(), want)
		}
	}
	lockOut := func(count int) record {
		s.burner.Lockout(7, 0)
		return s.awaitEvent("boiler", "lockout", count)
	}
	reset := func(count int) {
		s.burner.Reset()
		s.awaitEvent("boiler", "lockout_cleared", count)
	}

	says(0, "No problem is open", "problems")
	says(1, "boiler has no open problem", "ack", "boiler")
	first := lockOut(1)
	says(0, first.ID+" is acknowledged by Anna", "ack", strings.ToLower(first.ID), "--by", "Anna", "--note", "on my way")
	says(1, "Anna has acknowledged it already", "ack", "boiler")
	says(0, "boiler is silenced until", "silence", "boiler", "--for", "4h", "--reason", "service")
	reset(1)
	says(0, "next lockout with code 7", "note", first.ID, "Sonde verrußt, gereinigt")
	second := lockOut(2)
	reset(2)
	third := lockOut(3)
	awaitMessage(t, s.broker, "modbus/north/boiler/event", `"silenced":true,"last_note":{"text":"Sonde verrußt, gereinigt"`)
	s.awaitLog("event=acknowledged", 1)
	says(0, "By Anna: on my way", "incidents", first.ID)
	says(0, "Sonde verrußt", "incidents", third.ID)

	s.Kill()
	says(0, "No collector is running", "ack", "boiler", "--by", "Ben")
	says(0, "boiler is silenced until", "problems")
	s.run()
	awaitMessage(t, s.broker, "modbus/north/boiler/event", `"by":"Ben"`)
	s.awaitMore("boiler", "phase", 30) // the rules are checked each second
	if open := s.listed(); len(open) != 1 || open[0].ID != third.ID || open[0].AcknowledgedBy != "Ben" || open[0].SilencedUntil == "" {
		t.Errorf("after three lockouts and a crash, want only the third, taken and silenced; got %+v", open)
	}
	says(0, "learns anew", "silence", "boiler", "--end", "--relearn")
	says(1, "boiler is not silenced", "silence", "boiler", "--end")

	reset(1) // of this run
	s.broker.Publish("modbus/north/operate", `{"action":"silence","for":"1h","by":"Carl"}`, false)
	s.awaitEvent("", "silenced", 1)
	fourth := lockOut(1)
	messageOf := func(lockout record) (text string) {
		messages, _ := s.hook.received()
		for _, m := range messages {
			if m.Event.ID == lockout.ID {
				text += m.Text
			}
		}
		return text
	}
	s.awaitMore("boiler", "phase", 10)
	if told := messageOf(second) + messageOf(fourth); told != "" {
		t.Errorf("a silenced lockout was told: %s", told)
	}
	says(0, "The site is silenced", "silence", "--for", "1s")
	s.awaitEvent("", "silence_ended", 1)
	s.await("the open lockout to be told, with the note", func() bool { return strings.Contains(messageOf(fourth), "Sonde verrußt") })
	s.stop(syscall.SIGTERM)
}

func TestMistakesInTheOnCallCommandsAreNamed(t *testing.T) {
	t.Parallel()
	s := newSite(t, "buses: [{name: b, url: \"tcp://127.0.0.1:1\", devices: [{name: boiler, map: lmv3, address: 1}]}]")
	for _, c := range []struct {
		exit int
		want string
		args []string
	}{
		{2, "[for end]", []string{"silence", "boiler"}},
		{2, `did you mean "boiler"`, []string{"silence", "boilr", "--for", "1h"}},
		{2, `no device ""`, []string{"silence", "", "--for", "1h"}},
		{2, "as in 30m", []string{"silence", "--for", "4"}},
		{2, "31 days", []string{"silence", "--for", "0s"}},
		{2, "goes with --end", []string{"silence", "--for", "1h", "--relearn"}},
		{2, `did you mean "boiler"`, []string{"ack", "boilr"}},
		{2, "needs a text", []string{"note", "boiler", " "}},
		{1, "no collector has stored anything", []string{"problems"}},
		{1, "no collector has stored anything", []string{"ack", "boiler"}},
	} {
		if said := s.command(c.exit, c.args...).Stderr(); !strings.Contains(said, c.want) {
			t.Errorf("collector %q says %q, want %q", c.args, said, c.want)
		}
	}
}
