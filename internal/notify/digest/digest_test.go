package digest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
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

func TestAReminderSaysHowLongAndWhatHelpedLastTime(t *testing.T) {
	e := collector.Event{
		Time: six, Device: "boiler1", Kind: "lockout", ID: "KQ3X", CodeText: "7",
		Phases:   []collector.PhaseChange{{Time: six.Add(-time.Hour), Phase: 60}, {Time: six}},
		LastNote: &collector.Note{Text: "Flame probe sooted.\nCleaned it.", By: "Ben", Time: six.AddDate(0, -1, 0)},
	}
	first := &Entry{Event: e, Severity: critical, Open: &problem.Problem{Device: "boiler1", Event: e}}
	wantText(t, site.ComposeStatus(Reminder, []*Entry{first}, six.Add(30*time.Minute)), `north: boiler1 locked out (reminder)
Open for 30 min. Nobody has acknowledged it.
Code 7
Last note (Ben, 21 Nov 2026): Flame probe sooted. Cleaned it.
Mon 21 Dec 06:01:07 CET
https://plant.example.com/#/incident?id=KQ3X`)

	taken := collector.Event{Time: six.Add(time.Minute), Device: "boiler1", Kind: "acknowledged", By: "Anna", Text: "on my way"}
	first.Open.Acknowledged = &taken
	wantText(t, site.ComposeStatus(Acknowledged, []*Entry{{Event: taken, Open: first.Open}}, six), `north: Anna has acknowledged: boiler1 locked out
on my way
Mon 21 Dec 06:02:07 CET
https://plant.example.com/#/incident?id=KQ3X`)

	second := &Entry{Event: collector.Event{Time: six, Device: "boiler2", Kind: "fault", CodeText: "4"}, Severity: warning}
	wantText(t, site.ComposeStatus(StillOpen, []*Entry{first, second}, six), `north: 2 open problems
boiler1 locked out, since 06:01:07
- code 7
- Last note (Ben, 21 Nov 2026): Flame probe sooted. Cleaned it.
- Acknowledged by Anna: on my way
boiler2: fault, since 06:01:07
- code 4
https://plant.example.com/#/incident?id=KQ3X`)
}

func TestManyOpenProblemsFillSeveralMessages(t *testing.T) {
	entry := &Entry{Event: collector.Event{Time: six, Device: "b", Kind: "lockout", Text: strings.Repeat("ü", 500)}}
	m := site.ComposeStatus(StillOpen, slices.Repeat([]*Entry{entry}, 100), six)
	if len(m.Text()) > 3500 || len(m.Entries) != strings.Count(m.Body, "locked out") || !strings.HasSuffix(m.Body, "More follows.") {
		t.Errorf("%d entries in %d bytes:\n%s", len(m.Entries), len(m.Text()), m.Text())
	}
}
