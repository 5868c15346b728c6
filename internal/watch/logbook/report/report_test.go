package report

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/watch/logbook/book"
)

type fixedLogbook struct {
	days   []book.Day
	events []collector.Event
}

func (fixedLogbook) Zone() *time.Location             { return time.FixedZone("CET", 3600) }
func (l fixedLogbook) Days(_, _, _ string) []book.Day { return l.days }
func (l fixedLogbook) Events(string, []string, time.Time, int) []collector.Event {
	events := slices.Clone(l.events)
	slices.Reverse(events)
	return events
}

func marchReport(t *testing.T, units decode.Units) *Report {
	m, err := devicemaps.Load("lmv5", "")
	if err != nil {
		t.Fatal(err)
	}
	at := func(day, hour int) time.Time { return time.Date(2026, 3, day, hour, 30, 0, 0, time.UTC) }
	day := func(date string, starts int64, gas float64) book.Day {
		return book.Day{Date: date, Totals: book.Totals{
			ObservedSeconds: 86400, Starts: starts, FiredSeconds: 5400, Counters: map[string]float64{"gas_volume": gas},
		}}
	}
	l := fixedLogbook{
		days: []book.Day{day("2026-03-08", 7, 50), day("2026-03-09", 10, 100), day("2026-03-10", 12, 183.168)},
		events: []collector.Event{
			{Kind: "lockout", ID: "before", Time: at(8, 22)},
			{Kind: "lockout", ID: "a", Time: at(8, 23), CodeText: "0x21", Text: "safety loop open"},
			{Kind: "acknowledged", Problem: "a", Time: at(9, 1), By: "=Anna", Text: "<b>on my way"},
			{Kind: "lockout_cleared", Problem: "a", Time: at(9, 2)},
			{Kind: "lockout", ID: "b", Time: at(10, 5), CodeText: "0x21", Text: "safety loop open"},
			{Kind: "note", Problem: "a", Time: at(20, 1), By: "Ben", Text: "low water"},
		},
	}
	site := Site{
		Name: "school", Units: units, Devices: []*collector.Device{{Name: "boiler1", Map: m}}, Days: l, Events: l,
		Problems: new(problem.Board).List(nil), Now: at(25, 0),
	}
	return site.Report(Period{"2026-03-09", "2026-03-10"})
}

func written(t *testing.T, r *Report, format string) string {
	var file bytes.Buffer
	if err := Formats[format].Write(r, &file); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestTheJSONHasThePeriodBesideTheOneBefore(t *testing.T) {
	type figures struct {
		Device     string
		Starts     int
		HoursFired float64 `json:"hours_fired"`
		Lockouts   int
		Observed   float64 `json:"observed_percent"`
		Previous   *figures
	}
	var got struct{ Devices []figures }
	r := marchReport(t, decode.Metric)
	if err := json.Unmarshal([]byte(written(t, r, "json")), &got); err != nil {
		t.Fatal(err)
	}
	want := []figures{{"boiler1", 22, 3, 2, 100, &figures{Starts: 7, HoursFired: 1.5, Observed: 50}}}
	if diff := cmp.Diff(want, got.Devices); diff != "" {
		t.Errorf("the figures (-want +got):\n%s", diff)
	}
	lockout := Lockout{
		ID: "a", Time: "2026-03-09T00:30:00+01:00", CodeText: "0x21", Cause: "code 0x21: safety loop open",
		Reset: "2026-03-09T03:30:00+01:00", AcknowledgedBy: "=Anna", Notes: []Note{{"=Anna", "<b>on my way"}, {"Ben", "low water"}},
	}
	if diff := cmp.Diff(lockout, r.Devices[0].LockoutList[0]); diff != "" {
		t.Errorf("the first lockout (-want +got):\n%s", diff)
	}
}

func TestEachFormatHasTheFiguresAndKeepsTextAsText(t *testing.T) {
	r := marchReport(t, decode.US)
	for text, wanted := range map[string][]string{
		written(t, r, "html"): {"<td>10000 ft³</td>", "&lt;b&gt;on my way", "Taken by =Anna", "2 lockouts with the same cause"},
		written(t, r, "csv"):  {"boiler1,2026-03-09,2026-03-10,CET,starts,22,7,", ",'=Anna,"},
		r.Text(3000):          {"Starts 22 (7)", "taken by =Anna"},
		r.Text(150):           {"Visit boiler1", "The whole report has more."},
	} {
		for _, want := range wanted {
			if !strings.Contains(text, want) {
				t.Errorf("%q is not in:\n%s", want, text)
			}
		}
	}
}

func TestThePrintablePageKeepsADateOnOneLine(t *testing.T) {
	const period = "<time>2026-03-09</time> to <time>2026-03-10</time>"
	if page := written(t, marchReport(t, decode.Metric), "html"); strings.Count(page, period) != 2 {
		t.Errorf("the heading and the table must have %s:\n%s", period, page)
	}
}

func TestAGapBeginsAtItsLocalTime(t *testing.T) {
	m, err := devicemaps.Load("lmv5", "")
	if err != nil {
		t.Fatal(err)
	}
	starts := book.Totals{Starts: 2}
	since := time.Date(2026, 3, 9, 22, 30, 0, 0, time.UTC)
	day := book.Day{Date: "2026-03-10", Totals: starts, Gap: &starts, GapSince: since}
	l := fixedLogbook{days: []book.Day{day}}
	site := Site{
		Devices: []*collector.Device{{Name: "boiler1", Map: m}}, Days: l, Events: l,
		Problems: new(problem.Board).List(nil), Now: day.GapSince.AddDate(0, 0, 2),
	}
	want := []string{
		"This fell in gaps over midnight, from 2026-03-09 23:30 on, and may belong to an earlier day: Starts 2.",
	}
	if diff := cmp.Diff(want, site.Report(Period{day.Date, day.Date}).Devices[0].Remarks()); diff != "" {
		t.Errorf("the remarks (-want +got):\n%s", diff)
	}
}

func TestAnOpenProblemSaysNothingTwice(t *testing.T) {
	open := []problem.Problem{
		{Event: collector.Event{Kind: "lockout", CodeText: "7", Text: "flame lost", Check: "Check the fuel."}},
		{Event: collector.Event{Kind: "alarm", Point: "overload", Text: "overload", Check: "the fuses"}},
	}
	want := []string{"Open now: lockout (code 7: flame lost). Check the fuel.", "Open now: overload. Check: the fuses"}
	if diff := cmp.Diff(want, reasonsToVisit(&Device{}, open)); diff != "" {
		t.Errorf("the reasons (-want +got):\n%s", diff)
	}
}

func TestPeriods(t *testing.T) {
	for given, want := range map[[2]string]string{
		{"", ""}:                     "2026-03-18 to 2026-03-25, after 2026-03-10 to 2026-03-17",
		{"2026-03-01", "2026-03-31"}: "2026-03-01 to 2026-03-31, after 2026-02-01 to 2026-02-28",
		{"2025-12-01", "2026-01-31"}: "2025-12-01 to 2026-01-31, after 2025-10-01 to 2025-11-30",
		{"2026-03-25", ""}:           "2026-03-25, after 2026-03-24",
		{"2026-02-30", ""}:           `"2026-02-30" is no date; write it as in 2026-03-25`,
		{"2026-04-01", ""}:           "the period begins on 2026-04-01, after its end on 2026-03-25",
		{"0001-01-01", ""}:           "the period from 0001-01-01 to 2026-03-25 is longer than the 1830 days that are kept",
	} {
		p, err := ParsePeriod(given[0], given[1], "2026-03-25")
		got := p.String() + ", after " + p.Before().String()
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q gives %s, want %s", given, got, want)
		}
	}
}

func TestEachPeriodIsDueOnce(t *testing.T) {
	var s Schedule
	for _, step := range []struct{ every, now, want string }{
		{Weekly, "2026-03-11 12:00", ""},
		{Weekly, "2026-03-16 06:59", ""},
		{Weekly, "2026-03-16 07:00", "2026-03-09"},
		{Weekly, "2026-03-22 23:00", ""},
		{Weekly, "2026-03-12 12:00", ""}, // the clock starts in the past
		{Weekly, "2026-03-17 12:00", ""},
		{Weekly, "2026-05-05 03:00", "2026-04-06 2026-04-13 2026-04-20 2026-04-27"},
		{Monthly, "2026-05-06 12:00", ""},
		{Monthly, "2026-06-01 07:00", "2026-05-01"},
		{"", "2026-07-01 07:00", ""},
	} {
		now, _ := time.Parse("2006-01-02 15:04", step.now)
		s.Follow(step.every, now)
		var sent []string
		for period, isDue := s.Due(now); isDue; period, isDue = s.Due(now) {
			s.NoteSent(period)
			sent = append(sent, period.From)
		}
		if got := strings.Join(sent, " "); got != step.want {
			t.Errorf("%s at %s: sent %q, want %q", step.every, step.now, got, step.want)
		}
	}
}
