package store

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
)

func TestEventsAreSearchedByIndex(t *testing.T) {
	r := open(t, t.TempDir())
	inRun, args := logQuery{deviceID: "boiler", kinds: []string{"lockout"}, limit: 9}.inRun(runSpan{})
	for _, c := range []struct {
		query, index string
		args         []any
	}{
		{"SELECT * FROM events WHERE " + byEventID, "INDEX events_by_id", []any{"e1"}},
		{inRun, "COVERING INDEX events_by_time", args},
		{eachRunQuery, "COVERING INDEX events_by_time", nil},
	} {
		var plan, step string
		var unused int
		must(t, eachRow(r.db.conn, "EXPLAIN QUERY PLAN "+c.query, c.args, []any{&unused, &unused, &unused, &step}, func() bool {
			plan += step + "\n"
			return true
		}))
		if !strings.Contains(plan, c.index) || strings.Contains(plan, "SCAN events") || strings.Contains(plan, "TEMP B-TREE") {
			t.Errorf("%s\nhas the plan\n%swant a search with %s", c.query, plan, c.index)
		}
	}
}

func BenchmarkEventLog(b *testing.B) {
	s, err := Open(b.TempDir(), slog.New(slog.DiscardHandler), func(collector.Event) {})
	if err != nil {
		b.Fatal(err)
	}
	defer s.Close()
	events := make([]collector.Event, eventsKept)
	for n := range events {
		events[n] = event(n, "burner_start")
		events[n].Text = strings.Repeat("x", 300)
	}
	events[0].Kind = "lockout"
	if err := <-s.Commit("", nil, events); err != nil {
		b.Fatal(err)
	}
	for name, found := range map[string]func(n int) bool{
		"by id": func(n int) bool {
			_, found := s.Event(events[n*7919%len(events)].ID)
			return found
		},
		"newest 50":       func(int) bool { return len(s.Events("boiler", nil, time.Time{}, 50)) == 50 },
		"the one lockout": func(int) bool { return len(s.Events("boiler", []string{"lockout"}, time.Time{}, 50)) == 1 },
	} {
		b.Run(name, func(b *testing.B) {
			for n := 0; b.Loop(); n++ {
				if !found(n) {
					b.Fatal("not found")
				}
			}
		})
	}
}

func TestARenamedDeviceKeepsItsEvents(t *testing.T) {
	r := open(t, t.TempDir())
	other := event(2, "lockout")
	other.Device, other.DeviceID = "other", "other"
	must(t, <-r.Commit("", nil, []collector.Event{event(1, "lockout"), other}))
	for id, name := range map[string]string{"boiler": "other", "other": "boiler"} { // the names are swapped
		r.Commit(id, fmt.Appendf(nil, `{"name": %q}`, name), nil)
		r.Commit("device named "+name, []byte(id), nil)
	}
	check := func(who string, events []collector.Event) {
		if len(events) != 1 || events[0].ID != "e1" || events[0].Device != "other" {
			t.Errorf("%s has %+v, want e1 under its new name", who, events)
		}
	}
	check("the store", r.Events("other", nil, time.Time{}, 9))
	equal(t, "the name in a queue", r.Queue(InfluxDB).Pending(1)[0].Device, "boiler")
	r.close()
	must(t, Read(r.db.dir, func(reader *Reader) { check("a reader", reader.Events("other", nil, time.Time{}, 9)) }))
}

func TestAStepChangesOneRowAndReordersTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wall clocktest.Wall
		r := open(t, t.TempDir())
		add := func(id string) {
			time.Sleep(time.Minute)
			must(t, <-r.Commit("", nil, []collector.Event{{ID: id, Device: "boiler", Kind: "fault", Time: wall.Now()}}))
		}
		log := func(limit int) (ids string) {
			for _, e := range r.Events("", nil, time.Time{}, limit) {
				ids += e.ID
			}
			return ids
		}
		rowsWritten := func() (rows int) {
			must(t, r.Flush())
			must(t, oneRow(r.db.conn, "SELECT total_changes()", &rows))
			return rows
		}
		add("a")
		add("b")
		r.close()
		wall.Step(-time.Hour)
		r = openWithClock(t, clock.New(wall.Now), r.db.dir)
		add("c")
		add("d")
		equal(t, "the log while the clock is behind", log(3), "bad")
		before := rowsWritten()
		wall.Step(time.Hour)
		equal(t, "rows written for the step", rowsWritten()-before, 1)
		equal(t, "the log once it is set", log(3), "dcb")
	})
}

func TestAStepLeavesATimeByTheDevicesClock(t *testing.T) {
	var wall clocktest.Wall
	r := openWithClock(t, clock.New(wall.Now), t.TempDir())
	record := event(0, collector.EventHistory)
	record.DeviceTime = "2026-01-01T01:00:00"
	must(t, <-r.Commit("", nil, []collector.Event{record}))
	wall.Step(time.Hour)
	stored, _ := r.Event(record.ID)
	equal(t, "its time", stored.Time, record.Time)
}
