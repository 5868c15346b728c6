package mqtt

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/internal/app/operator"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/problem"
	"modbus-collector/internal/simulator"
)

const (
	operateTopic   = "modbus/north/operate"
	boilerProblems = "modbus/north/boiler/problems/open"
)

// startLockedOut runs a site with Home Assistant and a burner called boiler, which is locked out.
func (r *rig) startLockedOut(mayOperate bool) *collector.Device {
	boiler := r.device("boiler", simulator.LMV3)
	r.simulated["boiler"].Lockout(7, 0)
	r.store.SetDevices([]problem.Device{{ID: "boiler", Name: "boiler", Map: boiler.Map}})
	r.config.Problems, r.config.HomeAssistant, r.config.Operator = r.store, true, nil
	if mayOperate {
		r.config.Operator = operator.New(r.store, r.plant.Stamp, time.Now)
	}
	r.startOnline(boiler)
	r.expect(boilerProblems, `"kind":"lockout"`)
	return boiler
}

// resultOf publishes an operation, and returns its result.
func (r *rig) resultOf(payload string) operationResult {
	r.t.Helper()
	before := len(r.watcher.On(operateTopic + "/result"))
	r.watcher.Publish(operateTopic, payload, false)
	r.eventually("the result of "+payload, func() bool { return len(r.watcher.On(operateTopic+"/result")) > before })
	return parse[operationResult](r.t, r.watcher.On(operateTopic + "/result")[before].Payload)
}

func (r *rig) entities(device string) map[string]component {
	discovery := r.expect(r.discoveryTopic(device), "open-problems")
	readAnnouncement(r.t, discovery.Topic, discovery.Payload)
	return parse[description](r.t, discovery.Payload).Components
}

func TestHomeAssistantsButtonsAcknowledgeAndSilence(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startLockedOut(true)
	boiler, site := r.entities("boiler"), r.entities("")
	press := func(button component) {
		t.Helper()
		if result := r.resultOf(button.PayloadPress); button.CommandTopic != operateTopic || result.Result != "done" {
			t.Fatalf("%+v gave %+v", button, result)
		}
	}
	open := r.expect(boilerProblems, `{"count":1,"unacknowledged":1,"severity":"critical","silence":null,`)
	press(boiler["acknowledge-problems"])
	r.expect(boilerProblems, `"acknowledged_by":"Home Assistant"`)
	r.expect("modbus/north/problems", `{"count":1,"unacknowledged":0,`)
	r.expect("modbus/north/boiler/event", `"event_type":"acknowledged"`)
	press(site["silence-problems"])
	silenced := r.expect(boilerProblems, `"silence":{"device":"","by":"Home Assistant"`)
	r.expect("modbus/north/event", `"for_seconds":14400`)
	press(site["end-silence"])
	r.expect(boilerProblems, `"silence":null`)
	press(boiler["silence-problems"])
	r.expect(boilerProblems, `"silence":{"device":"boiler"`)
	press(boiler["end-silence"])

	shows := func(want string) func(string) {
		return func(got string) {
			if got != want {
				t.Errorf("the entity is %q, want %q", got, want)
			}
		}
	}
	render(t, []rendering{
		ofPayload(boiler["open-problems"].ValueTemplate, open.Payload, shows("1")),
		ofPayload(boiler["problems-silenced"].ValueTemplate, open.Payload, shows("OFF")),
		ofPayload(boiler["problems-silenced"].ValueTemplate, silenced.Payload, shows("ON")),
	})
	if writes := r.simulated["boiler"].Writes(); len(writes) > 0 {
		t.Errorf("the burner was written to: %v", writes)
	}
	r.apply(r.device("other", simulator.TR440))
	r.eventually("the topic to be cleared", func() bool { return r.retained()[boilerProblems] == "" })
}

func TestARetainedOrMistakenOperationChangesNothing(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.watcher.Publish(operateTopic, `{"action":"silence","for":"4h"}`, true)
	r.startLockedOut(true)
	r.expect(operateTopic+"/result", "a retained command is never carried out")
	for payload, want := range map[string]string{
		`ack`: "expected JSON",
		`{"action":"silence","devcie":"boiler","for":"1h"}`: `unknown field "devcie"`,
		`{"action":"silence","device":"","for":"1h"}`:       "`device` is empty",
		`{"action":"silence","device":null,"for":"1h"}`:     "`device` is empty",
		`{"action":"silence","device":"boiler"}`:            "say how long",
		`{"action":"silence","for":"90d"}`:                  "31 days",
		`{"action":"ack","id":"AAAAAAAAAAAAAAAA"}`:          "no open problem",
		`{"action":"reset","device":"boiler"}`:              "no action",
		strings.Repeat(" ", 20_000):                         "more than 16384 bytes",
	} {
		if result := r.resultOf(payload); result.Result != "refused" || !strings.Contains(result.Text, want) {
			t.Errorf("%.80s gave %+v, want a refusal with %q", payload, result, want)
		}
	}
	if list := r.store.Problems(); len(list.Silences) > 0 || list.Open[0].Acknowledged != nil {
		t.Errorf("something has changed: %+v", list.Overview())
	}
}

func TestWithoutOperateThereIsNoButtonAndNoCommand(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startLockedOut(true)
	r.entities("")
	r.startLockedOut(false)
	r.eventually("the buttons to go", func() bool {
		held := r.retained()
		return held[r.discoveryTopic("")] == "" && !strings.Contains(held[r.discoveryTopic("boiler")], operateTopic)
	})
	r.watcher.Publish(operateTopic, `{"action":"ack","device":"boiler"}`, false)
	r.watcher.Publish("modbus/north/boiler/output/set", "1", false) // its refusal shows that the first has passed
	r.expect("modbus/north/boiler/output/result", "refused")
	if diff := cmp.Diff("not acknowledged", r.store.Problems().Open[0].View().State()); diff != "" {
		t.Error(diff)
	}
}
