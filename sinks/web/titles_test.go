package web

import (
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

func TestPageCallsADeviceByItsTitle(t *testing.T) {
	t.Parallel()
	const title = `Kessel 1 Süd <img src=x class=injected>`
	plant, archive := &fixedPlant{}, &incidentArchive{}
	d := plant.add("boiler1", builtIn(t, "lmv5"))
	plant.add("constructor", d.Map)
	d.Title = title
	plant.set(d, time.Now(), good(d, "lockout", 1))
	archive.add(collector.Event{Time: time.Now(), Device: "boiler1", Kind: "lockout", ID: "A"})
	s := newTestSink(plant, archive, decode.Metric)
	equal(t, "matches of a search", fetchJSON[plantView](t, s, "/api/plant?q=S%C3%9CD").Matches, 1)
	s.listener = listen(t, "127.0.0.1:0")
	start(t, s)
	b := openBrowser(t, urlOf(s))
	b.shows("[data-key=constructor] h3", "constructor")
	for _, place := range [][2]string{
		{"#/", "[data-key=boiler1] h3"}, {"#/", "#lockouts"}, {"#/device?device=boiler1", "h1"}, {"#/events", ".event-device"}, {"#/events?device=boiler1", "h1"}, {"#/health", "#view"}, {"#/incident?id=A", "h1"},
	} {
		b.open(place[0])
		b.shows(place[1], title)
		equal(t, place[0], b.evaluate("document.querySelectorAll('.injected').length"), "0")
	}
}
