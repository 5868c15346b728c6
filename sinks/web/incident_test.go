package web

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/watch/incident"
)

const hostile = `=<img src=x class=injected>`

// incidentArchive is also the recorder's store and sink.
type incidentArchive struct {
	memoryArchive
	recordings map[string][]byte
}

func (a *incidentArchive) Reading(collector.Reading)      {}
func (a *incidentArchive) Status(*collector.Device, bool) {}
func (a *incidentArchive) Load(string) []byte             { return nil }
func (a *incidentArchive) Recording(id string) []byte     { return a.recordings[id] }

func (a *incidentArchive) SaveRecording(e collector.Event, body []byte) { a.recordings[e.ID] = body }

func (a *incidentArchive) Commit(_ string, _ []byte, events []collector.Event) <-chan error {
	a.add(events...)
	return nil
}

func (a *incidentArchive) Event(id string) (collector.Event, bool) {
	all := a.Events("", nil, time.Time{}, 100)
	if i := slices.IndexFunc(all, func(e collector.Event) bool { return e.ID == id }); i >= 0 {
		return all[i], true
	}
	return collector.Event{}, false
}

// lockedPlant has a burner that was read each second, but not from -200 s to -100 s. Its flame is 80 % until -3 s,
// then come 2 s of safety phase, in which the safety loop is open, and the lockout NOW.
func lockedPlant(t *testing.T) (*fixedPlant, *incidentArchive) {
	plant, archive := &fixedPlant{}, &incidentArchive{recordings: map[string][]byte{}}
	d := plant.add("boiler", parsed(t, fmt.Sprintf(`{name: m, lockout: {when: {phase: 0}}, points: [
		{name: phase, address: 0, texts: {0: lockout, 60: %[1]q}}, {name: flame, title: %[1]q, address: 1, unit: "%%", role: flame},
		{name: loop, title: Safety loop, address: 2, bit: 0, role: input}, {name: oil, title: Oil selected, address: 2, bit: 1, role: input}]}`, hostile)))
	synctest.Test(t, func(*testing.T) {
		recorder := incident.NewRecorder(archive, archive, clock.New(nil))
		lockout := collector.Event{Device: "boiler", Kind: "lockout", Code: new(int64(33)), CodeText: "0x21", Text: "safety loop open", Phase: new(int64(60))}
		for _, id := range []string{"OLDER", "UNSEEN"} {
			lockout.Time, lockout.ID, lockout.Recovered = time.Now(), id, id == "UNSEEN"
			archive.add(lockout)
			time.Sleep(time.Hour)
		}
		for second := -300; second <= 31; second++ {
			phase, flame, loop := 60.0, 80.0, 1.0
			if second >= 0 {
				phase, flame, loop = 0, 0, 0
			} else if second >= -2 {
				phase, flame, loop = 1, 0, 0
			}
			samples := []decode.Sample{good(d, "phase", phase), good(d, "flame", flame), good(d, "loop", loop), good(d, "oil", 0)}
			if second == -50 {
				samples[1] = decode.Missing(samples[1].Point, devicemaps.Invalid)
			}
			if second <= -200 || second >= -100 {
				recorder.Reading(collector.Reading{Device: d, Time: time.Now(), Samples: samples})
			}
			if now := time.Now(); second == 0 {
				lockout.Time, lockout.ID, lockout.Recovered, lockout.DiagnosticMeaning, lockout.Check = now, "NOW", false, "limiter", hostile
				lockout.Changed = []collector.InputChange{{Point: "loop", Title: "Safety loop", From: true, After: now.Add(-3 * time.Second), Before: now.Add(-2 * time.Second)}}
				recorder.Commit("boiler", nil, []collector.Event{lockout})
			}
			time.Sleep(time.Second)
		}
		archive.add(collector.Event{Time: time.Now(), Device: "boiler", Kind: "online", ID: "ONLINE"})
		recorder.Flush()
	})
	plant.set(d, time.Now(), good(d, "lockout", 1))
	return plant, archive
}

func TestIncidentDownload(t *testing.T) {
	plant, archive := lockedPlant(t)
	s := newTestSink(plant, archive, decode.Metric)
	rows := strings.Split(string(fetch(t, s, "/incidents/NOW.csv")), "\r\n")
	equal(t, "the first rows", rows[0]+" "+rows[1], "\uFEFFtime,seconds,event,phase,phase_text,flame (%),loop,oil 2000-01-01T02:00:00.000Z,-300.000,,60,'"+hostile+",80,1,0")
	equal(t, "the headings, the reads, the event and the end", len(rows), 1+101+131+1+1)
	for path, want := range map[string]string{
		"/incidents/UNSEEN.csv": "did not see this happen", "/incidents/ONLINE.csv": "no lockout or fault", "/incidents/NOW": "/incidents/ID.csv",
		"/incidents/.csv": "no lockout or fault", "/api/incident": "no lockout or fault",
	} {
		if answer := ask(s, http.MethodGet, "localhost", path); answer.Code != http.StatusNotFound || !strings.Contains(answer.Body.String(), want) {
			t.Errorf("%s: %d %s", path, answer.Code, answer.Body)
		}
	}
	equal(t, "with an archive that has no recordings", ask(newTestSink(plant, &archive.memoryArchive, decode.Metric), http.MethodGet, "localhost", "/incidents/NOW.csv").Code, http.StatusNotFound)
}

func TestADevicesProblemMakesHealthDegraded(t *testing.T) {
	plant := &fixedPlant{}
	plant.add("boiler", builtIn(t, "lmv5"))
	plant.buses[0].Devices[0].Problem = "it refuses every read"
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	h := fetchJSON[healthz](t, s, "/healthz")
	equal(t, "/healthz", fmt.Sprint(h.Status, h.DeviceProblems), "degraded[{boiler it refuses every read}]")
	equal(t, "warnings", fetchJSON[plantView](t, s, "/api/plant").Warnings, 1)
}

func TestPageOfAnIncident(t *testing.T) {
	t.Parallel()
	plant, archive := lockedPlant(t)
	health := &plant.buses[0].Devices[0]
	health.Problem, health.RemoteWithoutLease = "it refuses every read", true
	s := newTestSink(plant, archive, decode.Metric)
	s.listener = listen(t, "127.0.0.1:0")
	start(t, s)
	b := openBrowser(t, urlOf(s))
	b.shows("#lockouts", "0x21")
	b.shows(".device .lockout", "0x21", "imiter", "Safety loop went off (between -3.0 s and -2.0 s)", "Advice: "+hostile)
	b.shows(".device .notice", "It refuses every read", "collector write --force boiler remote_mode local")
	b.fits("incident-card")
	b.open("#/health")
	b.shows("[data-key=Devices] .problem", "It refuses every read")

	for _, way := range [][2]string{{"#/", ".device .incident-link"}, {"#/events", "[open] .incident-link"}, {"#/health", "#lockouts a"}} {
		b.open(way[0])
		b.counts(".incident", 0)
		b.click(way[1])
		b.shows(".incident", "0x21", "Safety loop open", "Limiter", "Safety loop went off between −3.0\u00A0s and −2.0\u00A0s", hostile)
	}
	b.shows(".block", "60"+hostile, "0lockout")
	b.shows(".idle", "Oil selected")
	b.shows(".earlier", "2 earlier lockouts with code 0x21")
	b.shows(".counts .same", "0x21 safety loop open3", "60 3")
	equal(t, "markup", b.evaluate("document.querySelectorAll('.injected').length"), "0")
	equal(t, "the values at the last read before the safety phase", b.evaluate("[...document.querySelectorAll('.readout')].map(e => e.textContent)"),
		"−3.0\u00A0s,60 "+hostile+",80 %,on,−3.0\u00A0s")

	// The drawing is 10,000 wide for 330 s.
	ends := func(path string) string {
		return b.evaluate(fmt.Sprintf(`document.querySelector(%q).getAttribute('d').split('M').slice(1)
			.map(run => run.match(/(?<=^|[LH])\d+/g).map(x => Math.round(x * 0.033 - 300))).map(times => Math.min(...times) + ' to ' + Math.max(...times))`, path))
	}
	equal(t, "the flame's lines", ends(".flame .line"), "-300 to -200,-100 to -51,-49 to -3,-2 to 30")
	equal(t, "the loop's on", ends(".changed .on"), "-300 to -200,-100 to -3")
	equal(t, "the loop's off", ends(".changed .off"), "-2 to 30")
	equal(t, "the flame's dots", b.evaluate("document.querySelector('.flame .dots').getAttribute('d').split('M').length - 1"), "231")
	b.fits("incident")

	x, y := b.across(".flame .plot", 150.0/330)
	b.do(chromedp.MouseEvent("mouseMoved", x, y))
	b.shows(".flame .readout", "not read")
	b.do(chromedp.SendKeys(chromedp.CSS(".timeline [role=slider]"), kb.Home+kb.ArrowRight))
	b.shows(".axis .readout", "−299.5\u00A0s")
	b.shows(".flame .readout", "80 %")
	b.click("[href$='span=15s']")
	b.shows(".block", "1")
	b.shows(".axis", "−10\u00A0s")

	b.click(".earlier a")
	b.shows(".recording", "did not see this happen")
	b.counts(".download", 0)
	b.fits("unrecorded")
	b.open("#/incident?id=NONE")
	b.shows("main", "no lockout or fault with this id")
}
