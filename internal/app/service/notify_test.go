package service

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/dev/logtest"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func TestAReloadChangesRulesAndDestinationsAndRepeatsNothing(t *testing.T) {
	r := newRig(t)
	var received logtest.Buffer
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		var m struct{ Title string }
		_ = json.NewDecoder(request.Body).Decode(&m)
		fmt.Fprintln(&received, request.URL.Path, m.Title)
	}))
	t.Cleanup(server.Close)
	const rule = "alerts: {rules: [{name: firing, point: output, above: 1}]}\n"
	to := func(path string) string { return fmt.Sprintf("notify: [{webhook: %q}]\n", server.URL+path) }
	r.start(to("/a") + rule)
	r.await("the alert", func() bool { return received.String() != "" })
	must(t, r.Reload(r.config(to("/b")+rule)))
	r.await("the new address to hear what is open", func() bool { return received.Count("/b") > 0 })
	must(t, r.Reload(r.config(strings.Replace(to("/b"), "{", "{name: desk, ", 1)+rule)))
	r.awaitMore("boiler", "output")
	must(t, r.Reload(r.config(to("/b"))))
	r.await("its end", func() bool { return strings.Contains(received.String(), "no longer") })
	if got := received.String(); got != "/a default: boiler: firing\n/b default: boiler: firing\n/b default: boiler: firing is no longer watched\n" {
		t.Error(got)
	}
}

func TestAStepOfTheClockCorrectsAlertsAndWaitingMessages(t *testing.T) {
	r := newRig(t)
	var received logtest.Buffer
	var behind atomic.Int64 // as a Raspberry Pi is, until its network is back
	behind.Store(int64(72 * time.Hour))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var m struct{ Event json.RawMessage }
		_ = json.NewDecoder(request.Body).Decode(&m)
		if behind.Load() > 0 {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		_, _ = received.Write(m.Event)
	}))
	t.Cleanup(server.Close)
	options := r.options()
	options.Now = func() time.Time { return time.Now().Round(0).Add(-time.Duration(behind.Load())) }
	s, err := Start(r.config(fmt.Sprintf("notify: [{webhook: %q}]\nalerts: {rules: [{name: firing, point: output, above: 1}]}", server.URL)), options)
	must(t, err)
	t.Cleanup(func() { must(t, s.Stop()) })
	r.await("a failure", func() bool { return strings.Contains(r.log.String(), "a notification cannot be sent") })
	behind.Store(0)
	r.await("the standing alert's time", func() bool { return time.Since(s.store.Standing("boiler")[0].Time) < time.Hour })
	r.await("the message", func() bool { return received.String() != "" })
	var sent collector.Event
	must(t, json.Unmarshal([]byte(received.String()), &sent))
	if time.Since(sent.Time) > time.Hour {
		t.Error(sent.Time)
	}
}

func TestAReloadDoesNotWaitForAHangingWebhook(t *testing.T) {
	r := newRig(t)
	var received logtest.Buffer
	release := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		fmt.Fprintln(&received, request.URL.Path)
		if request.URL.Path == "/hangs" {
			<-release
		}
	}))
	t.Cleanup(server.Close)
	page := testserver.FreeAddress(t)
	settings := func(more string) string {
		return fmt.Sprintf("notify: [{webhook: %q%s}, {webhook: %q%[2]s}]\n", server.URL+"/hangs", more, server.URL+"/well") +
			pageOn(page)
	}
	r.start(settings(""))
	r.burner.Lockout(7, 0)
	r.await("both messages", func() bool { return received.Count("\n") == 2 })
	must(t, r.Reload(r.config(settings(", repeat: 1h")+"\nunits: us")))
	r.burner.Reset()
	r.await("the reset at the healthy destination", func() bool { return received.Count("/well") == 2 && serves(page) })
	if !slices.ContainsFunc(r.outputs.leaving, func(out *output) bool { return !out.hasStopped() }) {
		t.Error("the reload or the message has waited until the hanging request was cut off")
	}
	close(release)
	r.await("the reset at the other", func() bool { return received.Count("/hangs") >= 2 })
	must(t, r.stop())
	if received.Count("\n") != 4 {
		t.Errorf("want the lockout and the reset once at each, got\n%s", received.String())
	}
}

func TestAWaitingLockoutSurvivesAReloadThatSwapsTwoNames(t *testing.T) {
	other := simulator.MustDevice(simulator.LMV3, 2, simulator.Options{Still: true})
	r := newRig(t, other)
	var received logtest.Buffer
	var works atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var m struct{ Title string }
		_ = json.NewDecoder(request.Body).Decode(&m)
		if !works.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		fmt.Fprintln(&received, m.Title)
	}))
	t.Cleanup(server.Close)
	named := func(first, second string) *config.Config {
		c, err := config.Parse("test.yaml", fmt.Appendf(nil, `data_dir: %s
poll: {fast: 100ms}
buses: [{url: %q, timeout: 10s, devices: [{name: %s, map: lmv3, address: 1}, {name: %s, map: lmv3, address: 2}]}]
notify: [{webhook: %q, devices: [%[3]s]}]`, r.dir, r.gateway.URL(), first, second, server.URL))
		must(t, err)
		return c
	}
	r.start("")
	must(t, r.Reload(named("boiler", "spare")))
	r.awaitMore("spare", "output")
	r.burner.Lockout(7, 0)
	other.Lockout(2, 0)
	r.await("a failure", func() bool { return r.log.Count("cannot be sent") > 0 && len(r.store.Problems().Open) == 2 })
	must(t, r.Reload(named("spare", "boiler")))
	works.Store(true)
	r.burner.Reset()
	r.await("the reset", func() bool { return received.Count("reset") > 0 })
	if got, want := received.String(), "default: spare locked out\ndefault: spare was reset\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
