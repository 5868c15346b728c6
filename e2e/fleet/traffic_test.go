//go:build fleet && linux

package fleet

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

const (
	meteredSites = 4
	// mostPerDay is the promise of `link: metered`, in MB for each of MQTT and InfluxDB.
	mostPerDay = 10
	// heartbeatsPerDay is how often a metered link repeats each unchanged value on MQTT. No run is that long.
	heartbeatsPerDay = 2
	// repeatBytes is a state message and its answer, each in a packet of its own, with TLS and an acknowledgement.
	repeatBytes = 340
)

// runDefaultPlant runs the plant of `collector simulate`: one device of each family on one line.
func (s *site) runDefaultPlant(t *testing.T, binary, config string, seed int) {
	options := simulator.Options{
		Seed: uint64(seed), MeanTimeBetweenLockouts: 30 * time.Minute, MeanTimeBetweenFaults: 20 * time.Minute,
		History: 3, SafetyPhase: time.Second, SlowDataLag: 25 * time.Second,
	}
	var devices []*simulator.Device
	for i, family := range []simulator.Family{
		simulator.LMV5, simulator.LMV3, simulator.LMV6, simulator.TR440, simulator.NVAVM2,
	} {
		devices = append(devices, simulator.MustDevice(family, i+1, options))
	}
	s.run(t, binary, config, simulator.NewLine(simulator.LineOptions{}, devices...), `
  {name: boiler1, map: lmv5, address: 1}, {name: boiler2, map: lmv3, address: 2, options: {fuel0_unit: m3}},
  {name: boiler3, map: lmv6, address: 3}, {name: transformer4, map: tr440, address: 4},
  {name: air5, map: nvav-m2, address: 5, options: {flow_unit: m3/h}}`)
}

// TestTraffic counts every packet of one site on a fast link and of several on a metered one, over TLS.
func TestTraffic(t *testing.T) {
	length := setting(t, "TRAFFIC", "30m", time.ParseDuration)
	binary, certs := testserver.Binary(t), testserver.Certificates(t)
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{TLS: certs})
	influx := testserver.InfluxDB(t, testserver.InfluxOptions{TLS: certs})
	influx.CreateDatabase(t, "telemetry")
	var sites []*site
	for i := range 1 + meteredSites {
		link := "metered"
		if i == 0 {
			link = "fast"
		}
		s := newSite(t, fmt.Sprint(link, "-site", i))
		s.runDefaultPlant(t, binary, fmt.Sprintf(`link: %s
mqtt: {url: "ssl://%s", home_assistant: true, operate: true, tls: {ca: %q}}
influxdb: {url: "https://%s", database: telemetry, token: %s, tls: {ca: %[3]q}}`,
			link, s.mqtt.to(broker.Addr), certs.CA, s.database.to(strings.TrimPrefix(influx.URL, "https://")),
			strings.Repeat("t", 88)), i) // as long as a token of InfluxDB 2
		sites = append(sites, s)
	}
	time.Sleep(2 * time.Minute) // for the discovery and the burners' histories
	retained := broker.Subscribe(t, "modbus/"+sites[1].name+"/+/+")
	time.Sleep(5 * time.Second)
	topics := map[string]bool{}
	for _, m := range retained.Messages() {
		topics[m.Topic] = true
	}
	heartbeats := float64(len(topics)*heartbeatsPerDay*repeatBytes) / 1e6
	t.Logf("the start took %d kB on MQTT; the heartbeats of %d topics add %.2f MB a day to a metered site",
		sites[1].mqtt.traffic()/1000, len(topics), heartbeats)

	began, atStart := time.Now(), map[*link]int64{}
	for _, s := range sites {
		atStart[s.mqtt] = s.mqtt.traffic()
		atStart[s.database] = s.database.traffic()
	}
	perDay := func(l *link) float64 { return float64(l.traffic()-atStart[l]) / 1e6 * 24 / time.Since(began).Hours() }
	var mqtt, database float64
	for time.Since(began) < length {
		time.Sleep(time.Minute)
		mqtt = heartbeats
		database = 0
		for _, s := range sites[1:] {
			mqtt += perDay(s.mqtt) / meteredSites
			database += perDay(s.database) / meteredSites
		}
		t.Logf("after %s, MB a day: fast: MQTT %.0f, InfluxDB %.0f; metered: MQTT %.1f, InfluxDB %.1f",
			time.Since(began).Round(time.Minute), perDay(sites[0].mqtt), perDay(sites[0].database), mqtt, database)
	}
	for _, s := range sites {
		if s.Exited() || perDay(s.mqtt) == 0 || perDay(s.database) == 0 {
			t.Errorf("%s has not sent all the time", s.name)
		}
	}
	if mqtt > mostPerDay || database > mostPerDay {
		t.Errorf("a metered site takes %.1f MB a day on MQTT and %.1f on InfluxDB, want %d", mqtt, database, mostPerDay)
	}
}
