package web

import (
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

func TestAnotherMasterShowsInTheHealth(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*collector.BusHealth)
		want   map[string][]string // by path
	}{
		"a second master": {
			func(b *collector.BusHealth) { b.SecondMaster = true },
			map[string][]string{"/healthz": {`"status":"degraded"`, `"second_masters":["bus-a"]`}, "/api/health": {`"second_master":true`}},
		},
		"one that is listened to": {
			func(b *collector.BusHealth) { b.ListenOnly, b.Discarded, b.Devices[0].NotRequested = true, 3, 40 },
			map[string][]string{"/api/health": {`"listen_only":true,"discarded":3`, `"not_requested":40`}},
		},
	} {
		plant := &fixedPlant{}
		s := newTestSink(plant, &memoryArchive{}, decode.Metric)
		plant.add("a", builtIn(t, "lmv5"))
		c.change(&plant.buses[0])
		for path, parts := range c.want {
			for _, part := range parts {
				if got := string(fetch(t, s, path)); !strings.Contains(got, part) {
					t.Errorf("with %s, %s lacks %s: %s", name, path, part, got)
				}
			}
		}
	}
}
