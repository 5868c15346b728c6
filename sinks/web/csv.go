package web

import (
	"math"
	"mime"
	"net/http"
	"strconv"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/base/safecsv"
	"modbus-collector/internal/format/eventtext"
)

// newSheet starts a CSV download. Its name says which device it is for, and that its times are in UTC.
func newSheet(w http.ResponseWriter, site string, at time.Time, device, content string) safecsv.Writer {
	name := phrase.Join("-", site, device, content, at.UTC().Format("20060102-1504"), "UTC.csv")
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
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
	search := newSearch(r.FormValue("q"), devices)
	find := search.in
	if r.FormValue("device") != "" {
		d, refused := deviceParameter(r, pages.plant)
		if refused != nil {
			return refused
		}
		devices = []*collector.Device{d}
		find = search.within
	}
	out := newSheet(w, pages.config.Site, time.Now(), r.FormValue("device"), "values")
	defer out.Flush()
	out.Row("time", "device", "point", "title", "value", "unit", "text", "quality")
	health := healthByDevice(pages.plant.Health())
	for _, d := range devices {
		values := pages.plant.Values(d.Name)
		match, found := find(d, new(pages.viewDevice(d, health[d.Name], values)), values)
		if !found {
			continue
		}
		for _, v := range search.values(match, values) {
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
	filter, refused := parseEventFilter(r, pages.plant.Devices(), pages.config.Zone)
	if refused != nil {
		return refused
	}
	out := newSheet(w, pages.config.Site, time.Now(), r.FormValue("device"), "events")
	defer out.Flush()
	columns := eventtext.Columns()
	out.Row(columns...)
	for e := range filter.events(pages.archive, largePageOfEvents) {
		if !out.Row(eventtext.Row(&e, columns)...) {
			break
		}
	}
	return nil
}
