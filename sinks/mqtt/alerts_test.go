package mqtt

import (
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

type settableAlerts struct {
	atomic.Pointer[[]collector.Event]
}

func (a *settableAlerts) Standing(string) []collector.Event { return *a.Load() }

func TestStandingAlertsAreRetainedAndShownInHomeAssistant(t *testing.T) {
	const topic = "modbus/north/relay/alerts/standing"
	r, alerts := newRig(t, testserver.MosquittoOptions{}), &settableAlerts{}
	alerts.Store(new([]collector.Event))
	r.config.Alerts, r.config.HomeAssistant = alerts, true
	r.startOnline(r.device("relay", simulator.TR440))
	none := r.expect(topic, `{"count":0,"severity":"none","alerts":[]}`)

	trip := collector.Event{Time: time.Unix(0, 0), Device: "relay", Kind: collector.EventAlert, Rule: "relay_trip", Severity: "critical", Text: "alarm 3"}
	alerts.Store(&[]collector.Event{trip, {Rule: "mine", Severity: "warning"}})
	r.store.Commit("", nil, []collector.Event{trip})
	two := r.expect(topic, `{"count":2,"severity":"critical","alerts":[{"rule":"relay_trip","severity":"critical","text":"alarm 3","since":"1970-01-01T00:00:00.000Z"}`)
	r.expect("modbus/north/relay/event", `"event_type":"alert"`)

	discovery := r.expect(r.discoveryTopic("relay"), alertsKey)
	readAnnouncement(t, discovery.Topic, discovery.Payload)
	entity := parse[description](t, discovery.Payload).Components[alertsKey]
	if entity.StateTopic != topic || len(entity.Availability) != 1 || r.retained()[topic] != two.Payload {
		t.Errorf("%+v", entity)
	}
	shows := func(want string) func(string) {
		return func(got string) {
			if got != want {
				t.Errorf("the entity is %q, want %q", got, want)
			}
		}
	}
	render(t, []rendering{ofPayload(entity.ValueTemplate, none.Payload, shows("OFF")), ofPayload(entity.ValueTemplate, two.Payload, shows("ON"))})

	r.apply(r.device("other", simulator.TR440))
	r.eventually("the topic to be cleared", func() bool { return r.retained()[topic] == "" })
}
