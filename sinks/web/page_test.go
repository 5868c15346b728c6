package web

import (
	"fmt"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func TestPageFollowsAPlantThroughALockout(t *testing.T) {
	t.Parallel()
	burner := simulator.MustDevice(simulator.LMV5, 1, simulator.Options{Still: true, History: 2})
	relay := simulator.MustDevice(simulator.TR440, 2, simulator.Options{Still: true})
	plant := newLivePlant(t, []string{"boiler1", "relay"}, burner, relay)
	start(t, plant.Sink)
	b := openBrowser(t, urlOf(plant.Sink))
	b.shows("main", "No device is being read yet")

	d := plant.bus.Devices[0]
	for minute := range 120 {
		if minute < 50 || minute > 70 || minute == 60 {
			feed(plant.Sink, d, time.Now().Add(time.Duration(minute-120)*time.Minute), good(d, "output", 63.4), good(d, "phase", 60))
		}
	}
	plant.Apply([]collector.Bus{plant.bus})
	b.shows("[data-key=boiler1]", "Firing 63.4 %", "60 operation", "63.4 %")
	b.counts("[data-point=actual_pressure], #lockouts", 0)

	b.evaluate("document.querySelector('[data-key=relay] a').focus()")
	burner.Lockout(0x21, 0)
	relay.SetSensor(2, simulator.SensorShortCircuit)
	b.shows(".locked .lockout", "0x21", "Safety loop open", "since ", "In phase 60")
	b.shows("#lockouts", "boiler1")
	b.shows("[data-key=relay] .notice", "sensor 2 short circuit")
	b.shows("[data-key=relay] [data-point=sensor2_temperature]", "short circuit")
	b.is(`document.title.replace(/\d/, 'N')`, "(N) LOCKOUT · north-plant · Modbus Collector")
	equal(t, "focus after updates", b.evaluate("document.activeElement.textContent"), "relay")
	b.fits("plant")

	b.click("[data-key=boiler1] h3 a")
	b.shows(".legend", "Phase", "Output", "Flame signal")
	b.counts("[data-point=actual_pressure]", 0)
	b.fits("device")
	b.legendAt(0.1, "Output–") // of 6 hours
	b.click(".zoom :nth-child(2)")
	b.legendAt(0.1, "Phase60 (operation)") // of 2 hours
	b.click("[data-fold=absent] summary")
	b.click("[href*='range=live']")
	b.shows(".trends", "Second by second", "Phase")
	b.legendAt(0.5, "Output63.4 %")
	b.shows("[data-point=actual_pressure]", "not applicable")
	b.search("flue")
	b.counts("[data-point=phase]", 0)
	b.shows("[data-point=flue_temperature]", "°C")
	b.counts(".trends", 1)

	b.click("#tabs [href='#/events']")
	b.shows("[data-kind=lockout] .trail", "60 operation", "0 lockout")
	b.counts("[data-kind=history]", 0)
	b.fits("events")
	b.click("[href*='show=history']")
	b.shows("[data-kind=history]", "Old lockout record", "device clock 20")
	b.fits("history")

	relay.SetDead(true)
	b.click("#tabs [href='#/health']")
	b.shows("[data-key=Buses]", "boiler-room", "Up")
	b.shows("[data-key=Outputs]", "Connection refused", "2.5 MB")
	b.shows("[data-key=Devices]", "No answer")
	b.fits("health")

	burner.Reset()
	b.click("#tabs [href='#/']")
	b.shows("[data-key=relay]", "No answer since", "Check: its power and its cable", "stale")
	b.counts(".locked, #lockouts", 0)
	b.is("document.title.includes('LOCKOUT')", "false")
	b.fits("offline")

	b.click("[data-key=relay] h3 a")
	plant.Apply(nil)
	b.shows("main", "no device of this name")
}

// hangingPlant stops answering while its gate is held.
type hangingPlant struct {
	*fixedPlant
	gate chan struct{}
}

func (p hangingPlant) Health() []collector.BusHealth {
	p.gate <- struct{}{}
	<-p.gate
	return p.fixedPlant.Health()
}

func TestPageSaysWhenItLosesTheCollector(t *testing.T) {
	t.Parallel()
	plant, address := hangingPlant{largePlant(t, 3), make(chan struct{}, 1)}, fmt.Sprint("127.0.0.1:", testserver.FreePort(t))
	plant.set(plant.devices[0], time.Now(), good(plant.devices[0], "phase", 12))
	s := newTestSink(plant.fixedPlant, &memoryArchive{}, decode.Metric)
	s.plant, s.listener = plant, listen(t, address)
	stop := start(t, s)
	b := openBrowser(t, urlOf(s))
	const decoration = "getComputedStyle(document.querySelector('.reading b')).textDecorationLine"
	live := func() {
		t.Helper()
		b.shows("[data-key=boiler1] .pill", "Standby")
		b.counts("#lost", 0)
		equal(t, "a live value", b.evaluate(decoration), "none")
	}
	lost := func() {
		t.Helper()
		b.shows("#lost", "No connection to the collector", "s ago")
		b.shows("[data-key=boiler1] .pill", "Unknown")
		equal(t, "an old value", b.evaluate(decoration), "line-through")
	}
	live()
	stop()
	lost()
	b.fits("lost")
	for _, view := range []string{"#/health", "#/events", "#/device?device=boiler2", "#/?q=flame"} {
		b.open(view)
		b.shows("main", "cannot be shown until the collector answers")
		b.counts(".card", 0)
	}
	b.open("#/")
	s.listener = listen(t, address)
	start(t, s)
	live()
	plant.gate <- struct{}{}
	lost()
	<-plant.gate
	live()
}

func TestPageShowsMarkupAsText(t *testing.T) {
	t.Parallel()
	const markup = `<img src=x class=injected>`
	plant, archive := &fixedPlant{}, &memoryArchive{}
	d := plant.add("m", parsed(t, fmt.Sprintf(`{name: m, model: %[1]q, points: [{name: a, title: %[1]q, address: 0, texts: {1: %[1]q}, show: headline},
		{name: label, address: 1, type: string, words: 16, show: main}]}`, markup)))
	plant.set(d, time.Now(), good(d, "a", 1), decode.Sample{Point: d.Map.Point("label"), Text: markup, Quality: devicemaps.Good})
	plant.buses[0].Problem = markup
	archive.add(collector.Event{Time: time.Now(), Device: "m", Kind: "lockout", Text: markup, Recovered: true, DeviceTime: "2001-02-03T04:05:06"},
		collector.Event{Time: time.Now().Add(-time.Second), Device: "m", Kind: "write", Point: "a", Value: markup, Result: "refused"})
	s := newTestSink(plant, archive, decode.Metric)
	s.listener = listen(t, "127.0.0.1:0")
	feed(s, d, time.Now(), good(d, "a", 1))
	start(t, s)
	b := openBrowser(t, urlOf(s))
	for _, place := range [][2]string{{"#/", "[data-point=label]"}, {"#/device?device=m", ".legend"}, {"#/health", ".problem"}, {"#/events", "[data-kind=write]"}} {
		b.open(place[0])
		b.shows(place[1], markup)
		equal(t, place[0], b.evaluate("document.querySelectorAll('.injected').length"), "0")
	}
	b.shows("[data-kind=lockout]", "Recovered", "device clock 2001-02-03 04:05:06")
	b.fits("markup")
}

func TestPageWith500Devices(t *testing.T) {
	t.Parallel()
	s := newTestSink(largePlant(t, 500), &memoryArchive{}, decode.Metric)
	s.listener = listen(t, "127.0.0.1:0")
	start(t, s)
	b := openBrowser(t, urlOf(s))
	b.shows(".device:first-child", "boiler500", "Locked out")
	b.counts(".device", 24)
	b.fits("large")
	b.click(".more")
	b.counts(".device", 72)
	b.search("boiler321 flame")
	b.counts(".device", 1)
	b.shows(".device", "boiler321", "Flame signal")
	b.fits("search")
}
