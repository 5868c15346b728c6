package mqtt

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/simulator"
)

// readDevice returns a device that holds what a simulated one reads, and the decoder that read it.
func readDevice(settings *collector.Device, options simulator.Options) (*device, *decode.Decoder) {
	words := func(p *devicemaps.Point) []uint16 { return make([]uint16, p.Words) }
	if family := simulator.Family(settings.Map.Name); slices.Contains(simulator.Families(), family) {
		options.Still = true
		simulated := simulator.MustDevice(family, 1, options)
		words = func(p *devicemaps.Point) []uint16 {
			return simulated.Get(simulator.Table(p.Table), uint16(p.Address), uint16(p.Words))
		}
	}
	l, decoder := newUnpublished(time.Minute, clock.New(nil)), decode.New(settings.Map.Points, settings.Options)
	for range 2 { // the first round reads the units
		for _, p := range settings.Points() {
			samples := []decode.Sample{{Point: p, Quality: devicemaps.Good}}
			if p.Polled() {
				samples = decoder.Decode(nil, []*devicemaps.Point{p}, p.Address, words(p))
			}
			l.take(collector.Reading{Device: settings, Time: time.Now(), Samples: samples})
		}
	}
	return l.device(settings), decoder
}

func announce(t *testing.T, d *device, units decode.Units, last deviceNote) announcement {
	t.Helper()
	config := New(Config{Site: "North.1", Units: units}, nil, nil, nil, nil).config
	return readAnnouncement(t, config.discoveryTopic(d.Name), describe(&config, d, last).encode())
}

// TestEveryPayloadOfEveryMap has each device in metric and in US units, with all that can be made writable.
func TestEveryPayloadOfEveryMap(t *testing.T) {
	t.Parallel()
	var renderings []rendering
	for _, name := range append(devicemaps.Names(), "./meter.yaml") {
		m, entities := loadMap(t, name), map[string]bool{}
		for variant, options := range []simulator.Options{{}, {USUnits: true}, {PressureSensor: true, SecondFuel: true}, {PressureSensor: true, USUnits: true, Multistage: true}} {
			settings := &collector.Device{Name: "Unit-1", Map: m, Options: map[string]string{}, Writable: map[string]collector.Bounds{}}
			for _, option := range m.Options {
				settings.Options[option.Name] = option.Values[variant%len(option.Values)]
			}
			for _, p := range m.Points {
				settings.Writable[p.Name] = collector.Bounds{}
			}
			d, decoder := readDevice(settings, options)
			for i := range d.slots {
				d.slots[i].applies = true
			}
			for _, units := range []decode.Units{decode.Metric, decode.US} {
				for key, e := range announce(t, d, units, deviceNote{}).Components {
					entities[key] = true
					c := entityCase{t, fmt.Sprintf("%s variant %d units %d: %s", name, variant, units, key), e, m.Point(strings.TrimSuffix(key, "-set")), units}
					if e.Platform == "event" {
						renderings = append(renderings, c.events(m)...)
					} else {
						renderings = append(append(renderings, c.states(d.latest.Sample(c.point))...), c.commands(decoder)...)
					}
				}
			}
		}
		for _, p := range m.Points {
			if wantControl := p.Writable && !p.LocalOnly && p.Kind != devicemaps.KindText; entities[p.Name] != (p.Command == nil) || entities[p.Name+"-set"] != wantControl {
				t.Errorf("%s: %s has a sensor: %t, and a control: %t", name, p.Name, entities[p.Name], entities[p.Name+"-set"])
			}
		}
	}
	render(t, renderings)
	t.Logf("%d templates rendered", len(renderings))
}

type entityCase struct {
	t     *testing.T
	name  string
	e     entity
	point *devicemaps.Point
	units decode.Units
}

// states checks that the entity takes the device's sample, no value, each code and an unknown one.
func (c entityCase) states(read decode.Sample) (renderings []rendering) {
	if c.e.StateTopic == "" {
		return nil
	}
	p, samples := c.point, []decode.Sample{decode.Missing(c.point, devicemaps.Stale)}
	if read.Point != nil {
		samples = append(samples, read)
	}
	for code, text := range p.Texts {
		samples = append(samples, decode.Sample{Point: p, Int: code, Text: text, Unit: p.Unit, Quality: devicemaps.Good})
	}
	if p.Kind != devicemaps.KindText {
		samples = append(samples, decode.Sample{Point: p, Int: 31999, Float: 31999, Unit: p.Unit, Quality: devicemaps.Good})
	}
	if path.Base(c.e.StateTopic) != p.Name || c.e.Unit != c.units.Of(p) {
		c.t.Errorf("%s: topic %s, unit %q", c.name, c.e.StateTopic, c.e.Unit)
	}
	for _, sample := range samples {
		payload := string(statePayload(collector.Value{Sample: sample}, c.units))
		renderings = append(renderings, ofPayload(c.e.ValueTemplate, payload, func(state string) {
			if !c.shows(state, sample.In(c.units)) {
				c.t.Errorf("%s shows %s as %q", c.name, payload, state)
			}
		}))
		if c.e.AttributesTemplate != "" {
			renderings = append(renderings, ofPayload(c.e.AttributesTemplate, payload, func(text string) {
				if want := `{"code": ` + string(sample.AppendValue(nil)) + `}`; text != want {
					c.t.Errorf("%s has the attributes %s, want %s", c.name, text, want)
				}
			}))
		}
	}
	return renderings
}

// shows reports whether Home Assistant would take a state, and whether it is the sample's.
func (c entityCase) shows(state string, s decode.Sample) bool {
	number, err := strconv.ParseFloat(state, 64)
	switch e := c.e; {
	case !s.Good(), e.Platform == "select" && s.Text == "", e.Platform == "number" && (s.Number() < *e.Min || s.Number() > *e.Max):
		return state == "None"
	case e.Platform == "binary_sensor" || e.Platform == "switch":
		return state == map[bool]string{true: "ON", false: "OFF"}[s.Int != 0]
	case len(e.Options) > 0:
		return slices.Contains(e.Options, state) && strings.HasPrefix(state, cmp.Or(s.Text, "other")) && !among(strings.ToLower(state), "none unknown unavailable")
	case e.Platform == "number" || e.Unit != "" || e.StateClass != "" || s.Text == "":
		return err == nil && number == s.Number()
	}
	return state == s.Text
}

// commands checks that the device takes whatever the control can send.
func (c entityCase) commands(decoder *decode.Decoder) (renderings []rendering) {
	offer := func(value string, check func(decode.Sample) bool) {
		renderings = append(renderings, rendering{cmp.Or(c.e.CommandTemplate, "{{ value }}"), map[string]json.RawMessage{"value": json.RawMessage(value)}, func(command string) {
			if _, s, err := decoder.Encode(c.point, command, c.units); err != nil || !check(s) || c.e.CommandTopic != "modbus/North.1/Unit-1/"+c.point.Name+"/set" {
				c.t.Errorf("%s: %s is sent to %s as %q, which gives %v, %v", c.name, value, c.e.CommandTopic, command, s, err)
			}
		}})
	}
	switch e := c.e; e.Platform {
	case "button":
		offer(quote(cmp.Or(e.PayloadPress, "PRESS")), func(decode.Sample) bool { return true })
	case "switch":
		offer(`"ON"`, func(s decode.Sample) bool { return s.Int == 1 })
		offer(`"OFF"`, func(s decode.Sample) bool { return s.Int == 0 })
	case "select":
		for _, option := range e.Options {
			offer(quote(option), func(s decode.Sample) bool { return option == s.Text || option == fmt.Sprintf("%s (%d)", s.Text, s.Int) })
		}
	case "number":
		for _, limit := range []float64{*e.Min, *e.Max} {
			offer(formatNumber(limit), func(s decode.Sample) bool { return s.Number() == limit })
		}
		for i := 1.0; i < 7; i++ {
			steps := float64(int64((*e.Max - *e.Min) / *e.Step * i / 7.3))
			value, _ := strconv.ParseFloat(strconv.FormatFloat(*e.Min+steps**e.Step, 'f', 4, 64), 64)
			if c.point.Zero.Contains(int64(steps)) {
				continue // a gap in the range, which a number entity cannot express
			}
			offer(formatNumber(value), func(s decode.Sample) bool { return *e.Min <= s.Number() && s.Number() <= *e.Max })
		}
	}
	return renderings
}

// events checks that the entity gets each of its kinds whole, and nothing of a write.
func (c entityCase) events(m *devicemaps.Map) (renderings []rendering) {
	for _, kind := range append(collector.EventKinds(m), collector.EventWrite) {
		payload, _ := eventPayload(collector.Event{Kind: kind, Device: "Unit-1"}, "North.1")
		want := string(payload)
		if kind == collector.EventWrite {
			want = ""
		} else if !slices.Contains(c.e.EventTypes, parse[map[string]string](c.t, want)["event_type"]) {
			c.t.Errorf("%s: no type for %s", c.name, payload)
		}
		renderings = append(renderings, ofPayload(c.e.ValueTemplate, string(payload), func(text string) {
			if text != want {
				c.t.Errorf("%s: %s becomes %q", c.name, payload, text)
			}
		}))
	}
	return renderings
}
