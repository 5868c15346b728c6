package service

import (
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/internal/simulator"
)

func (r *rig) isShared(dataDir, url string) bool {
	r.t.Helper()
	bus := collector.Bus{URL: url}
	must(r.t, ShareLine(r.t.Context(), dataDir, &bus))
	return bus.Relay != nil
}

func TestACommandReadsThroughTheOneConnection(t *testing.T) {
	r := newRig(t).start("")
	r.burner.Set(simulator.Holding, airPosition, 123)
	bus := r.config("").Buses[0]
	must(t, ShareLine(t.Context(), r.dir, &bus))
	r.line.Observe(func(simulator.Exchange) {
		if n := r.gateway.Connections(); n != 1 {
			t.Errorf("the gateway has %d connections", n)
		}
	})
	snapshot := bus.Read(t.Context(), slog.New(slog.DiscardHandler))[0]
	if snapshot.Err != nil || !strings.Contains(fmt.Sprint(snapshot.Values), "12.3") {
		t.Errorf("got %v, %v", snapshot.Values, snapshot.Err)
	}
}

func TestAGatewayIsSharedWhileItIsPolledHoweverItIsNamed(t *testing.T) {
	r := newRig(t).start("")
	_, other := r.newGateway()
	findsOthers := runtime.GOOS == "linux"
	for _, url := range []string{r.gateway.URL(), r.gateway.Addr(), strings.Replace(r.gateway.Addr(), "127.0.0.1", "LocalHost", 1)} {
		if !r.isShared(r.dir, url) || r.isShared("", url) != findsOthers || r.isShared(t.TempDir(), url) != findsOthers {
			t.Errorf("%s is not shared with every config", url)
		}
	}
	if r.isShared(r.dir, other.URL()) {
		t.Error("a line that is not polled is shared")
	}
	must(t, r.Reload(r.config(fmt.Sprintf("  - {url: %q, devices: [{name: relay, map: tr440, address: 1}]}\n", other.URL()))))
	if r.isShared("", other.URL()) != findsOthers {
		t.Error("a line that a reload has added is not found")
	}
	must(t, r.stop())
	if r.isShared(r.dir, r.gateway.URL()) || r.isShared("", other.URL()) {
		t.Error("a line is shared after the stop")
	}
}

func TestOtherSettingsThanTheRunningOnesAreRefused(t *testing.T) {
	port := "rtu://" + t.TempDir() + "/unplugged"
	r := newRig(t).start(fmt.Sprintf("  - {url: %q, baud: 9600, parity: even, devices: [{name: relay, map: tr440, address: 1}]}\n", port))
	wantError(t, ShareLine(t.Context(), r.dir, &collector.Bus{URL: "rtuovertcp://" + r.gateway.Addr()}), "has this line as "+r.gateway.URL())
	wantError(t, ShareLine(t.Context(), r.dir, &collector.Bus{URL: port, Baud: 19200}), "at 9600 baud, parity even")
	bus := collector.Bus{URL: port}
	must(t, ShareLine(t.Context(), r.dir, &bus))
	if bus.Baud != 9600 || bus.Parity != "even" {
		t.Errorf("a scan would use %+v", bus)
	}
}
