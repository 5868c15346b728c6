package web

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/format/eventtext"
	"modbus-collector/internal/watch/incident"
)

// report works only with an archive that also keeps the flight recorder's recordings, as the collector's store does.
func (pages *eventPages) report(id string) (*incident.Report, *refusal) {
	if archive, ok := pages.archive.(incident.Archive); ok {
		if stored := incident.Find(archive, id); stored != nil {
			report := stored.Report(pages.config.Units)
			for _, d := range pages.plant.Devices() {
				if d.Name == report.Event.Device {
					report.FindLateChanges(d)
				}
			}
			return report, nil
		}
	}
	return nil, noSuchIncident(id)
}

func noSuchIncident(id string) *refusal {
	return &refusal{http.StatusNotFound, fmt.Sprintf("there is no lockout or fault with the id %.40q", id)}
}

// incidentView is a report with its events in words, and with what people have done about it.
type incidentView struct {
	*incident.Report
	Event   eventtext.Worded  `json:"event"`
	Cleared *eventtext.Worded `json:"cleared,omitempty"`
	Model   string            `json:"model,omitempty"`
	// Problem is given while it is open.
	Problem *problemView `json:"problem,omitempty"`
	// Responses are its acknowledgement and its notes, the oldest first.
	Responses []eventtext.Worded `json:"responses"`
}

func (pages *eventPages) serveIncident(w http.ResponseWriter, r *http.Request) *refusal {
	report, refused := pages.report(r.FormValue("id"))
	if refused != nil {
		return refused
	}
	e := &report.Event
	view := incidentView{
		Report: report, Event: eventtext.Worded{Event: *e}, Model: pages.modelAt(e),
		Responses: eventtext.WordAll(report.Responses),
	}
	if report.Cleared != nil {
		view.Cleared = &eventtext.Worded{Event: *report.Cleared}
	}
	if open := pages.config.Problems.Problems().ByID(e.ID); open != nil {
		view.Problem = new(viewProblem(open))
	}
	writeJSON(w, http.StatusOK, view)
	return nil
}

// modelAt names the control that had an event. It is empty if the device is gone, or another unit has taken its place.
func (pages *eventPages) modelAt(e *collector.Event) string {
	devices := pages.plant.Devices()
	i := slices.IndexFunc(devices, func(d *collector.Device) bool { return d.Name == e.Device })
	replaced := pages.archive.Events(e.Device, []string{collector.EventReplaced}, time.Time{}, 1)
	if i < 0 || len(replaced) > 0 && replaced[0].Time.After(e.Time) {
		return ""
	}
	d := devices[i]
	return phrase.Join(", type ", modelOf(d.Map), reportedModel(d, pages.plant.Values(d.Name)))
}

func (pages *eventPages) serveIncidentFile(w http.ResponseWriter, r *http.Request) *refusal {
	if id, isCapture := strings.CutSuffix(r.PathValue("file"), ".pcapng"); isCapture {
		return pages.serveIncidentCapture(w, id)
	}
	id, isCSV := strings.CutSuffix(r.PathValue("file"), ".csv")
	if !isCSV {
		return &refusal{
			http.StatusNotFound, "an incident's recording is at /incidents/ID.csv, and its page at /#/incident?id=ID",
		}
	}
	report, refused := pages.report(id)
	if refused != nil {
		return refused
	}
	if report.Recording == nil {
		return &refusal{http.StatusNotFound, report.NoRecording}
	}
	out := newSheet(w, pages.config.Site, report.Event.Time, report.Event.Device, report.Event.Kind)
	defer out.Flush()
	for row := range report.Rows() {
		if !out.Row(row...) {
			break
		}
	}
	return nil
}
