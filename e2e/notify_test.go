package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// hookServer keeps the webhook messages that it accepts, and counts heartbeats.
type hookServer struct {
	*httptest.Server
	mu       sync.Mutex
	broken   bool
	messages []hookMessage
	beats    int
}

type hookMessage struct {
	Title, Text, Severity string
	Event                 struct{ Device, Event, ID string }
}

func newHookServer(t *testing.T) *hookServer {
	h := &hookServer{}
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.mu.Lock()
		defer h.mu.Unlock()
		var m hookMessage
		switch {
		case h.broken:
			http.Error(w, "cannot POST "+r.URL.Path, http.StatusBadGateway)
		case r.Method == http.MethodGet:
			h.beats++
		case json.NewDecoder(r.Body).Decode(&m) == nil:
			h.messages = append(h.messages, m)
		}
	}))
	t.Cleanup(h.Close)
	return h
}

func (h *hookServer) setBroken(broken bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.broken = broken
}

func (h *hookServer) received() (messages []hookMessage, beats int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.messages), h.beats
}

func (h *hookServer) await(s *site, titles ...string) []hookMessage {
	s.t.Helper()
	var messages []hookMessage
	s.await(fmt.Sprint(titles), func() bool {
		messages, _ = h.received()
		return len(messages) >= len(titles)
	})
	if !slices.EqualFunc(messages, titles, func(m hookMessage, title string) bool { return m.Title == "north: "+title }) {
		s.t.Fatalf("got %q, want %q", messages, titles)
	}
	return messages
}

func TestALockoutReachesAPersonThroughAnOutageAndACrash(t *testing.T) {
	t.Parallel()
	const secret = "s3cr3t-path"
	burner := simulator.MustDevice(simulator.LMV3, 1, simulator.Options{Still: true, History: 3})
	relay := simulator.MustDevice(simulator.TR440, 2, simulator.Options{Still: true})
	gateway, err := simulator.NewLine(simulator.LineOptions{Instant: true}, burner, relay).ListenTCP("127.0.0.1:0")
	must(t, err)
	t.Cleanup(gateway.Close)
	certs, hook, page := testserver.Certificates(t), newHookServer(t), testserver.FreeAddress(t)
	mail := testserver.SMTP(t, testserver.MailOptions{TLS: certs, Password: secret})
	s := newSite(t, fmt.Sprintf(`site: north
poll: {fast: 100ms}
buses: [{name: room, url: %q, timeout: 10s, devices: [{name: boiler, map: lmv3, address: 1}, {name: relay, map: tr440, address: 2}]}]
notify:
  - {name: desk, webhook: "%[2]s/%[3]s"}
  - {name: office, email: {server: %[4]q, from: a@example.com, to: b@example.com, password: %[3]s}, tls: {ca: %[5]q}, severity: critical, devices: [relay]}
heartbeat: {url: "%[2]s/%[3]s", every: 1s}
alerts: {repeated_lockouts: {more_than: 1}, device_offline: {for: 1s}}
http: {listen: %[6]q, password: %[3]s, public_url: "https://%[6]s", tls: {cert: %[7]q, key: %[8]q}}
`, gateway.URL(), hook.URL, secret, mail.Addr, certs.CA, page, certs.ServerCert, certs.ServerKey))
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: certs.ClientConfig()}}
	get := func(path string) string {
		response, err := client.Get("https://anyone:" + secret + "@" + page + path)
		must(t, err)
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return string(body)
	}

	if said := s.command(0, "notify", "--test").Stdout(); said != "desk: sent: 200 OK\noffice: sent: 250 queued as 42\n" {
		t.Error(said)
	}
	hook.setBroken(true)
	if said := s.command(1, "notify", "--test", "desk").Stdout(); said != "desk: FAILED: 502 Bad Gateway: cannot POST /***; check the server's own log\n" {
		t.Error(said)
	}

	s.run()
	s.command(0, "healthcheck", "http://"+page+"/healthz")
	s.await("the old records", func() bool { return len(s.events("boiler", "history")) > 0 })
	burner.Lockout(7, 0)
	s.awaitLog("a notification cannot be sent", 1)
	burner.Reset()
	s.await("the reset", func() bool { return len(s.events("boiler", "lockout_cleared")) == 1 })
	if health := get("/healthz"); !strings.Contains(health, `{"name":"notify/desk","problem":"502`) || strings.Contains(health+s.Stderr(), secret) {
		t.Error(health, s.Stderr())
	}
	s.Kill()

	hook.setBroken(false)
	s.run()
	told := []string{"test message", "boiler locked out", "boiler was reset"}
	id := regexp.MustCompile(`https://` + page + `/#/incident\?id=(\w+)$`).FindStringSubmatch(hook.await(s, told...)[1].Text)
	if id == nil || !strings.Contains(get("/api/incident?id="+id[1]), "flame lost") {
		t.Errorf("the link %q leads to no incident", id)
	}
	s.await("the boiler's values", func() bool { return len(s.samples("boiler", "lockout_count")) > 0 })
	burner.Lockout(2, 1) // the first is still counted
	told = append(told, "boiler locked out", "boiler: repeated lockouts")
	hook.await(s, told...)
	relay.SetAlarm(3, simulator.AlarmLocked)
	told = append(told, "relay: alarm 3 (trip)")
	hook.await(s, told...)
	if mails := mail.Await(2); len(mails) != 2 || !strings.Contains(mails[1].Headers["subject"], "relay: alarm 3 (trip)") {
		t.Error(mails)
	}
	s.await("a heartbeat", func() bool { _, beats := hook.received(); return beats > 0 })
	s.stop(syscall.SIGTERM)

	gateway.Close()
	s.run()
	hook.await(s, append(told, "bus room does not answer")...)
	if plant := get("/api/plant"); !strings.Contains(plant, `"rule":"repeated_lockouts"`) || !strings.Contains(plant, `"rule":"relay_trip"`) {
		t.Error("the alerts no longer stand: ", plant)
	}
}
