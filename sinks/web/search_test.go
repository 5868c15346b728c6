package web

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/sinks"
)

// titledPlant has "Boiler 1" locked out, "Boiler 2" firing, "Boiler 12" in standby, and a relay.
func titledPlant(t *testing.T) *fixedPlant {
	plant := &fixedPlant{}
	for _, burner := range []struct {
		name, title    string
		phase, lockout float64
	}{{"east", "Boiler 1", 0, 1}, {"west", "Boiler 2", 60, 0}, {"north", "Boiler 12", 12, 0}} {
		d := plant.add(burner.name, builtIn(t, "lmv5"))
		d.Title = burner.title
		for _, p := range d.Points() {
			plant.set(d, time.Now(), good(d, p.Name, 0))
		}
		plant.set(d, time.Now(), good(d, "phase", burner.phase), good(d, "lockout", burner.lockout), good(d, "output", 63.4))
	}
	relay := plant.add("relay", builtIn(t, "tr440"))
	relay.Title = "Sensor box"
	plant.set(relay, time.Now(), good(relay, "sensor1_temperature", 50), good(relay, "sensor2_temperature", 60),
		good(relay, "alarm1_state", 0))
	return plant
}

func TestSearchPutsWhatWasMeantFirst(t *testing.T) {
	s := newTestSink(titledPlant(t), &memoryArchive{}, decode.Metric)
	for query, want := range map[string]string{
		"boiler 2 gas volume": "west:gas_volume",
		"gas volume boiler2":  "west:gas_volume",
		"gas volume":          "east:gas_volume west:gas_volume north:gas_volume",
		"gas volume unit":     "east:gas_volume_unit west:gas_volume_unit north:gas_volume_unit",
		"Boiler 1":            "east:phase",
		"boiler 12 flame":     "north:flame_signal",
		"firing":              "west:phase",
		"locked out":          "east:phase",
		"box sensor 2":        "relay:sensor2_temperature",
	} {
		var got []string
		for _, c := range fetchJSON[plantView](t, s, "/api/plant?q="+url.QueryEscape(query)).Cards {
			got = append(got, c.Name+":"+c.Values[0].Point)
		}
		equal(t, query, strings.Join(got, " "), want)
	}
}

func TestADevicesPageAndItsFileFollowTheSearch(t *testing.T) {
	s := newTestSink(titledPlant(t), &memoryArchive{}, decode.Metric)
	for query, want := range map[string]string{
		"sensor":   "sensor1_temperature sensor2_temperature",
		"box":      "sensor1_temperature sensor2_temperature alarm1_state",
		"sensor+2": "sensor2_temperature",
		"nothing":  "",
	} {
		var shown, filed []string
		for _, v := range fetchJSON[deviceView](t, s, "/api/device?device=relay&q="+query).Values {
			shown = append(shown, v.Point)
		}
		file := strings.TrimSpace(string(fetch(t, s, "/values.csv?device=relay&q="+query)))
		for _, row := range strings.Split(file, "\n")[1:] {
			filed = append(filed, strings.Split(row, ",")[2])
		}
		equal(t, "the page for "+query, strings.Join(shown, " "), want)
		equal(t, "the file for "+query, strings.Join(filed, " "), want)
	}
	file := string(fetch(t, s, "/values.csv?q=boiler+2+flame"))
	equal(t, "rows of the plant's file that are not west's", strings.Count(file, "\n")-strings.Count(file, ",west,"), 1)
	name := ask(s, http.MethodGet, "localhost", "/values.csv?device=relay").Header().Get("Content-Disposition")
	if !strings.Contains(name, "north-relay-values-") || !strings.HasSuffix(name, "-UTC.csv") {
		t.Errorf("the file's name lacks the device or the zone: %s", name)
	}
}

func TestEventsAndTheirFileFollowEveryFilter(t *testing.T) {
	archive := &memoryArchive{}
	for i, e := range []collector.Event{
		{Device: "east", Kind: "lockout", CodeText: "0x21", Text: "safety loop open"},
		{Device: "west", Kind: "lockout", CodeText: "0x2F", Text: "gas pressure low in stage 1"},
		{Device: "west", Kind: "alert", Rule: "weak_flame"},
		{Device: "west", Kind: "alert_cleared", Rule: "weak_flame"},
		{Device: "east", Kind: "note", By: "Anna", Text: "limiter replaced"},
	} {
		e.Time, e.ID = time.Unix(int64(100*(i+1)), 0), fmt.Sprint("ID", i+1)
		archive.add(e)
	}
	for i := range 3 * largePageOfEvents { // what is searched for lies deep in the log
		archive.add(collector.Event{Time: time.Unix(int64(1000+i), 0), Device: "north", Kind: "burner_start"})
	}
	s := newTestSink(titledPlant(t), archive, decode.Metric)
	for query, want := range map[string]string{
		"show=alerts": "ID4 ID3", "show=notes": "ID5", "device=east": "ID5 ID1", "from=200&to=400": "ID3 ID2",
		"to=1970-01-01T00:03:20Z": "ID1", "q=safety+LOOP": "ID1", "q=boiler+1": "ID5 ID1", "q=weak+flame": "ID4 ID3",
		"q=anna": "ID5", "q=flame&device=west&show=alerts&from=400": "ID4",
	} {
		var listed []string
		file := string(fetch(t, s, "/events.csv?"+query))
		for _, e := range fetchJSON[eventList](t, s, "/api/events?"+query).Events {
			listed = append(listed, e.ID)
			equal(t, query+": "+e.ID+" is in the file", strings.Contains(file, ","+e.ID+","), true)
		}
		equal(t, query, strings.Join(listed, " "), want)
		equal(t, query+": rows of the file", strings.Count(file, "\n"), 1+len(listed))
	}
	equal(t, "a time that is none", ask(s, http.MethodGet, "localhost", "/events.csv?from=yesterday").Code, 400)
}

func TestThePlantSaysWhichBurnersFire(t *testing.T) {
	plant := titledPlant(t)
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	burners := func() string {
		var all []string
		view := fetchJSON[plantView](t, s, "/api/plant?limit=0")
		for _, b := range view.Burners {
			all = append(all, phrase.Join(" ", b.Name, b.Status, b.State, b.Output, b.Phase))
		}
		return fmt.Sprint(strings.Join(all, ", "), "; firing: ", view.Firing)
	}
	equal(t, "all online", burners(), "east online lockout, west online operation 63.4 %, north online standby; firing: 1")
	plant.buses[1].Devices[0].Status = collector.StatusOffline
	north := plant.devices[2]
	plant.set(north, time.Now(), good(north, "phase", 1))
	equal(t, "one silent", burners(), "east online lockout, west offline, north online other safety phase; firing: 0")
}

func TestWhateverHealthWarnsOfCountsAsFailing(t *testing.T) {
	plant := titledPlant(t)
	plant.buses[0].Problem = "unplugged"
	plant.buses[1].SecondMaster = true
	plant.buses[2].Serve.Problem = "the port is taken"
	plant.sinks = []sinks.Health{{Problem: "refused"}, {Losing: "the outbox is full"}, {}}
	view := fetchJSON[plantView](t, newTestSink(plant, &memoryArchive{}, decode.Metric), "/api/plant")
	equal(t, "buses, outputs, troubles", fmt.Sprint(view.FailingBuses, view.FailingOutputs, view.Troubles), "3 2 2")
}

func TestADeviceIsSilentSinceBeforeTheRestart(t *testing.T) {
	plant, archive := titledPlant(t), &memoryArchive{}
	plant.buses[0].Devices[0].Status = collector.StatusOffline
	archive.add(collector.Event{Time: time.UnixMilli(5000), Device: "east", Kind: "offline"})
	s := newTestSink(plant, archive, decode.Metric)
	equal(t, "on its page", fetchJSON[deviceView](t, s, "/api/device?device=east").SilentSince, 5000)
	equal(t, "on its card", fetchJSON[plantView](t, s, "/api/plant").Cards[0].SilentSince, 5000)
	online := collector.Event{Time: time.UnixMilli(6000), Device: "east", Kind: "online"}
	archive.add(online)
	s.Event(online)
	equal(t, "if it answered since", fetchJSON[deviceView](t, s, "/api/device?device=east").SilentSince, 0)
}
