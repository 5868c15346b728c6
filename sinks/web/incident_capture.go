package web

import (
	"fmt"
	"mime"
	"net/http"

	"modbus-collector/internal/capture"
	"modbus-collector/internal/watch/incident"
)

func (pages *eventPages) serveIncidentCapture(w http.ResponseWriter, id string) *refusal {
	var stored *incident.Stored
	if archive, ok := pages.archive.(incident.Archive); ok {
		stored = incident.Find(archive, id)
	}
	if stored == nil {
		return noSuchIncident(id)
	}
	traffic, err := stored.Capture()
	if err != nil {
		return &refusal{http.StatusNotFound, err.Error()}
	}
	name := fmt.Sprintf("%s-%s-%s.pcapng", pages.config.Site, stored.Event.Device, stored.Event.ID)
	w.Header().Set("Content-Type", "application/x-pcapng")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	_ = capture.NewWriter(w).Write(traffic) // a reader that has gone needs no answer
	return nil
}
