package web

import (
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"modbus-collector/collector"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/watch/logbook/book"
	"modbus-collector/sinks"
)

// yearOfDays has 100 m³ for each day, but for a gap that ended yesterday.
type yearOfDays struct{}

func (yearOfDays) Zone() *time.Location { return time.UTC }

func (yearOfDays) Days(_, from, _ string) (days []book.Day) {
	today := book.DateOf(time.Now(), time.UTC)
	for back := 400; back >= 0; back-- {
		day := book.Day{Date: book.AddDays(today, -back), Totals: book.Totals{
			ObservedSeconds: 86400, Starts: int64(20 + back%7), FiredSeconds: 36000,
			BandSeconds: map[string]float64{"25_50": 36000}, Counters: map[string]float64{"gas_volume": 100},
		}}
		if back == 1 {
			day.Counters["gas_volume"] = 230
			day.ObservedSeconds = 40000
			day.Gap = &book.Totals{Counters: map[string]float64{"gas_volume": 180}}
			day.GapSince = time.Now().Add(-72 * time.Hour)
		}
		if day.Date >= from && back != 2 {
			days = append(days, day)
		}
	}
	return days
}

func TestPageShowsTheLogbookAndItsReport(t *testing.T) {
	t.Parallel()
	plant := newLivePlant(t, []string{"boiler1"}, simulator.MustDevice(simulator.LMV5, 1, simulator.Options{Still: true}))
	_ = plant.listener.Close()
	plant.Sink = New(Config{Site: "north-plant", Logbook: yearOfDays{}}, listen(t, "127.0.0.1:0"), plant.Collector,
		plant.archive, func() []sinks.Health { return nil }, slog.New(slog.DiscardHandler))
	plant.Apply([]collector.Bus{plant.bus})
	start(t, plant.Sink)
	for n, outcome := range []string{"ran", "aborted", "ran", "ran", "lockout", "ran"} {
		at := time.Now().Add(time.Duration(n-9) * time.Hour)
		plant.archive.add(collector.Event{
			Time: at, Started: at, Device: "boiler1", Kind: collector.EventBurnerRun, Outcome: outcome, FuelText: "gas",
			SecondsFired: new(900.0), FlameSettled: new(84.2),
			StartPhases: []collector.PhaseTime{{Phase: 24, Text: "to prepurge position", Seconds: 30 + float64(n), PlusMinus: 0.3}},
		})
	}
	plant.archive.add(collector.Event{Time: time.Now(), Device: "boiler1", Kind: "lockout", ID: "a", CodeText: "0x21", Text: "safety loop open"},
		collector.Event{Time: time.Now().Add(time.Second), Device: "boiler1", Kind: "acknowledged", Problem: "a", By: "Anna", Text: "<b>low water"})
	equal(t, "the status for a wrong date", ask(plant.Sink, "GET", "localhost", "/report.csv?from=soon").Code, http.StatusBadRequest)

	b := openBrowser(t, urlOf(plant.Sink))
	b.open("#/device?device=boiler1&figure=gas_volume&q=starts")
	b.shows("[data-key=starts]", "24 to prepurge position", "35.0 s", "±0.3", "aborted", "84.2 %")
	b.shows(".period", "100 m³")
	b.evaluate("document.querySelector('.bars input').focus()")
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	b.shows(".period", "230 m³", "180 m³ fell in a gap")
	b.fits("logbook")
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	b.shows(".period", "not observed")
	b.click("[data-key=logbook] a[href*='by=month']")
	b.counts(".bars > div", monthsShown)

	b.open("#/report")
	b.shows("[data-key=boiler1]", "Gas volume", "830 m³", "800 m³", "Taken by Anna", "<b>low water")
	b.fits("report")
	b.click("a[href^='report.html']")
	b.shows("main", "north-plant: report for", "830 m³", "Taken by Anna")
	b.is("getComputedStyle(document.querySelector('table')).borderCollapse", "collapse")
	b.fits("printed-report")
}
