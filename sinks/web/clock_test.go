package web

import (
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
	"modbus-collector/internal/store"
	"modbus-collector/sinks"
)

// The bubble's clock is the true time.
func TestTrendsMoveWithTheClock(t *testing.T) {
	for _, off := range []time.Duration{-400*24*time.Hour - 7*time.Minute, -3 * time.Minute, 3 * time.Minute, 5 * time.Hour} {
		t.Run(off.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var wall clocktest.Wall
				wall.Step(off)
				c, quiet, plant := clock.New(wall.Now), slog.New(slog.DiscardHandler), &fixedPlant{}
				archive := must[*store.Store](t)(store.OpenWithClock(c, t.TempDir(), quiet, func(collector.Event) {}))
				defer archive.Close()
				d := plant.add("b", builtIn(t, "lmv5"))
				s := New(Config{Clock: c}, idleListener{net.IPv4(127, 0, 0, 1), nil}, plant, archive, func() []sinks.Health { return nil }, quiet)
				var want []string
				for minute := range 28 {
					if minute == 24 {
						wall.Step(-off)
					}
					feed(s, d, c.Now(), good(d, "output", float64(minute)))
					want = append(want, fmt.Sprint(minute))
					time.Sleep(time.Minute)
				}
				equal(t, "minutes", trendOf(t, s, "b", "output", 31), "[null,null,"+strings.Join(want, ",")+",null]")
				live := strings.Split(liveOf(t, s, "b", "output"), ",")
				equal(t, "seconds from 23, 24 and 25 minutes", fmt.Sprint(live[299], live[359], live[419]), "232425")
			})
		})
	}
}

func TestHealthHasTheAgeOfTheNewestDeliveredData(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{sinks: []sinks.Health{{Name: "influxdb", NewestDelivered: time.Now().Add(-300 * time.Second)}, {Name: "mqtt"}}}
		plant.add("b", builtIn(t, "lmv5"))
		s := newTestSink(plant, &memoryArchive{}, decode.Metric)
		for path, want := range map[string]string{
			"/healthz": `"newest_delivered_age":{"influxdb":300}`, "/api/health": `"age":300`, "/metrics": `modbus_sink_newest_delivered_age_seconds{site="north",sink="influxdb"} 300`,
		} {
			if got := string(fetch(t, s, path)); !strings.Contains(got, want) {
				t.Errorf("%s lacks %s:\n%s", path, want, got)
			}
		}
	})
}
