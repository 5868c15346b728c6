package mqtt

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"modbus-collector/collector"
)

func TestExampleAutomationReadsOurEvents(t *testing.T) {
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
	trigger, data := automation.Triggers[0], automation.Actions[0].Data
	if want := New(Config{Site: "+"}, nil, nil, nil, nil).config.topic("+", "event"); trigger.Topic != want {
		t.Errorf("it listens to %s, not %s", trigger.Topic, want)
	}
	full := collector.Event{CodeText: "0x21", Text: "safety loop open", Phase: new(int64(60)), PhaseText: "operation"}
	var renderings []rendering
	for message, e := range map[string]collector.Event{
		"Code 0x21, safety loop open, in phase 60 (operation). Seen at 2026-12-20T06:00:00.000Z.": full,
		"Code unknown. Found in the burner's history at 2026-12-20T06:00:00.000Z.":                {Recovered: true},
	} {
		e.Time, e.Device, e.Kind, e.ID = time.Date(2026, 12, 20, 6, 0, 0, 0, time.UTC), "boiler1", collector.EventLockout, "ID7"
		payload, _ := eventPayload(e, "north")
		expect := func(want string) func(string) {
			return func(got string) {
				if got = strings.Join(strings.Fields(got), " "); got != want {
					t.Errorf("got %q, want %q", got, want)
				}
			}
		}
		renderings = append(renderings, ofPayload(trigger.Template, string(payload), expect(trigger.Payload)))
		variables := map[string]json.RawMessage{"trigger": json.RawMessage(`{"payload_json":` + string(payload) + `}`)}
		for key, want := range map[string]string{"notification_id": "lockout_ID7", "title": "Lockout: boiler1 at north", "message": message} {
			renderings = append(renderings, rendering{data[key], variables, expect(want)})
		}
	}
	render(t, renderings)
}
