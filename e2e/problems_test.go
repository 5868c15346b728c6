package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

type openProblem struct {
	ID, Device, Kind, Severity string
	AcknowledgedBy             string `json:"acknowledged_by"`
	SilencedUntil              string `json:"silenced_until"`
}

// onCallSite has a burner, a relay and a door with a critical event that has no text, and every place that shows them.
type onCallSite struct {
	*site
	burner, relay, door *simulator.Device
	hook                *hookServer
	broker              *testserver.Subscriber
	page                string
}

func newOnCallSite(t *testing.T, mqttSettings string) *onCallSite {
	s := &onCallSite{
		burner: still(simulator.LMV3, 1), relay: still(simulator.TR440, 2), door: still(simulator.LMV3, 3),
		hook: newHookServer(t), page: freeAddress(t),
	}
	s.door.Set(simulator.Holding, 0, 0)
	gateway, err := simulator.NewLine(simulator.LineOptions{Instant: true}, s.burner, s.relay, s.door).ListenTCP("127.0.0.1:0")
	must(t, err)
	t.Cleanup(gateway.Close)
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{})
	s.broker = broker.Subscribe(t, "#")
	s.site = newSite(t, fmt.Sprintf(`site: north
poll: {fast: 100ms}
buses:
  - name: room
    url: %q
    timeout: 2s
    devices: [{name: boiler, map: lmv3, address: 1}, {name: relay, map: tr440, address: 2}, {name: door, map: ./door.yaml, address: 3}]
notify: [{webhook: %q}]
mqtt: {url: %q%s}
http: {listen: %q}
alerts: {device_offline: {for: 1s}}
`, gateway.URL(), s.hook.URL, broker.URL, mqttSettings, s.page))
	s.write("door.yaml", "{name: door, points: [{name: state, address: 0, tier: fast}], "+
		"events: [{name: forced, when: {state: 1}, severity: critical}]}")
	s.run()
	s.awaitValue("boiler", "lockout", "false")
	return s
}

func (s *onCallSite) get(path string) string {
	response, err := http.Get("http://" + s.page + path)
	must(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(s.t, err)
	return string(body)
}

func (s *onCallSite) listed() (open []openProblem) {
	for line := range strings.Lines(s.command(0, "problems", "--json").Stdout()) {
		var p openProblem
		must(s.t, json.Unmarshal([]byte(line), &p))
		open = append(open, p)
	}
	return open
}

// devicesWithProblems returns, for each place that shows what is open, a device's name for each of its problems.
func (s *onCallSite) devicesWithProblems() map[string][]string {
	places := map[string][]string{"page": nil, "notifications": nil, "healthz": nil, "mqtt": nil, "mqtt devices": nil}
	add := func(place, payload string) {
		var list struct{ Problems []openProblem }
		_ = json.Unmarshal([]byte(payload), &list) // a topic may not be there yet
		for _, p := range list.Problems {
			places[place] = append(places[place], p.Device)
		}
	}
	add("healthz", s.get("/healthz"))
	site, _ := s.broker.Last("modbus/north/problems")
	add("mqtt", site.Payload)
	var plant struct {
		Cards []struct {
			Name, Status string
			Alerts       []struct{}
		}
	}
	must(s.t, json.Unmarshal([]byte(s.get("/api/plant")), &plant))
	for _, card := range plant.Cards {
		own, _ := s.broker.Last("modbus/north/" + card.Name + "/problems/open")
		add("mqtt devices", own.Payload)
		places["page"] = append(places["page"], slices.Repeat([]string{card.Name}, len(card.Alerts))...)
		if card.Status == "offline" {
			places["page"] = append(places["page"], card.Name)
		}
	}
	messages, _ := s.hook.received()
	for _, m := range messages {
		told := places["notifications"]
		if i := slices.Index(told, m.Event.Device); i >= 0 && strings.HasSuffix(m.Event.Event, "_cleared") {
			told = slices.Delete(told, i, i+1)
		} else {
			told = append(told, m.Event.Device)
		}
		places["notifications"] = told
	}
	return places
}

func (s *onCallSite) awaitAgreement(want ...string) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		places, agree := s.devicesWithProblems(), true
		for _, devices := range places {
			agree = agree && slices.Equal(slices.Sorted(slices.Values(devices)), want)
		}
		if agree {
			break
		} else if time.Now().After(deadline) {
			s.t.Fatalf("want problems of %q everywhere, got %q", want, places)
		}
	}
	if listed := s.listed(); len(listed) != len(want) {
		s.t.Fatalf("collector problems lists %+v, want problems of %q", listed, want)
	}
}

func TestPageMQTTAndNotificationsAgreeOnWhatIsOpen(t *testing.T) {
	t.Parallel()
	s := newOnCallSite(t, "")
	s.awaitAgreement()
	s.burner.Lockout(7, 0)
	s.relay.SetAlarm(3, simulator.AlarmLocked)
	s.door.Set(simulator.Holding, 0, 1)
	s.awaitAgreement("boiler", "door", "relay")
	awaitMessage(t, s.broker, "modbus/north/door/alerts/standing", "critical_event")
	s.awaitAgreement("boiler", "door", "relay")
	for path, want := range map[string]string{
		"/healthz": `"status":"ok"`, "/metrics": `modbus_problems_open{site="north",severity="critical"} 3`,
	} {
		if got := s.get(path); !strings.Contains(got, want) {
			t.Errorf("%s lacks %s:\n%s", path, want, got)
		}
	}
	s.awaitLog(`level=WARN msg="boiler locked out"`, 1)

	before := s.listed()
	s.Kill()
	if stopped := s.listed(); !slices.Equal(stopped, before) {
		t.Errorf("after a crash the store has %+v, want %+v", stopped, before)
	}
	s.door.Set(simulator.Holding, 0, 0)
	s.relay.SetDead(true)
	s.run()
	s.awaitAgreement("boiler", "relay", "relay")
	s.relay.SetAlarm(3, simulator.AlarmOff)
	s.relay.SetDead(false)
	s.burner.Reset()
	s.awaitAgreement()
}
