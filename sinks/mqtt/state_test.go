package mqtt

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// fixedPlant has devices, and nothing else.
type fixedPlant struct {
	Plant
	devices []*collector.Device
}

func (p fixedPlant) Devices() []*collector.Device { return p.devices }

func TestWhatIsWorthAMessage(t *testing.T) {
	d := &collector.Device{Name: "boiler", Map: loadMap(t, "lmv5")}
	flame := d.Map.Point("flame_signal") // its deadband is 1 %
	l, start := newUnpublished(time.Minute, clock.New(nil)), time.Date(2026, 12, 20, 6, 0, 0, 0, time.UTC)
	l.notePlant(fixedPlant{devices: []*collector.Device{d}})
	l.follow(start)
	good := func(value float64) decode.Sample {
		return decode.Sample{Point: flame, Float: value, Unit: "%", Quality: devicemaps.Good}
	}
	for _, step := range []struct {
		why     string
		second  int
		samples []decode.Sample
		want    string
	}{
		{"the first", 0, []decode.Sample{good(63.4)}, `{"value":63.4,"unit":"%","quality":"good","time":"2026-12-20T06:00:00.000Z"}`},
		{"the same", 1, []decode.Sample{good(63.4)}, ""},
		{"within the deadband", 2, []decode.Sample{good(64.3)}, ""},
		{"a drift adds up", 3, []decode.Sample{good(64.4)}, `"value":64.4`},
		{"only the newest", 4, []decode.Sample{good(10), good(20), good(0.5)}, `"value":0.5`},
		{"off is not nearly off", 5, []decode.Sample{good(0)}, `"value":0,`},
		{"older than the latest", 4, []decode.Sample{good(50)}, ""},
		{"no value", 6, []decode.Sample{decode.Missing(flame, devicemaps.Invalid)}, `{"value":null,"unit":"%","quality":"invalid"`},
		{"another reason for none", 7, []decode.Sample{decode.Missing(flame, devicemaps.Stale)}, `"quality":"stale"`},
		{"a value again", 8, []decode.Sample{good(0)}, `"value":0,`},
		{"before the heartbeat", 67, []decode.Sample{good(0)}, ""},
		{"the heartbeat", 68, []decode.Sample{good(0)}, `"time":"2026-12-20T06:01:08.000Z"`},
		{"no sample, no heartbeat", 500, nil, ""},
	} {
		l.take(collector.Reading{Device: d, Time: start.Add(time.Duration(step.second) * time.Second), Samples: step.samples})
		var got []string
		updates, _ := l.takeDue(stateBatch)
		for _, u := range updates {
			for _, v := range u.values {
				got = append(got, string(statePayload(v, decode.Metric)))
			}
		}
		if len(got) != min(1, len(step.want)) || len(got) == 1 && !strings.Contains(got[0], step.want) {
			t.Errorf("%s: sent %q, want %q", step.why, got, step.want)
		}
	}
	l.resendAll()
	if updates, _ := l.takeDue(stateBatch); !updates[0].values[0].Time.Equal(start.Add(68 * time.Second)) {
		t.Errorf("a value sent again has the time %s", updates[0].values[0].Time)
	}
}

func TestDeadbandIsMetricWhateverTheDeviceUses(t *testing.T) {
	p := &devicemaps.Point{Unit: "°C", Deadband: 1}
	fahrenheit := func(value float64) *decode.Sample {
		return &decode.Sample{Point: p, Float: value, Unit: "°F", Quality: devicemaps.Good}
	}
	if differs(fahrenheit(101.5), fahrenheit(100)) || !differs(fahrenheit(101.8), fahrenheit(100)) {
		t.Error("1 K is 1.8 °F")
	}
}

func TestReadingsBeforeThePlantIsKnownAreKept(t *testing.T) {
	d := &collector.Device{Name: "boiler", Map: loadMap(t, "lmv5"), Exclude: []string{"o2"}}
	l := newUnpublished(time.Minute, clock.New(nil))
	reading := collector.Reading{Device: d, Time: time.Now(), Samples: []decode.Sample{
		{Point: d.Map.Point("phase"), Int: 60, Quality: devicemaps.Good}, {Point: d.Map.Point("o2"), Quality: devicemaps.Good},
	}}
	l.take(reading)
	l.setStatus(d, true)
	l.notePlant(fixedPlant{devices: []*collector.Device{d}})
	l.follow(time.Now())
	if updates, _ := l.takeDue(stateBatch); len(updates) != 1 || updates[0].status != online || len(updates[0].values) != 1 || updates[0].values[0].Int != 60 {
		t.Errorf("got %+v", updates)
	}
	if allocations := testing.AllocsPerRun(100, func() { l.take(reading) }); allocations > 0 {
		t.Errorf("a reading takes %v allocations", allocations)
	}
}

func TestStateReachesTheBrokerAndGoesStale(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.Units = decode.US
	boiler := r.device("boiler", simulator.LMV5)
	r.simulated["boiler"].Set(simulator.Holding, 12, 80)
	r.startOnline(boiler)
	want := map[string]string{
		"status":             online,
		"phase":              `{"value":60,"text":"operation","quality":"good","time":"20`,
		"output":             `{"value":63.4,"unit":"%","quality":"good","time":"20`,
		"actual_temperature": `{"value":176,"unit":"°F","quality":"good","time":"20`,
		"actual_pressure":    `{"value":null,"unit":"psi","quality":"not_applicable","time":"20`,
		"lockout":            `{"value":false,"quality":"good","time":"20`,
		"controller_type":    `{"value":"LMV5`,
	}
	for point, payload := range want {
		r.expect("modbus/north/boiler/"+point, payload)
	}
	held := r.retained()
	for point, payload := range want {
		if got := held["modbus/north/boiler/"+point]; !strings.HasPrefix(got, payload) {
			t.Errorf("%s is retained as %q", point, got)
		}
	}
	r.simulated["boiler"].SetDead(true)
	r.expect("modbus/north/boiler/status", offline)
	r.expect("modbus/north/boiler/output", `{"value":null,"unit":"%","quality":"stale"`)
	r.expect("modbus/north/boiler/event", `"event":"offline"`)
	if r.sink.Load().Health().Delivered < int64(len(want)) {
		t.Error("deliveries are not counted")
	}
}

func TestEverythingReturnsAfterABrokerRestart(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.HomeAssistant = true
	r.startOnline(r.device("boiler", simulator.LMV5), r.device("relay", simulator.TR440))
	r.expect(r.discoveryTopic("relay"), "components")
	r.expect(r.discoveryTopic("boiler"), "components")
	constant := r.expect("modbus/north/boiler/burner_id", "good")
	before := r.retained()
	r.broker.Stop()
	r.broker.Start()
	var after map[string]string
	defer func() {
		for topic := range before {
			if after[topic] == "" {
				t.Errorf("%s did not return", topic)
			}
		}
	}()
	r.eventually("every topic to return", func() bool {
		after = r.retained()
		return !slices.ContainsFunc(slices.Collect(maps.Keys(before)), func(topic string) bool { return after[topic] == "" })
	})
	if after[constant.Topic] != constant.Payload {
		t.Errorf("%s came back as %s", constant.Payload, after[constant.Topic])
	}
}

func TestLastRunsStatusIsNotVouchedFor(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.timing.start = 200 * time.Millisecond
	r.watcher.Publish("modbus/north/boiler/status", online, true)
	boiler := r.device("boiler", simulator.LMV5)
	r.urls["boiler"] = r.proxy.url // never answers a Modbus request
	r.startOnline(boiler)
	r.expect("modbus/north/status", online)
	for _, m := range r.watcher.Messages() {
		if m.Topic == "modbus/north/boiler/status" && m.Payload == offline {
			break
		} else if m.Topic == "modbus/north/status" {
			t.Fatal("the site went online while the device's old status stood")
		}
	}
}

// expectNone waits until the broker retains no topic with any of these parts.
func (r *rig) expectNone(parts ...string) {
	r.t.Helper()
	r.eventually(fmt.Sprint("no topic with ", parts), func() bool {
		for topic := range r.retained() {
			if slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(topic, part) }) {
				return false
			}
		}
		return true
	})
}

func TestWhatLeavesTheConfigIsCleared(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.HomeAssistant = true
	relay := func(name string, exclude ...string) *collector.Device {
		d := r.device(name, simulator.TR440)
		d.Exclude = exclude
		return d
	}
	r.startOnline(relay("a"), relay("b"), relay("c"))
	for _, name := range []string{"a", "b", "c"} {
		r.expect(r.discoveryTopic(name), "relay1")
		r.expect("modbus/north/"+name+"/relay2", "good")
	}
	r.apply(relay("a", "relay1"), relay("b"))
	r.expectNone("north/c/", "north_c_", "north/a/relay1")

	r.config.HomeAssistant = false
	r.startOnline(relay("a", "relay1", "relay2"))
	r.expectNone("north/b/", "homeassistant/", "north/a/relay2")
	if r.retained()["modbus/north/a/relay3"] == "" {
		t.Error("a point that stayed was cleared")
	}
	if note := string(r.store.Note(siteKey)); note != `{"version":1,"note":{"root":"modbus/north","devices":["a"]}}` || r.store.Note(deviceKey+"b") != nil {
		t.Errorf("the note is %s", note)
	}

	r.config.Site = "south"
	r.startOnline(relay("a"))
	r.expectNone("north")
}

func TestCopiedDataLeavesTheOriginalSiteAlone(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.HomeAssistant = true
	r.startOnline(r.device("relay", simulator.TR440))
	r.expect(r.discoveryTopic("relay"), "components")

	clone := newRigOn(t, r.broker)
	clone.config.Site, clone.config.HomeAssistant = "south", true
	for _, key := range []string{siteKey, deviceKey + "relay"} {
		clone.store.SetNote(key, r.store.Note(key))
	}
	clone.startOnline(clone.device("relay", simulator.TR440))
	r.expect(clone.discoveryTopic("relay"), "components")
	for _, m := range r.watcher.Messages() {
		if m.Payload == "" || m.Payload == offline && strings.HasPrefix(m.Topic, "modbus/") {
			t.Errorf("%s got %q", m.Topic, m.Payload)
		}
	}
}

func TestNoteOfAnotherVersionIsNotActedOn(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.store.SetNote(siteKey, []byte(`{"version":2,"note":{"root":"modbus/north","devices":["old"]}}`))
	r.watcher.Publish("modbus/north/old/status", offline, true)
	r.startOnline()
	if r.retained()["modbus/north/old/status"] != offline {
		t.Error("it was cleared")
	}
}

func BenchmarkReading(b *testing.B) {
	d := &collector.Device{Name: "boiler", Map: loadMap(b, "lmv5")}
	l, reading := newUnpublished(time.Minute, clock.New(nil)), collector.Reading{Device: d, Time: time.Now()}
	for _, p := range d.Map.Points[:60] {
		reading.Samples = append(reading.Samples, decode.Sample{Point: p, Quality: devicemaps.Good})
	}
	l.notePlant(fixedPlant{devices: []*collector.Device{d}})
	l.follow(time.Now())
	l.take(reading)
	l.takeDue(stateBatch)
	for b.Loop() {
		l.take(reading)
	}
}
