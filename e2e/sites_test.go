package e2e

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// The names are chosen to clash wherever site and device are simply joined, or a dot or a dash is made an underscore.
func TestCollectorsShareABrokerAndADatabase(t *testing.T) {
	t.Parallel()
	influx, config := startInflux(t)
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{})
	subscriber := broker.Subscribe(t)
	names := [][2]string{{"north_a", "boiler"}, {"north.a", "boiler"}, {"north", "a_boiler"}}
	var sites []*site
	for i, name := range names {
		burner := still(simulator.LMV3, 1)
		burner.Set(simulator.Holding, airPosition, uint16(10*(i+1)))
		_, endpoint := serve(t, "tcp", burner)
		sites = append(sites, newSite(t, fmt.Sprintf("site: %s\nmqtt: {url: %q, home_assistant: true}\n%sbuses:\n%s",
			name[0], broker.URL, config, bus("b", endpoint, "name: "+name[1]+", map: lmv3, address: 1"))).run())
	}
	for i, name := range names {
		awaitMessage(t, subscriber, "modbus/"+name[0]+"/status", "online")
		topic := "modbus/" + name[0] + "/" + name[1] + "/air_position"
		awaitMessage(t, subscriber, topic, fmt.Sprintf(`"value":%d,`, i+1))
		sites[i].awaitMore(name[1], "air_position", 5)
		var stored map[int64]float64
		sites[i].await("its series", func() bool {
			stored = column[float64](t, influx, "burner", "air_position", "site = '"+name[0]+"'")
			return len(stored) >= 5
		})
		for _, value := range stored {
			if value != float64(i+1) {
				t.Errorf("%s has another site's value, %v", name[0], value)
			}
		}
	}
	for _, key := range influx.Query(t, database, "SHOW SERIES")[0].Strings("key") {
		if !strings.Contains(key, ",site=north") {
			t.Errorf("the series %s has no site", key)
		}
	}
	clients := map[string]bool{}
	for _, match := range regexp.MustCompile(`as (collector-\S+)`).FindAllStringSubmatch(broker.Log(), -1) {
		clients[match[1]] = true
	}
	if len(clients) != len(names) || strings.Contains(broker.Log(), "already connected") {
		t.Errorf("client ids %v:\n%s", clients, broker.Log())
	}
	checkDiscoveryIsDistinct(t, subscriber, len(names))

	sites[0].stop(syscall.SIGTERM)
	awaitMessage(t, subscriber, "modbus/north_a/status", "offline")
	for _, name := range names[1:] {
		if last, _ := subscriber.Last("modbus/" + name[0] + "/status"); last.Payload != "online" {
			t.Errorf("%s is %q after another site has stopped", name[0], last.Payload)
		}
	}
}

func checkDiscoveryIsDistinct(t *testing.T, subscriber *testserver.Subscriber, devices int) {
	payloads := map[string]string{}
	eventually(t, "a discovery topic for each device", func() bool {
		for _, m := range subscriber.Messages() {
			if strings.HasPrefix(m.Topic, "homeassistant/device/") {
				payloads[m.Topic] = m.Payload
			}
		}
		return len(payloads) == devices
	})
	owners := map[string]string{}
	for topic, payload := range payloads {
		var discovery struct {
			Device     struct{ Identifiers []string }
			Components map[string]struct {
				UniqueID string `json:"unique_id"`
			}
		}
		must(t, json.Unmarshal([]byte(payload), &discovery))
		ids := discovery.Device.Identifiers
		if len(ids) == 0 || len(discovery.Components) < 12 {
			t.Errorf("%s: %s", topic, payload)
		}
		for _, component := range discovery.Components {
			ids = append(ids, component.UniqueID)
		}
		for _, id := range ids {
			if owners[id] != "" {
				t.Errorf("%s and %s share the id %q", owners[id], topic, id)
			}
			owners[id] = topic
		}
	}
}
