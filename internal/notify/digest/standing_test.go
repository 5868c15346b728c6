package digest

import (
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/internal/problem"
)

func TestAMessageNamesTheLockoutThatStands(t *testing.T) {
	lockout := func(code string, recovered, stands bool) collector.Event {
		return collector.Event{Kind: "lockout", CodeText: code, Check: "Check part " + code + ".", Recovered: recovered, Stands: stands}
	}
	live, past, stands := lockout("22", false, false), lockout("7", true, false), lockout("3", true, true)
	alarm := collector.Event{Kind: "alarm", Point: "alarm3_state", Text: "alarm 3 (trip)"}
	unwatched := collector.Event{Kind: "alert_cleared", Rule: problem.RuleDeviceOffline, Text: problem.DeviceLeft}
	for _, c := range []struct {
		events    []collector.Event
		want, not string
	}{
		{[]collector.Event{stands}, "b is locked out, now with another code\nCode 3\nCheck part 3.", "had a"},
		{[]collector.Event{live, past, past}, "STILL LOCKED OUT with code 22", "part 7"},
		{[]collector.Event{live, stands, past}, "Advice for b, code 3: Check part 3.", "with code 22"},
		{[]collector.Event{past, past}, "reported before has not been reset", "part 7"},
		{[]collector.Event{live}, "CET or earlier", "Check: Check"},
		{[]collector.Event{alarm}, "b: alarm 3 (trip)\nMon", "Alarm 3"},
		{[]collector.Event{unwatched}, "device offline is no longer watched", "answers again"},
		{[]collector.Event{unwatched, alarm}, "device offline is no longer watched", "answering again"},
	} {
		var entries []*Entry
		for i, e := range c.events {
			e.Device, e.Time = "b", six
			entries = append(entries, &Entry{Sequence: int64(i), Event: e, Severity: critical})
		}
		if text := site.Compose(entries, six).Text(); !strings.Contains(text, c.want) || strings.Contains(text, c.not) {
			t.Errorf("want %q and not %q in\n%s", c.want, c.not, text)
		}
	}
}
