package web

import (
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/sinks"
)

func TestPageKeepsItsStateInTheURL(t *testing.T) {
	t.Parallel()
	plant, archive := titledPlant(t), &memoryArchive{}
	archive.add(collector.Event{Time: time.Now(), Device: "west", Kind: "alert", Rule: "weak_flame", ID: "A"},
		collector.Event{Time: time.Now().AddDate(0, 0, -3), Device: "west", Kind: "alert", Rule: "hot_flue", ID: "B"},
		collector.Event{Time: time.Now(), Device: "east", Kind: "alert", Rule: "many_starts", ID: "C"})
	s := newTestSink(plant, archive, decode.Metric)
	s.listener = listen(t, "127.0.0.1:0")
	start(t, s)
	b := openBrowser(t, urlOf(s))
	b.do(chromedp.EmulateViewport(390, 660))
	const search, file = "document.getElementById('search').value", "document.querySelector('.download').search"

	b.search("gas volume")
	b.counts(".device", 3)
	b.is(file, "?q=gas+volume")
	b.is("document.querySelector('[data-point=gas_volume_unit] .reading')?.textContent", "m³")
	b.evaluate("scrollTo(0, 120)")
	b.is("history.state.scroll", "120")
	b.do(chromedp.Reload())
	b.is(search+" + scrollY", "gas volume120")
	b.evaluate("document.querySelector('[data-key=north] h3 a').click()")
	b.shows("h1", "Boiler 12")
	b.is(search+" + scrollY", "gas volume0")
	b.evaluate("history.back()")
	b.counts(".device", 3)
	b.is(search+" + scrollY", "gas volume120")

	b.open("#/device?device=west")
	b.click("[data-fold=diagnostics] summary")
	b.is("location.hash", "#/device?device=west&open=diagnostics")
	b.do(chromedp.Reload())
	b.counts("[data-fold=diagnostics] table", 1)

	b.open("#/events")
	b.click("[href*='show=alerts']")
	b.counts("[data-kind=alert]", 3)
	b.is("document.querySelectorAll('[name=device] option').length", "5")
	b.do(chromedp.SendKeys(chromedp.CSS("[name=device]"), kb.ArrowDown+kb.ArrowDown))
	b.counts("[data-kind=alert]", 2)
	b.do(chromedp.SendKeys(chromedp.CSS("[name=range]"), kb.ArrowDown))
	b.counts("[data-kind=alert]", 1)
	b.do(chromedp.Reload())
	b.shows("main", "Events of Boiler 2", "Weak flame")
	b.counts("[data-kind=alert]", 1)
	b.until(file, func(got string) bool { return strings.HasPrefix(got, "?device=west&show=alerts&from=") })
	day := b.evaluate("new Date(Date.now() - 3 * 864e5).toLocaleDateString('sv')")
	b.open("#/events?from=" + day + "&to=" + day)
	b.shows("[data-kind=alert]", "Hot flue")
	b.counts("[data-kind=alert]", 1)
	b.fits("filters")
}

func TestPageSaysWhatIsSilentAndWhatIsLost(t *testing.T) {
	t.Parallel()
	plant, archive := titledPlant(t), &memoryArchive{}
	plant.values = nil
	for _, bus := range plant.buses {
		health := &bus.Devices[0]
		health.Status, health.Problem = collector.StatusOffline, "the device does not answer: read tcp: i/o timeout"
		health.Check = "its power and its cable"
	}
	plant.sinks = []sinks.Health{{
		Name: "mqtt", Problem: "dial tcp: connection refused", Backlog: 3, Check: "that the `broker` runs",
		Losing: "Values are not kept.",
	}}
	archive.add(collector.Event{
		Time: time.Now().Add(-50 * time.Hour), Device: "east", Kind: "offline", Text: plant.buses[0].Devices[0].Problem,
	})
	s := newTestSink(plant, archive, decode.Metric)
	s.listener = listen(t, "127.0.0.1:0")
	start(t, s)
	b := openBrowser(t, urlOf(s))
	b.shows(".verdict", "No device answers")
	b.shows("#connection.warn", "All silent")
	b.shows("[data-key=east] .notice", "No answer since", "(2 days)", "Check: its power and its cable")
	b.shows(".latest", "The device does not answer")
	b.is("document.body.innerText.includes('read tcp')", "false")
	b.fits("silent")
	b.open("#/health")
	b.shows("[data-key=Buses]", "No answers")
	b.shows("[data-key=Outputs]", "Waiting: 3", "Being lost: Values are not kept.", "Check: that the broker runs")
	b.counts(".pill.ok", 0)
	b.fits("silent-health")
}

func TestPagePlotsAnyRowAndLetsItBeRead(t *testing.T) {
	t.Parallel()
	plant := titledPlant(t)
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	now := time.Now().Truncate(time.Minute)
	for minute := -400; minute <= 0; minute++ {
		for i, d := range plant.devices[:2] {
			for second, value := range []float64{100, 120} {
				at := now.Add(time.Duration(minute)*time.Minute + time.Duration(second)*time.Millisecond)
				feed(s, d, at, good(d, "flue_temperature", value+float64(50*i)), good(d, "gas_volume", float64(1234587+minute)))
			}
		}
	}
	east := plant.devices[0]
	feed(s, east, now.Add(time.Second), good(east, "error_code", 0x21), good(east, "lockout", 1))
	s.listener = listen(t, "127.0.0.1:0")
	start(t, s)
	b := openBrowser(t, urlOf(s)+"#/device?device=east&q=gas+volume")
	b.do(chromedp.EmulateViewport(390, 660, chromedp.EmulateTouch))
	b.click("[data-point=gas_volume]")
	b.shows(".legend", "1234587 m³")
	b.is("document.querySelector('.chart').getBoundingClientRect().bottom <= innerHeight", "true")
	b.do(chromedp.SendKeys(chromedp.CSS("[data-point=gas_volume] [aria-pressed]"), kb.Tab+kb.Enter+kb.Home+kb.PageDown))
	b.shows(".legend b", "12342")
	first := b.evaluate("document.querySelector('.legend b').textContent")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.until("document.querySelector('.legend b').textContent", func(got string) bool { return got > first })

	x, y := b.across(".u-over", 0.1)
	top := b.evaluate("document.querySelector('.chart-area').getBoundingClientRect().top")
	touch := func(kind input.DispatchTouchEventType, points ...*input.TouchPoint) {
		t.Helper()
		touch := input.DispatchTouchEventParams{Type: kind, TouchPoints: append([]*input.TouchPoint{}, points...)}
		if _, err := chromedp.Call(b.ctx, input.DispatchTouchEvent, touch); err != nil {
			t.Fatal(err)
		}
	}
	touch("touchStart", &input.TouchPoint{X: x, Y: y})
	b.shows(".legend b", "12342")
	for moved := 40.0; moved <= 240; moved += 40 {
		touch("touchMove", &input.TouchPoint{X: x + moved, Y: y})
	}
	touch("touchEnd")
	b.shows(".legend b", "12345")
	b.is("document.querySelector('.chart-area').getBoundingClientRect().top", top)

	b.search("flue")
	b.click("[data-point=flue_temperature]")
	b.shows(".legend", "Flue gas temperature110 °Cmean of 100 to 120")
	b.click(".compare")
	b.click("[value='west.flue_temperature']")
	b.fits("compare")
	b.click("dialog .primary")
	b.shows(".legend", "Boiler 2: Flue gas temperature160 °C")
	b.counts(".chart", 2)
	b.counts(".legend time", 2)
	b.click(".zoom :nth-child(2)")
	b.is("location.hash.includes('&from=')", "true")
	b.do(chromedp.Reload())
	b.counts(".legend p", 3)
	file := string(fetch(t, s, "/trend.csv"+b.evaluate("document.querySelector('.trends .download').search")))
	if rows := strings.Count(file, "\n") - 1; rows < 119 || rows > 122 || !strings.Contains(file, "west") {
		t.Errorf("the file of two zoomed hours has %d rows, and begins with %.200s", rows, file)
	}
	b.fits("plotted")
	b.click("[href*='range=1y']")
	b.shows(".explained", "minimum")
	b.is("location.hash.includes('&from=')", "false")
	b.open("#/device?device=east&point=error_code&point=lockout")
	b.shows(".legend", "Error code0x21 (safety loop open)", "Lockouton")
}
