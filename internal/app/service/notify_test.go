package service

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/logtest"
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
	r.awaitMore("boiler", "output")
	must(t, r.Reload(r.config(to("/b"))))
	r.await("its end", func() bool { return strings.Contains(received.String(), "no longer") })
	if got := received.String(); got != "/a default: boiler: firing\n/b default: boiler: firing is no longer watched\n" {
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
