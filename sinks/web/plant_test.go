package web

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

func alertsOf(t *testing.T, s *Sink, device string) string {
	t.Helper()
	var all []string
	for _, a := range fetchJSON[deviceView](t, s, "/api/device?device="+device).Alerts {
		text := a.Kind + " " + a.Code + " " + a.Text
		if a.Since != 0 {
			text += fmt.Sprint(" for ", time.Since(time.UnixMilli(a.Since)))
		}
		if a.LastKnown {
			text += " last known"
		}
		all = append(all, strings.Join(strings.Fields(text), " "))
	}
	return strings.Join(all, "; ")
}

func TestCardTellsOfTheLockoutThatStandsAndOfNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d, s := plant.add("b", builtIn(t, "lmv6")), newTestSink(plant, archive, decode.Metric)
		store := func(kind string, code int64, recovered bool) {
			e := collector.Event{Time: time.Now(), Device: "b", Kind: kind, Code: &code, CodeText: fmt.Sprint(code), Recovered: recovered}
			archive.add(e)
			s.Event(e)
			time.Sleep(time.Second)
		}
		store("lockout", 1, false)
		store("lockout_cleared", 1, false)
		plant.set(d, time.Now(), good(d, "lockout", 0), good(d, "error_code", 1))
		equal(t, "with the old code still showing", alertsOf(t, s, "b"), "")

		plant.set(d, time.Now(), good(d, "lockout", 1), good(d, "error_code", 2))
		equal(t, "before its event is stored", alertsOf(t, s, "b"), "lockout 2")
		store("lockout", 2, false)
		store("lockout", 3, true)
		equal(t, "under a recovered one", alertsOf(t, s, "b"), "lockout 2 for 2s")
		reads := archive.reads
		alertsOf(t, s, "b")
		equal(t, "queries while nothing happens", archive.reads, reads)

		plant.set(d, time.Now(), decode.Missing(d.Map.Point("lockout"), devicemaps.Stale))
		equal(t, "offline", alertsOf(t, s, "b"), "lockout 2 for 2s last known")
		plant.set(d, time.Now(), good(d, "lockout", 0), good(d, "error_code", 4))
		store("lockout_cleared", 2, false)
		equal(t, "reset, with another code", alertsOf(t, s, "b"), "")
		store("fault", 4, false)
		equal(t, "a fault", alertsOf(t, s, "b"), "fault 4 for 1s")
	})
}

func TestCardTellsOfARecoveredLockoutThatStands(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d := plant.add("b", builtIn(t, "lmv6"))
		plant.set(d, time.Now(), good(d, "lockout", 1), good(d, "error_code", 2))
		for _, e := range []collector.Event{{CodeText: "1"}, {CodeText: "2", Recovered: true, Stands: true}, {CodeText: "3", Recovered: true}} {
			e.Time, e.Device, e.Kind = time.Now(), "b", "lockout"
			archive.add(e)
			time.Sleep(time.Second)
		}
		equal(t, "the card", alertsOf(t, newTestSink(plant, archive, decode.Metric), "b"), "lockout 2 for 2s")
	})
}

func TestCardGivesAnExactTimeOnlyToALockoutThatWasSeenToBegin(t *testing.T) {
	now := time.Now()
	earlier, then, later := collector.PhaseChange{Time: now.Add(-time.Minute)}, collector.PhaseChange{Time: now}, collector.PhaseChange{Time: now.Add(time.Second)}
	for name, c := range map[string]struct {
		phases []collector.PhaseChange
		found  bool
	}{
		"no phase read yet":       {nil, true},
		"only the lockout":        {[]collector.PhaseChange{then}, true},
		"only phases since":       {[]collector.PhaseChange{then, later}, true},
		"a phase before it began": {[]collector.PhaseChange{earlier, then}, false},
	} {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d := plant.add("b", builtIn(t, "lmv6"))
		plant.set(d, now, good(d, "lockout", 1))
		archive.add(collector.Event{Time: now, Device: "b", Kind: "lockout", Phases: c.phases})
		equal(t, name, fetchJSON[deviceView](t, newTestSink(plant, archive, decode.Metric), "/api/device?device=b").Alerts[0].Found, c.found)
	}
}

func TestCardTellsOfAMapsOwnRules(t *testing.T) {
	plant := &fixedPlant{}
	archive := &memoryArchive{}
	relay, s := plant.add("relay", builtIn(t, "tr440")), newTestSink(plant, archive, decode.Metric)
	archive.add(
		collector.Event{ID: "1", Device: "relay", Kind: "alarm", MapEvent: "alarm3", Text: "alarm 3 (trip)"},
		collector.Event{
			ID: "2", Device: "relay", Kind: "sensor_fault", MapEvent: "sensor2_short_circuit", Text: "sensor 2 short circuit",
		})
	plant.set(relay, time.Now(), good(relay, "alarm1_state", 1), good(relay, "alarm3_state", 2), good(relay, "sensor2_error", 1))
	equal(t, "rules", alertsOf(t, s, "relay"), "alarm alarm 3 (trip); sensor_fault sensor 2 short circuit")
	pump := plant.add("pump", parsed(t, `{name: pump, points: [{name: dry, title: Runs dry, address: 0, bit: 0, problem: true}]}`))
	plant.set(pump, time.Now(), good(pump, "dry", 1))
	equal(t, "a problem point", alertsOf(t, s, "pump"), "problem Runs dry")
	equal(t, "the card of a map that ranks no points", cardsOf(t, s, "q=pump"), "pump(dry)")
}

func TestValuesHaveUnitQualityAndAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{}
		d, s := plant.add("b", builtIn(t, "lmv5")), newTestSink(plant, &memoryArchive{}, decode.US)
		plant.set(d, time.Now(), good(d, "phase", 60), good(d, "output", 63), good(d, "actual_temperature", 100), good(d, "error_code", 33),
			decode.Missing(d.Map.Point("actual_pressure"), devicemaps.NotApplicable), decode.Missing(d.Map.Point("o2"), devicemaps.Invalid))
		time.Sleep(3 * time.Second)
		got := map[string]string{}
		for _, v := range fetchJSON[deviceView](t, s, "/api/device?device=b").Values {
			got[v.Point] = fmt.Sprint(v.Display, "|", v.Unit, "|", v.Quality, "|", v.Age)
		}
		for point, want := range map[string]string{
			"phase": "60||good|3000", "output": "63.0|%|good|3000", "actual_temperature": "212|°F|good|3000",
			"error_code": "0x21||good|3000", "actual_pressure": "|psi|not_applicable|3000", "o2": "|%|invalid|3000",
		} {
			equal(t, point, got[point], want)
		}
		equal(t, "card", cardsOf(t, s, ""), "b(phase output actual_temperature o2)")
	})
}

func cardsOf(t *testing.T, s *Sink, query string) string {
	t.Helper()
	var cards []string
	for _, c := range fetchJSON[plantView](t, s, "/api/plant?"+query).Cards {
		var points []string
		for _, v := range c.Values {
			points = append(points, v.Point)
		}
		cards = append(cards, c.Name+"("+strings.Join(points, " ")+")")
	}
	return strings.Join(cards, " ")
}

func TestSearchFindsDevicesAndPoints(t *testing.T) {
	plant := &fixedPlant{}
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	equal(t, "no devices yet", cardsOf(t, s, ""), "")
	for _, name := range []string{"east", "west"} {
		d := plant.add(name, builtIn(t, "lmv5"))
		plant.set(d, time.Now(), good(d, "phase", 60), good(d, "flue_temperature", 150))
	}
	plant.add("relay", builtIn(t, "tr440"))
	for query, want := range map[string]string{
		"WEST":          "west(phase flue_temperature)",
		"ziehl":         "relay()",
		"flue+gas":      "east(flue_temperature) west(flue_temperature)",
		"flue+east":     "east(flue_temperature)",
		"nothing+at+al": "",
	} {
		equal(t, query, cardsOf(t, s, "q="+query), want)
	}
	typed := plant.add("south", builtIn(t, "lmv5"))
	plant.set(typed, time.Now(), decode.Sample{Point: typed.Map.ModelPoint, Text: "LMV52.200B2", Quality: devicemaps.Good})
	if got := cardsOf(t, s, "q=lmv52.2"); !strings.HasPrefix(got, "south(") || strings.Count(got, "(") != 1 {
		t.Errorf("the model that a device reports finds %q", got)
	}
}

// largePlant has burners with all their values. The last is locked out, and the one before it offline.
func largePlant(t testing.TB, burners int) *fixedPlant {
	plant, m := &fixedPlant{values: map[string][]collector.Value{}}, builtIn(t, "lmv5")
	for i := range burners {
		d := plant.add(fmt.Sprint("boiler", i+1), m)
		for _, p := range d.Points() {
			plant.values[d.Name] = append(plant.values[d.Name], collector.Value{Sample: good(d, p.Name, 0), Time: time.Now()})
		}
	}
	last := plant.devices[burners-1]
	plant.set(last, time.Now(), good(last, "lockout", 1))
	plant.buses[burners-2].Devices[0].Status = collector.StatusOffline
	return plant
}

func TestALargePlantShowsTroubleFirstInASmallAnswer(t *testing.T) {
	s := newTestSink(largePlant(t, 500), &memoryArchive{}, decode.Metric)
	view := fetchJSON[plantView](t, s, "/api/plant")
	equal(t, "counts", fmt.Sprint(view.Devices, view.Online, view.Offline, view.LockedOut, len(view.Cards)), "500 499 1 [boiler500] 24")
	equal(t, "order", view.Cards[0].Name+" "+view.Cards[1].Name+" "+view.Cards[2].Name, "boiler500 boiler499 boiler1")
	if size := len(fetch(t, s, "/api/plant")); size > 50_000 {
		t.Errorf("the answer has %d bytes", size)
	}
}

func TestALargePlantThatIsAllOfflineIsLookedUpOnce(t *testing.T) {
	plant, archive := largePlant(t, 100), &memoryArchive{}
	plant.values = nil
	archive.add(collector.Event{Time: time.Now(), Device: "boiler100", Kind: "lockout"})
	s := newTestSink(plant, archive, decode.Metric)
	for range 3 {
		s.Event(collector.Event{Device: "boiler1", Kind: "burner_start"})
		equal(t, "locked out when last seen", fmt.Sprint(fetchJSON[plantView](t, s, "/api/plant").LockedOut), "[boiler100]")
		equal(t, "queries, one of them for the silent one's time", archive.reads, 101)
	}
}

func BenchmarkPlantOf500(b *testing.B) {
	s := newTestSink(largePlant(b, 500), &memoryArchive{}, decode.Metric)
	var size int
	for b.Loop() {
		size = len(fetch(b, s, "/api/plant"))
	}
	b.ReportMetric(float64(size), "bytes/answer")
}

func TestEventFilters(t *testing.T) {
	plant, archive := &fixedPlant{}, &memoryArchive{}
	plant.add("b", builtIn(t, "lmv5"))
	plant.add("relay", builtIn(t, "tr440"))
	for i, kind := range []string{"history", "lockout", "alarm_cleared", "burner_start", "burner_start"} {
		archive.add(collector.Event{Time: time.Unix(int64(i), 0), Device: "b", Kind: kind})
	}
	for query, want := range map[string]string{
		"show=important&limit=2": "[alarm_cleared lockout] false",
		"show=lockouts":          "[lockout] false",
		"show=history":           "[history] false",
		"limit=2":                "[burner_start burner_start] true",
		"device=relay":           "[] false",
	} {
		list := fetchJSON[eventList](t, newTestSink(plant, archive, decode.Metric), "/api/events?"+query)
		var kinds []string
		for _, e := range list.Events {
			kinds = append(kinds, e.Kind)
		}
		equal(t, query, fmt.Sprint(kinds, list.More), want)
	}
}
