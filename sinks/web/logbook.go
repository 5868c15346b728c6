package web

import (
	"fmt"
	"mime"
	"net/http"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/internal/watch/logbook/book"
	"modbus-collector/internal/watch/logbook/report"
	"modbus-collector/sinks"
)

const daysShown, monthsShown, runsShown = 31, 13, 8

// logbookPages serves the logbook and its report.
type logbookPages struct {
	config  Config
	plant   sinks.Plant
	archive Archive
}

type logbookView struct {
	// Periods are days or months, the oldest first. A device without a logbook has none.
	Periods []logbook.Figures `json:"periods"`
	// Runs are the newest first.
	Runs      []collector.Event `json:"runs"`
	FlameUnit string            `json:"flame_unit,omitempty"`
}

func (pages *logbookPages) serveLogbook(w http.ResponseWriter, r *http.Request) *refusal {
	d, refused := deviceParameter(r, pages.plant)
	if refused != nil {
		return refused
	}
	by := r.FormValue("by")
	if by != "" && by != "day" && by != "month" {
		return &refusal{http.StatusBadRequest, fmt.Sprintf("by must be day or month, not %q", by)}
	}
	view := logbookView{Periods: []logbook.Figures{}, Runs: []collector.Event{}}
	source, layout := pages.config.Logbook, book.LayoutOf(d.Map)
	if source != nil && layout != nil {
		p := logbook.Presenter{Layout: layout, Units: pages.config.Units, Zone: source.Zone(), Now: pages.config.Clock.Now()}
		today := book.DateOf(p.Now, p.Zone)
		periods := periodsUntil(today, by == "month")
		days := source.Days(d.Name, periods[0].From, today)
		for _, period := range periods {
			view.Periods = append(view.Periods, p.Figures(period.From, period.To, days))
		}
		view.Runs = append(view.Runs,
			pages.archive.Events(d.Name, []string{collector.EventBurnerRun}, time.Time{}, runsShown)...)
	}
	if signals := d.Map.WithRole(devicemaps.RoleFlame); len(signals) > 0 {
		view.FlameUnit = signals[0].Unit
	}
	writeJSON(w, http.StatusOK, view)
	return nil
}

func periodsUntil(today string, byMonth bool) []report.Period {
	periods, count := []report.Period{{From: today, To: today}}, daysShown
	if byMonth {
		periods[0] = report.MonthOf(today)
		count = monthsShown
	}
	for len(periods) < count {
		periods = append(periods, periods[len(periods)-1].Before())
	}
	slices.Reverse(periods)
	return periods
}

// makeReport returns the report that a request asks for.
func (pages *logbookPages) makeReport(r *http.Request) (*report.Report, *refusal) {
	c := &pages.config
	if c.Logbook == nil {
		return nil, &refusal{http.StatusNotFound, "this collector keeps no logbook"}
	}
	site := report.Site{
		Name: c.Site, Title: c.Title, Units: c.Units, Devices: pages.plant.Devices(),
		Days: c.Logbook, Events: pages.archive, Problems: c.Problems.Problems(), Now: c.Clock.Now(),
	}
	period, err := report.ParsePeriod(r.FormValue("from"), r.FormValue("to"), site.Today())
	if err != nil {
		return nil, &refusal{http.StatusBadRequest, err.Error()}
	}
	var chosen []*collector.Device
	for _, name := range slices.Compact(slices.Sorted(slices.Values(r.Form["device"]))) {
		place := slices.IndexFunc(site.Devices, func(d *collector.Device) bool { return d.Name == name })
		if place < 0 {
			return nil, &refusal{http.StatusNotFound, fmt.Sprintf("there is no device %q", name)}
		}
		chosen = append(chosen, site.Devices[place])
	}
	if chosen != nil {
		site.Devices = chosen
	}
	return site.Report(period), nil
}

// serveReportFile serves the report in one of report.Formats.
func (pages *logbookPages) serveReportFile(format string) route {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		made, refused := pages.makeReport(r)
		if refused != nil {
			return refused
		}
		disposition := "inline"
		if format == "csv" {
			disposition = "attachment"
		}
		header := w.Header()
		header.Set("Content-Type", report.Formats[format].ContentType)
		header.Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{
			"filename": made.FileName(format),
		}))
		header.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'; style-src "+report.StyleHash())
		_ = report.Formats[format].Write(made, w) // a reader that has gone needs no answer
		return nil
	}
}

type reportView struct {
	report.Period
	Previous report.Period      `json:"previous"`
	Today    string             `json:"today"`
	TimeZone string             `json:"timezone"`
	Devices  []reportDeviceView `json:"devices"`
}

type reportDeviceView struct {
	Device string `json:"device"`
	// Rows each have a label, a value and the value before.
	Rows     [][3]string      `json:"rows"`
	Visit    []string         `json:"visit"`
	Remarks  []string         `json:"remarks,omitempty"`
	Lockouts []report.Lockout `json:"lockouts"`
}

// serveReport gives the page the report in the words of the printed one.
func (pages *logbookPages) serveReport(w http.ResponseWriter, r *http.Request) *refusal {
	made, refused := pages.makeReport(r)
	if refused != nil {
		return refused
	}
	view := reportView{
		Period: made.Period, Previous: made.Previous, TimeZone: made.TimeZone, Devices: []reportDeviceView{},
		Today: book.DateOf(pages.config.Clock.Now(), pages.config.Logbook.Zone()),
	}
	for _, d := range made.Devices {
		device := reportDeviceView{Device: d.Device, Visit: d.Visit, Remarks: d.Remarks(), Lockouts: d.LockoutList}
		for _, row := range d.Rows() {
			device.Rows = append(device.Rows, [3]string{row.Label, row.Text(row.Value), row.Text(row.Previous)})
		}
		view.Devices = append(view.Devices, device)
	}
	writeJSON(w, http.StatusOK, view)
	return nil
}
