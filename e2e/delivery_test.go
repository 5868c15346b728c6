package e2e

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

// awaitStored waits until InfluxDB has each of a burner's samples of one point, with its own time.
func awaitStored(s *site, influx *testserver.Influx, samples []record) {
	s.t.Helper()
	if len(samples) == 0 {
		s.t.Fatal("no samples to look for")
	}
	s.await(fmt.Sprint(len(samples), " samples in InfluxDB"), func() bool {
		stored := column[float64](s.t, influx, "burner", samples[0].Point, "device = '"+samples[0].Device+"'")
		return !slices.ContainsFunc(samples, func(r record) bool { return fmt.Sprint(stored[r.Time.UnixMilli()]) != string(r.Value) })
	})
}

func awaitStoredEvents(s *site, influx *testserver.Influx, events ...record) {
	s.t.Helper()
	for _, e := range events {
		s.await("the "+e.Event+" event in InfluxDB", func() bool {
			return column[string](s.t, influx, "event", "id", "kind = '"+e.Event+"'")[e.Time.UnixMilli()] == e.ID
		})
	}
}

func TestInfluxDBOutageLosesNothing(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "tcp", "")
	influx, config := startInflux(t)
	s := newSite(t, buses+config).run()
	s.awaitMore("boiler", "flame_signal", 8)
	influx.Stop()
	s.awaitLog("InfluxDB does not take data", 1)
	s.awaitMore("boiler", "flame_signal", 15)
	samples := s.samples("boiler", "flame_signal")
	burner.Lockout(7, 1)
	lockout := s.awaitEvent("boiler", "lockout", 1)
	influx.Start()
	awaitStored(s, influx, samples)
	awaitStoredEvents(s, influx, lockout)
	if s.logged("InfluxDB does not take data") != 1 || s.logged("InfluxDB takes data again") != 1 {
		t.Error("the log should say once that InfluxDB is away, and once that it is back")
	}
}

func TestKillDuringAnOutageLosesNoEventAndRepeatsNone(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "rtu", "")
	influx, config := startInflux(t)
	influx.Stop()
	broker := startGatedBroker(t, "modbus/+/+/event")
	broker.stop()
	s := newSite(t, buses+config+fmt.Sprintf("mqtt: {url: %q}\n", broker.url)).run()
	s.awaitMore("boiler", "output", 1)
	time.Sleep(killLoss + 2*time.Second)
	burner.Lockout(7, 1)
	lockout := s.awaitEvent("boiler", "lockout", 1)
	killed := time.Now()
	s.Kill()
	samples := filter(s.samples("boiler", "output"), func(r record) bool { return killed.Sub(r.Time) > killLoss })

	s.run().awaitValue("boiler", "lockout", "true")
	influx.Start()
	broker.start()
	burner.Reset()
	awaitStored(s, influx, samples)
	awaitStoredEvents(s, influx, lockout, s.awaitEvent("boiler", "lockout_cleared", 1))
	s.awaitValue("boiler", "lockout_count", "1")
	if stored := column[float64](t, influx, "event", "code", "kind = 'lockout'"); !maps.Equal(stored, map[int64]float64{lockout.Time.UnixMilli(): 7}) {
		t.Errorf("InfluxDB has the lockouts %v", stored)
	}
	ids := map[string]bool{}
	s.await("the lockout's end on MQTT", func() (cleared bool) {
		for _, m := range broker.On("modbus/default/boiler/event") {
			e := parseRecord(t, m.Payload)
			cleared = cleared || e.Event == "lockout_cleared"
			if e.Event == "lockout" {
				ids[e.ID] = true
			}
		}
		return cleared
	})
	if len(ids) != 1 || !ids[lockout.ID] {
		t.Errorf("the subscriber has the lockouts %v, want %s", ids, lockout.ID)
	}
}

func TestRetainedStateReturnsAfterABrokerRestart(t *testing.T) {
	t.Parallel()
	_, _, buses := loneBurner(t, "tcp", "")
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{})
	subscriber := broker.Subscribe(t)
	s := newSite(t, buses+fmt.Sprintf("mqtt: {url: %q, home_assistant: true}\n", broker.URL)).run()
	awaitMessage(t, subscriber, "modbus/default/boiler/controller_type", "LMV37")
	awaitMessage(t, subscriber, "modbus/default/status", "online")
	before := filter(subscriber.Messages(), func(m testserver.Message) bool { return !strings.HasSuffix(m.Topic, "/event") })
	broker.Stop()
	broker.Start()
	s.await("every topic to be retained again", func() bool {
		late := broker.Subscribe(t)
		time.Sleep(time.Second)
		retained := map[string]bool{}
		for _, m := range late.Messages() {
			retained[m.Topic] = retained[m.Topic] || m.Retained
		}
		return !slices.ContainsFunc(before, func(m testserver.Message) bool { return !retained[m.Topic] && m.Payload != "" })
	})
	awaitMessage(t, subscriber, "modbus/default/status", "online")
	s.Kill()
	awaitMessage(t, subscriber, "modbus/default/status", "offline")
}

func TestDamagedStoreIsSetAside(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "tcp", "")
	influx, config := startInflux(t)
	s := newSite(t, buses+config).run()
	s.awaitValue("boiler", "output", "63.4")
	s.stop(syscall.SIGTERM)
	rubbish := bytes.Repeat([]byte("rubbish "), 4096)
	s.write("data/collector.db", string(rubbish))

	s.run().awaitLog("the store was damaged", 1)
	aside, _ := filepath.Glob(filepath.Join(s.dir, "data", "damaged-*.db"))
	if len(aside) != 1 {
		t.Fatalf("set aside: %v", aside)
	}
	if content, _ := os.ReadFile(aside[0]); !bytes.Equal(content, rubbish) {
		t.Error("the file that was set aside has changed")
	}
	s.awaitValue("boiler", "output", "63.4")
	awaitStored(s, influx, s.samples("boiler", "output"))
	burner.Lockout(7, 1)
	awaitStoredEvents(s, influx, s.awaitEvent("boiler", "lockout", 1))
}

func TestSecretsStayOutOfLogsEvenWithTrace(t *testing.T) {
	t.Parallel()
	const right, wrong = "Right-s3cret", "Wrong-s3cret"
	_, _, buses := loneBurner(t, "tcp", "")
	certs := testserver.Certificates(t)
	influx := testserver.InfluxDB(t, testserver.InfluxOptions{Username: "plant", Password: right, TLS: certs})
	influx.CreateDatabase(t, database)
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{Username: "plant", Password: right, TLS: certs})
	subscriber, page := broker.Subscribe(t, "modbus/#"), freeAddress(t)
	config := func(password string) string {
		login := fmt.Sprintf("username: plant, password: %q, tls: {ca: %q}", password, certs.CA)
		return buses + fmt.Sprintf("influxdb: {url: %q, database: %s, %s}\nmqtt: {url: %q, %s}\nhttp: {listen: %q}\n", influx.URL, database, login, broker.URL, login, page)
	}
	s := newSite(t, config(wrong))
	s.env = []string{"PASSWORD=" + right}
	s.run("--trace").awaitLog("401", 1)
	s.awaitLog("InfluxDB does not take data", 1)
	s.awaitLog("the MQTT broker cannot be used", 1)
	s.awaitLog("request answered", 1)
	s.awaitMore("boiler", "output", 2)
	var shown string
	for _, path := range []string{"/healthz", "/metrics", "/api/health"} {
		response, err := http.Get("http://" + page + path)
		must(t, err)
		body, _ := io.ReadAll(response.Body)
		must(t, response.Body.Close())
		shown += string(body)
	}
	// A mistake right beside the secret.
	s.configure(strings.Replace(config(wrong), "password:", "pasword:", 1) + "outbox: {max_size: [}\n")
	shown += s.command(2, "check").Stderr()
	s.configure(strings.Replace(config(wrong), "password:", "pasword:", 1))
	shown += s.command(2, "check").Stderr()
	s.configure(buses + "influxdb: {url: \"http://plant:" + wrong + "@127.0.0.1:1x\", database: d}\n")
	shown += s.command(2, "check").Stderr()

	s.configure(config("${PASSWORD}"))
	s.Signal(syscall.SIGHUP)
	awaitStored(s, influx, s.samples("boiler", "output"))
	awaitMessage(t, subscriber, "modbus/default/boiler/output", "63.4")
	s.stop(syscall.SIGTERM)
	shown += s.Stderr() + s.Stdout() + fmt.Sprint(subscriber.Messages())
	for _, secret := range []string{right, wrong} {
		for line := range strings.Lines(shown) {
			if strings.Contains(line, secret) || strings.Contains(line, base64.StdEncoding.EncodeToString([]byte("plant:"+secret))) {
				t.Errorf("a secret shows in: %s", line)
			}
		}
	}
}
