package web

import (
	"math"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/safecsv"
	"modbus-collector/internal/format/eventtext"
)

// newSheet starts a CSV download.
func newSheet(w http.ResponseWriter, site string, at time.Time, device, content string) safecsv.Writer {
	parts := slices.DeleteFunc([]string{site, device, content, at.Local().Format("20060102-1504")},
		func(part string) bool { return part == "" })
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition",
		mime.FormatMediaType("attachment", map[string]string{"filename": strings.Join(parts, "-") + ".csv"}))
	return safecsv.NewWriter(w)
}

func timeCell(t time.Time) string { return t.UTC().Format(collector.TimeLayout) }

func numberCell(number float64) string {
	if math.IsNaN(number) {
		return ""
	}
	return strconv.FormatFloat(number, 'f', -1, 64)
}

func (pages *plantPages) serveValuesCSV(w http.ResponseWriter, r *http.Request) *refusal {
	devices := pages.plant.Devices()
	if r.FormValue("device") != "" {
		d, refused := deviceParameter(r, pages.plant)
		if refused != nil {
			return refused
		}
		devices = []*collector.Device{d}
	}
	out := newSheet(w, pages.config.Site, time.Now(), r.FormValue("device"), "values")
	defer out.Flush()
	out.Row("time", "device", "point", "title", "value", "unit", "text", "quality")
	for _, d := range devices {
		for _, v := range pages.plant.Values(d.Name) {
			sample := v.In(pages.config.Units)
			var value, text string
			if sample.Good() && v.Point.Kind == devicemaps.KindText {
				value = sample.Text
			} else if sample.Good() {
				value, text = string(sample.AppendValue(nil)), sample.Text
			}
			if !out.Row(timeCell(v.Time), d.Name, v.Point.Name, v.Point.Title, value, sample.Unit, text,
				sample.Quality.String()) {
				return nil
			}
		}
	}
	return nil
}

func (pages *eventPages) serveEventsCSV(w http.ResponseWriter, r *http.Request) *refusal {
	kinds, refused := pages.kindsParameter(r)
	if refused != nil {
		return refused
	}
	out := newSheet(w, pages.config.Site, time.Now(), r.FormValue("device"), "events")
	defer out.Flush()
	columns := eventtext.Columns()
	out.Row(columns...)
	for e := range allEvents(pages.archive, r.FormValue("device"), kinds, 500) {
		if !out.Row(eventtext.Row(&e, columns)...) {
			break
		}
	}
	return nil
}
