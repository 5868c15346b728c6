package web

import (
	"fmt"
	"net/http"
	"strings"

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
	return nil, &refusal{http.StatusNotFound, fmt.Sprintf("there is no lockout or fault with the id %.40q", id)}
}

func (pages *eventPages) serveIncident(w http.ResponseWriter, r *http.Request) *refusal {
	report, refused := pages.report(r.FormValue("id"))
	if refused == nil {
		writeJSON(w, http.StatusOK, report)
	}
	return refused
}

func (pages *eventPages) serveIncidentCSV(w http.ResponseWriter, r *http.Request) *refusal {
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
