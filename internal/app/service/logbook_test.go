package service

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/watch/logbook/report"
)

func TestTheLogbookOutlastsARestartAndARenameAndItsReportIsSentOnce(t *testing.T) {
	t.Parallel()
	burner := simulator.MustDevice(simulator.LMV5, 1, simulator.Options{Still: true})
	burner.SetPhase(12)
	burner.Set(simulator.Holding, 21, 1000, 0)
	endpoint, err := simulator.NewLine(simulator.LineOptions{Instant: true}, burner).ListenTCP("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(endpoint.Close)
	var messages, startsReported atomic.Int64
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var body struct{ Report report.Report }
		if json.NewDecoder(r.Body).Decode(&body) == nil && len(body.Report.Devices) == 1 {
			startsReported.Store(body.Report.Devices[0].Starts)
		}
		messages.Add(1)
	}))
	t.Cleanup(hook.Close)

	dir, wednesday := t.TempDir(), time.Date(2026, 3, 11, 12, 0, 0, 0, time.UTC)
	run := func(name string, at time.Time) (*Service, *config.Config) {
		c, err := config.Parse("test", fmt.Appendf(nil, `{site: s, timezone: UTC, data_dir: %q, poll: {fast: 50ms, slow: 200ms},
 notify: [{webhook: %q, report: weekly}], buses: [{name: b, url: %q, devices: [{name: %s, map: lmv5, address: 1}]}]}`,
			dir, hook.URL, endpoint.URL(), name))
		if err != nil {
			t.Fatal(err)
		}
		c.Listen = ""
		offset := time.Until(at)
		now := func() time.Time { return time.Now().Add(offset) }
		s, err := Start(c, Options{Log: slog.New(slog.DiscardHandler), Now: now})
		if err != nil {
			t.Fatal(err)
		}
		return s, c
	}
	await := func(what string, holds func() bool) { testserver.Eventually(t, time.Minute, what, holds) }
	stop := func(s *Service) {
		if err := s.Stop(); err != nil {
			t.Fatal(err)
		}
	}
	week := report.WeekOf("2026-03-11")
	figures := func(c *config.Config) report.Device {
		made, err := Report(t.Context(), c, week)
		if err != nil {
			t.Fatal(err)
		}
		return made.Devices[0]
	}

	s, c := run("boiler", wednesday)
	await("the start counter is read", func() bool { return figures(c).Counters["startup_count"].Title != "" })
	burner.SetPhase(60)
	burner.Set(simulator.Holding, 21, 1001, 0)
	await("it fires", func() bool { return figures(c).HoursFired > 0 && figures(c).Starts == 1 })
	burner.SetPhase(12)
	await("its run is stored", func() bool {
		runs := s.store.Events("boiler", []string{collector.EventBurnerRun}, time.Time{}, 9)
		return len(runs) == 1 && runs[0].Outcome == collector.RunRan
	})
	stop(s)

	burner.Set(simulator.Holding, 21, 1005, 0)
	s, c = run("renamed", wednesday.Add(24*time.Hour))
	await("the starts in the gap are counted", func() bool { return figures(c).Starts == 5 })
	stop(s)
	if got := figures(c); got.Device != "renamed" || got.Starts != 5 || got.InGap == nil || got.InGap.Starts != 4 {
		t.Errorf("with the collector stopped: got %+v, want 5 starts, 4 of them in a gap", got)
	}

	for _, day := range []int{5, 6} {
		s, _ = run("renamed", wednesday.Add(time.Duration(day)*24*time.Hour))
		await("the report is sent", func() bool { return messages.Load() > 0 })
		time.Sleep(300 * time.Millisecond)
		stop(s)
	}
	if messages.Load() != 1 || startsReported.Load() != 5 {
		t.Errorf("%d messages, with %d starts; want one with 5", messages.Load(), startsReported.Load())
	}
}
