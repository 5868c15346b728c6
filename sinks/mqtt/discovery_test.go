package mqtt

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/hass"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func (r *rig) discoveryTopic(device string) string {
	return r.sink.Load().config.discoveryTopic(device)
}

func mainEntities(a announcement) (keys []string) {
	for key, e := range a.Components {
		if e.UniqueID != "" && e.Category == "" && e.Enabled == nil {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func TestADeviceShowsWhatAppliesToIt(t *testing.T) {
	lmv5 := loadMap(t, "lmv5")
	hotWater, _ := readDevice(&collector.Device{Name: "b", Map: lmv5}, simulator.Options{})
	steam, _ := readDevice(&collector.Device{Name: "b", Map: lmv5}, simulator.Options{PressureSensor: true})
	for d, want := range map[*device][2]string{hotWater: {"actual_temperature", "actual_pressure"}, steam: {"actual_pressure", "actual_temperature"}} {
		if keys := mainEntities(announce(t, d, decode.Metric, deviceNote{})); !slices.Contains(keys, want[0]) || slices.Contains(keys, want[1]) {
			t.Errorf("want %s and no %s in %v", want[0], want[1], keys)
		}
	}
	for _, name := range devicemaps.Names() {
		d, _ := readDevice(&collector.Device{Name: "b", Map: loadMap(t, name)}, simulator.Options{})
		if keys := mainEntities(announce(t, d, decode.Metric, deviceNote{})); len(keys) < 6 || len(keys) > 16 {
			t.Errorf("%s shows %v", name, keys)
		}
	}

	// A sensor stays while it has no value, and goes when the config rules it out.
	had := deviceNote{Components: map[string]string{"gas_flow": "sensor"}}
	onOil, _ := readDevice(&collector.Device{Name: "b", Map: lmv5}, simulator.Options{SecondFuel: true})
	oilMeter, _ := readDevice(&collector.Device{Name: "b", Map: loadMap(t, "lmv3"), Options: map[string]string{"fuel0_unit": "L"}}, simulator.Options{})
	if announce(t, onOil, decode.Metric, had).Components["gas_flow"].UniqueID == "" || announce(t, oilMeter, decode.Metric, had).Components["gas_flow"].UniqueID != "" {
		t.Error("gas flow must stay on a dual-fuel burner, and go from an oil burner")
	}
}

func TestClassesAndUnits(t *testing.T) {
	for _, c := range []struct{ family, point, metric, us string }{
		{"lmv5", "gas_volume", "gas m³ total_increasing", "gas ft³ total_increasing"},
		{"lmv5", "oil_volume", "volume L total_increasing", "volume gal total_increasing"},
		{"lmv5", "gas_flow", "volume_flow_rate m³/h measurement", " ft³/h measurement"},
		{"lmv5", "actual_temperature", "temperature °C measurement", "temperature °F measurement"},
		{"lmv5", "actual_pressure", "pressure bar measurement", "pressure psi measurement"},
		{"lmv5", "air_position", " ° measurement", " ° measurement"},
		{"lmv5", "hours_run", "duration h total_increasing", "duration h total_increasing"},
		{"lmv5", "lockout", "problem  ", "problem  "},
		{"lmv5", "phase", "enum  ", "enum  "},
		{"tr440", "alarm1_hysteresis", " K measurement", " Δ°F measurement"},
		{"nvav-m2", "pressure", "pressure Pa measurement", " inH₂O measurement"},
		{"./meter.yaml", "water_total", "water L total_increasing", "water gal total_increasing"},
	} {
		for units, want := range []string{c.metric, c.us} {
			e := sensor(loadMap(t, c.family).Point(c.point), decode.Units(units), "")
			if got := e.DeviceClass + " " + e.Unit + " " + e.StateClass; got != want {
				t.Errorf("%s is %q, want %q", c.point, got, want)
			}
		}
	}
	var units []string
	for _, class := range hass.SensorClasses() {
		units = append(units, hass.Units(class)...)
	}
	for _, unit := range slices.Compact(slices.Sorted(slices.Values(units))) {
		for _, counter := range []bool{false, true} {
			d, _ := readDevice(&collector.Device{Name: "b", Map: loadMap(t, "./meter.yaml")}, simulator.Options{})
			p := d.Map.Point("tank")
			p.Name, p.Unit, p.Counter = "gas_tank", unit, counter
			announce(t, d, decode.Metric, deviceNote{})
		}
	}
}

func TestControlsKeepToTheConfig(t *testing.T) {
	d, _ := readDevice(&collector.Device{Name: "b", Map: loadMap(t, "lmv5"), Writable: map[string]collector.Bounds{
		"remote_output": {Min: new(20.0), Max: new(80.05)}, "w1_temperature": {Min: new(150.0), Max: new(200.0)}, "adaption_output": {},
		"program_stop": {Max: new(1.0)}, "adaption_control": {}, "w1_pressure": {},
	}}, simulator.Options{})
	var got []string
	for key, e := range announce(t, d, decode.US, deviceNote{}).Components {
		if e.Min != nil {
			got = append(got, fmt.Sprint(key, " ", *e.Min, *e.Max, *e.Step))
		} else if e.CommandTopic != "" {
			got = append(got, fmt.Sprintf("%s %q", key, e.Options))
		}
	}
	// 66 °C and 93 °C are the outermost whole degrees between 150 °F and 200 °F.
	want := []string{"adaption_output-set 40 100 10", `program_stop-set ["off" "phase 24"]`, "remote_output-set 20 80 0.1", "w1_temperature-set 150.8 199.4 0.1"}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDiscoveryFollowsTheDeviceAndHomeAssistant(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.HomeAssistant = true
	boiler := r.boiler()
	r.simulated["boiler"].Set(simulator.Holding, 113, 0x0510)
	r.startOnline(boiler)
	topic := r.discoveryTopic("boiler")
	for _, part := range []string{`"sw_version":"0x0510"`, `"model":"LMV52`, `"actual_temperature"`, `"gas_volume"`, `"w1_temperature-set"`} {
		r.expect(topic, part)
	}
	a := readAnnouncement(t, topic, r.retained()[topic])
	if a.Device.Name != "north boiler" || a.Device.Manufacturer != "Siemens" || a.Origin.Version != "1.2.3" ||
		fmt.Sprint(a.Availability) != "[{modbus/north/status} {modbus/north/boiler/status}]" ||
		a.Components["event"].Availability == nil || len(a.Components["event"].Availability) > 0 {
		t.Errorf("got %+v, %+v, %+v", a.Device, a.Origin, a.Availability)
	}

	r.expect("modbus/north/boiler/burner_id", "good")
	r.watcher.Clear()
	r.watcher.Publish("homeassistant/status", online, false)
	r.expect("modbus/north/boiler/burner_id", "good")
	place := func(topic string) int {
		return slices.IndexFunc(r.watcher.Messages(), func(m testserver.Message) bool { return m.Topic == topic })
	}
	if place(topic) < 0 || place(topic) > place("modbus/north/boiler/burner_id") {
		t.Error("after the birth message, discovery must come again, and then state")
	}

	// A restart while the device is dead takes nothing away, but for what has left the config.
	r.simulated["boiler"].SetDead(true)
	r.stop()
	r.watcher.Clear()
	r.startOnline(r.device("boiler", simulator.LMV5, "w1_temperature"))
	r.eventually("a removal, and a message without it", func() bool {
		messages := r.watcher.On(topic)
		return len(messages) >= 2 && strings.Contains(messages[0].Payload, `"remote_timeout-set":{"platform":"number"}`) &&
			!strings.Contains(messages[1].Payload, "remote_timeout-set")
	})
	after := readAnnouncement(t, topic, r.retained()[topic])
	if fmt.Sprint(after.Device) != fmt.Sprint(a.Device) {
		t.Errorf("the device is now %+v", after.Device)
	}
	for key := range a.Components {
		if after.Components[key].UniqueID == "" && key != "remote_timeout-set" {
			t.Errorf("%s has gone", key)
		}
	}
}
