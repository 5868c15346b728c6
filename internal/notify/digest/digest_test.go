package digest

import (
	"testing"
	"time"

	"modbus-collector/collector"
)

var (
	site = Site{Name: "north", PageURL: "https://plant.example.com/", Zone: time.FixedZone("CET", 3600)}
	six  = time.Date(2026, 12, 21, 5, 1, 7, 0, time.UTC)
)

func wantText(t *testing.T, m *Message, want string) {
	t.Helper()
	if m.Text() != want {
		t.Errorf("got\n%s\nwant\n%s", m.Text(), want)
	}
}

func TestALockoutReadsWell(t *testing.T) {
	e := collector.Event{
		Time: six, Device: "boiler1", Kind: "lockout", ID: "KQ3X", CodeText: "0x21", Text: "safety loop\u202e\nopen", DiagnosticText: "0x02", DiagnosticMeaning: "at the burner flange",
		Phase: new(int64(60)), PhaseText: "operation", Output: new(63.4), FuelText: "gas", Check: "The limiters in the loop.",
		Phases:  []collector.PhaseChange{{Time: six.Add(-time.Hour), Phase: 60}, {Time: six}},
		Changed: []collector.InputChange{{Title: "Safety loop", From: true, After: six.Add(-5 * time.Second), Before: six}},
	}
	wantText(t, site.Compose([]*Entry{{Event: e, Severity: critical}}, six.Add(time.Second)), `north: boiler1 locked out
Code 0x21: safety loop open
Diagnostic 0x02: at the burner flange
In phase 60 operation, at 63.4 % output, on gas
Changed at the error: Safety loop went off (between -5.0 s and +0.0 s)
Check: The limiters in the loop.
Mon 21 Dec 06:01:07 CET
https://plant.example.com/#/incident?id=KQ3X`)
}

func TestABacklogIsOneSummaryWithTheLockoutsFirst(t *testing.T) {
	now, pacer := six.Add(26*time.Hour), NewPacer(nil, six)
	add := func(device, kind, code, severity string) {
		n := pacer.Waiting()
		e := collector.Event{Time: six.Add(time.Duration(n) * time.Hour), Device: device, Kind: kind, ID: "ID" + code, CodeText: code, Text: "text of " + code}
		pacer.Add(Entry{Sequence: int64(n), Event: e, Severity: severity, Arrived: now})
	}
	add("boiler2", "fault", "4", warning)
	add("boiler2", "fault_cleared", "4", warning)
	for range 8 {
		add("boiler1", "lockout", "7", critical)
		add("boiler1", "lockout_cleared", "7", critical)
	}
	add("boiler1", "lockout", "2", critical)
	entries, _ := pacer.Next(now)
	wantText(t, site.Compose(entries, now), `north: 9 lockouts and 2 other events on 2 devices
boiler1: 9 lockouts, STILL LOCKED OUT with code 2
- code 7: text of 7: 8 times from 21 Dec 08:01 to 21 Dec 22:01
- code 2: text of 2 at 00:01:07
boiler2: fault, 1 time, over at 21 Dec 07:01
- code 4: text of 4 at 21 Dec 06:01
As of Tue 22 Dec 08:01:07 CET
Sent late: the first of these is 26 h old.
https://plant.example.com/#/incident?id=ID2`)
}

func TestADayOfFlappingStaysWithinNtfysDailyLimit(t *testing.T) {
	for _, period := range []time.Duration{10 * time.Second, 70 * time.Second, 5 * time.Minute} {
		pacer, sent := NewPacer(nil, six), 0
		for n := range int64(24 * time.Hour / (10 * time.Second)) {
			elapsed := time.Duration(n) * 10 * time.Second
			now := six.Add(elapsed)
			if elapsed%period == 0 {
				kind := []string{"lockout", "lockout_cleared"}[elapsed/period%2]
				pacer.Add(Entry{Sequence: n, Event: collector.Event{Device: "b", Kind: kind}, Severity: critical, Arrived: now})
			}
			if entries, _ := pacer.Next(now); entries != nil {
				pacer.Sent(now, entries)
				sent++
			}
		}
		t.Log(period, sent)
		if sent > 200 {
			t.Errorf("a change every %s makes %d messages", period, sent)
		}
	}
}

func TestAClockThatWasSetBackHoldsNothingForLong(t *testing.T) {
	pacer, entry := NewPacer(nil, six), Entry{Event: collector.Event{Device: "b", Kind: "lockout"}, Severity: critical}
	for range 6 {
		pacer.Sent(six, []*Entry{&entry})
	}
	lastYear := six.AddDate(-1, 0, 0)
	pacer = NewPacer(pacer.State(), lastYear)
	pacer.Add(entry)
	if _, wake := pacer.Next(lastYear); wake.Sub(lastYear) != time.Minute {
		t.Error(wake)
	}
}
