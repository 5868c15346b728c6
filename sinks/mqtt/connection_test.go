package mqtt

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func (r *rig) expectLog(warnings, recovered int, advice string) {
	r.t.Helper()
	log := r.log.String()
	if strings.Count(log, "level=WARN") != warnings || strings.Count(log, "works again") != recovered || !strings.Contains(log, advice) {
		r.t.Errorf("want %d warnings, with %q, and %d all-clears:\n%s", warnings, advice, recovered, log)
	}
}

func (r *rig) expectProblem() string {
	r.t.Helper()
	r.eventually("a problem", func() bool { return r.sink.Load().Health().Problem != "" && r.log.String() != "" })
	return r.sink.Load().Health().Problem
}

func TestStatusOnCrashAndOnStop(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline()
	r.reconnect() // needs the will
	r.stop()
	if got := r.retained()["modbus/north/status"]; got != offline {
		t.Errorf("after a stop the status is %q", got)
	}
}

func TestOutageIsLoggedOnce(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.startOnline()
	r.proxy.cut()
	r.eventually("several attempts", func() bool { return r.proxy.attempts.Load() >= 4 })
	r.expectProblem()
	r.proxy.mend()
	r.eventually("the all-clear", func() bool { return strings.Contains(r.log.String(), "works again") })
	r.expectLog(1, 1, "that the broker runs")
	if problem := r.sink.Load().Health().Problem; problem != "" {
		t.Errorf("still %q", problem)
	}
}

func TestStalledBrokerIsGivenUpAndGetsTheWill(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.timing.answer = 2 * time.Second
	r.startOnline(r.device("boiler", simulator.LMV5))
	r.proxy.frozen.Store(true)
	r.proxy.down.Store(true)
	r.simulated["boiler"].Set(simulator.Holding, 10, 200)
	r.expectProblem()
	if !strings.Contains(r.log.String(), "stopped answering") {
		t.Errorf("log: %s", r.log.String())
	}
	r.simulated["boiler"].Set(simulator.Holding, 10, 900)
	r.proxy.frozen.Store(false)
	r.expect("modbus/north/status", offline)
	r.proxy.mend()
	r.expect("modbus/north/boiler/output", `"value":90,`)
	r.expect("modbus/north/status", online)
}

func TestStopDoesNotWaitForAStalledBroker(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.timing.answer = time.Hour
	r.startOnline(r.device("boiler", simulator.LMV5))
	r.proxy.frozen.Store(true)
	stopped := make(chan struct{})
	go func() { r.stop(); close(stopped) }()
	select {
	case <-stopped:
	case <-time.After(patience):
		t.Error("Run does not return")
	}
	r.proxy.frozen.Store(false)
	r.expect("modbus/north/status", offline)
}

// This one is not parallel, since it looks at all goroutines.
func TestEndedConnectionsLeaveNoGoroutines(t *testing.T) {
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{Username: "plant", Password: "right"})
	for i := range 20 {
		config := Config{URL: broker.URL, Username: "plant", Password: []string{"right", "wrong"}[i%2], ClientID: "a", Prefix: "a", Site: "a"}
		c, err := connect(t.Context(), &config, 5*time.Second)
		if (err == nil) != (i%2 == 0) {
			t.Fatalf("with the %s password: %v", config.Password, err)
		} else if err == nil {
			go c.close()
			_, _ = c.send(slices.Repeat([]message{{topic: "a/b"}}, 100)...)
		}
	}
	testserver.Eventually(t, patience, "paho's goroutines to end", func() bool {
		stacks := make([]byte, 1<<20)
		return !strings.Contains(string(stacks[:runtime.Stack(stacks, true)]), "paho.mqtt")
	})
}

func TestPassword(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{Username: "plant", Password: "right-secret"})
	r.config.URL = strings.Replace(r.proxy.url, "tcp://", "mqtt://plant:wrong-secret@", 1)
	r.start()
	r.eventually("several attempts", func() bool { return r.proxy.attempts.Load() >= 3 })
	if text := r.expectProblem() + r.log.String(); strings.Contains(text, "secret") {
		t.Errorf("a password is in %q", text)
	}
	r.expectLog(1, 0, "`username` and `password`")
	r.config.URL, r.config.Username, r.config.Password = r.proxy.url, "plant", "right-secret"
	r.startOnline()
}

func TestUnusableURLKeepsItsSecret(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.URL = "tcp://plant:secret%zz@127.0.0.1:1"
	r.start()
	if text := r.expectProblem() + r.log.String(); strings.Contains(text, "secret") || !strings.Contains(text, "the URL must") {
		t.Errorf("got %q", text)
	}
}

func TestTLS(t *testing.T) {
	certs := testserver.Certificates(t)
	r := newRig(t, testserver.MosquittoOptions{TLS: certs, RequireClientCert: true})
	r.config.URL, r.config.TLS = r.broker.URL, testserver.Certificates(t).ClientConfig()
	r.start()
	r.expectProblem()
	r.expectLog(1, 0, "`tls.ca`")

	r.config.TLS = certs.ClientConfig()
	r.config.TLS.Certificates = nil
	r.start()
	r.eventually("advice on the client certificate", func() bool { return strings.Contains(r.log.String(), "`tls.cert`") })

	for _, scheme := range []string{"ssl", "tls", "mqtts"} {
		r.config.URL, r.config.TLS = scheme+"://"+r.broker.Addr, certs.ClientConfig()
		r.startOnline()
	}
}

func TestWebSockets(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	certs := testserver.Certificates(t)
	plain, ws, wss := testserver.FreePort(t), testserver.FreePort(t), testserver.FreePort(t)
	// Without socket_domain, a WebSocket listener may be bound to more than its address.
	config := fmt.Sprintf("allow_anonymous true\nlistener %d 127.0.0.1\n"+
		"listener %d 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n"+
		"listener %d 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\ncertfile %s\nkeyfile %s\n", plain, ws, wss, certs.ServerCert, certs.ServerKey)
	if os.Geteuid() == 0 {
		config += "user root\n"
	}
	path := filepath.Join(t.TempDir(), "mosquitto.conf")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	testserver.Start(t, testserver.Command{Path: testserver.Program(t, "mosquitto", "mosquitto"), Args: []string{"-c", path}})
	r.eventually("Mosquitto to listen", func() bool {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", plain))
		return err == nil && conn.Close() == nil
	})
	r.broker = &testserver.Broker{URL: fmt.Sprint("tcp://127.0.0.1:", plain)}
	r.config.TLS = certs.ClientConfig()
	for _, url := range []string{fmt.Sprintf("ws://127.0.0.1:%d/mqtt", ws), fmt.Sprintf("wss://127.0.0.1:%d/mqtt", wss)} {
		r.config.URL = url
		r.startOnline()
		r.stop()
		if r.retained()["modbus/north/status"] != offline {
			t.Errorf("%s: still online after a stop", url)
		}
	}
}

func TestSharedClientIDIsNamedAndDoesNotFloodTheLog(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	twin := newRigOn(t, r.broker)
	r.start()
	twin.start()
	r.eventually("advice on the client id", func() bool { return strings.Contains(r.log.String(), "`client_id`") })
	log, attempts := r.log.String(), r.proxy.attempts.Load()
	r.eventually("another round", func() bool { return r.proxy.attempts.Load() > attempts })
	if after := r.log.String(); after != log {
		t.Errorf("the log goes on:\n%s", after)
	}
}

func TestNamesThatReadAlikeDoNotClash(t *testing.T) {
	seen := map[string]string{}
	unique := func(id, owner string) {
		if first, taken := seen[id]; taken && first != owner {
			t.Errorf("%s belongs to both %s and %s", id, first, owner)
		}
		seen[id] = owner
	}
	names := []string{"a", "A", "a.b", "a_b", "a-b", "b-c", "b_c", "c", "a_b_c"}
	for _, prefix := range []string{"modbus", "modbus/a", "modbus_a"} {
		for _, site := range names {
			config := New(Config{Prefix: prefix, Site: site}, nil, nil, nil, nil).config
			unique(config.ClientID, prefix+" "+site)
			for _, name := range names {
				unique(config.deviceID(name), prefix+" "+site+" "+name)
			}
		}
	}
	// Home Assistant keeps its history under this id, so it must never change.
	if got := (&Config{Prefix: "modbus", Site: "north"}).deviceID("boiler1"); got != "north_boiler1_45770f24276e1bad" {
		t.Errorf("the device id is %s", got)
	}
}
