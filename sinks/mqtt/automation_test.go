package mqtt

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

func TestExampleAutomationReadsOurEventsAndState(t *testing.T) {
	t.Parallel()
	var automation struct {
		Triggers []struct {
			Topic, Payload string
			Template       string `yaml:"value_template"`
		}
		Actions []struct{ Data map[string]string }
	}
	text, err := os.ReadFile("../../examples/home-assistant-lockout.yaml")
	if err == nil {
		err = yaml.Unmarshal(text, &automation)
	}
	if err != nil {
		t.Fatal(err)
	}
	config := New(Config{Site: "+"}, nil, nil, nil, nil).config
	onEvent, onState, data := automation.Triggers[0], automation.Triggers[1], automation.Actions[0].Data
	if onEvent.Topic != config.topic("+", "event") || onState.Topic != config.topic("+", "lockout") {
		t.Errorf("it listens to %s and %s", onEvent.Topic, onState.Topic)
	}
	expect := func(want string) func(string) {
		return func(got string) {
			got = strings.Join(strings.Fields(got), " ")
			if got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
	var renderings []rendering
	notifies := func(topic string, payload []byte, id, message string) {
		variables := map[string]json.RawMessage{"trigger": fmt.Appendf(nil, `{"topic":%q,"payload_json":%s}`, topic, payload)}
		for key, want := range map[string]string{"notification_id": id, "title": "Lockout: boiler1 at north", "message": message} {
			renderings = append(renderings, rendering{data[key], variables, expect(want)})
		}
	}

	at := time.Date(2026, 12, 20, 6, 0, 0, 0, time.UTC)
	plain := collector.Event{CodeText: "0x21", Text: "safety loop open", Phase: new(int64(60)), PhaseText: "operation"}
	explained := collector.Event{CodeText: "7", DiagnosticMeaning: "in operation", Check: "the detector", Changed: []collector.InputChange{{Title: "Flame", From: true}}}
	for message, e := range map[string]collector.Event{
		"Code 0x21, safety loop open, in phase 60 (operation). Seen at 2026-12-20T06:00:00.000Z.":      plain,
		"Code 7 (in operation). Flame went off. Seen at 2026-12-20T06:00:00.000Z. Check: the detector": explained,
		"Code unknown. Found in the burner's history at 2026-12-20T06:00:00.000Z.":                     {Recovered: true},
	} {
		e.Time, e.Device, e.Kind, e.ID = at, "boiler1", collector.EventLockout, "ID7"
		payload, _ := eventPayload(e, "north")
		renderings = append(renderings, ofPayload(onEvent.Template, string(payload), expect(onEvent.Payload)))
		notifies("modbus/north/boiler1/event", payload, "lockout_ID7", message)
	}

	state := func(value int64, quality devicemaps.Quality) []byte {
		sample := decode.Sample{Point: loadMap(t, "lmv5").Point("lockout"), Int: value, Quality: quality}
		return statePayload(collector.Value{Sample: sample, Time: at}, decode.Metric)
	}
	locked := state(1, devicemaps.Good)
	notifies("modbus/north/boiler1/lockout", locked, "lockout_modbus/north/boiler1/lockout", "The burner was locked out at 2026-12-20T06:00:00.000Z.")
	render(t, append(renderings,
		ofPayload(onState.Template, string(locked), expect(onState.Payload)),
		ofPayload(onState.Template, string(state(0, devicemaps.Good)), expect("not")),
		ofPayload(onState.Template, string(state(1, devicemaps.Stale)), expect("not")),
		rendering{onState.Template, map[string]json.RawMessage{"value": json.RawMessage(`""`)}, expect("not")},
	))
}
