package service

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/app/config"
	"modbus-collector/internal/base/clock/clocktest"
	"modbus-collector/internal/dev/testserver"
)

var storedTime = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-][\d:]+)`)

var storedRun = regexp.MustCompile(`"run":"(\w+)"`)

// A Raspberry Pi starts with a wrong clock, a burner locks out, and then the time server is reached.
func TestAllOfThisRunGetsTrueTimesWhenTheClockIsSet(t *testing.T) {
	t.Parallel()
	influx := testserver.InfluxDB(t, testserver.InfluxOptions{})
	for database, off := range map[string]time.Duration{"behind": -400 * 24 * time.Hour, "ahead": 3 * time.Hour} {
		t.Run(database, func(t *testing.T) {
			r, began := newRig(t), time.Now()
			c, err := config.Parse("test.yaml", fmt.Appendf(nil, `data_dir: %s
poll: {fast: 100ms}
buses: [{url: %q, timeout: 10s, devices: [{name: boiler, map: lmv3, address: 1, writable: [remote_output, program_stop], lease: 10m}]}]
influxdb: {url: %q, database: %s, clock_wait: 10m}
alerts: {repeated_lockouts: {more_than: 0, within: 1h}}
`, r.dir, r.gateway.URL(), influx.URL, database))
			must(t, err)
			var wall clocktest.Wall
			wall.Step(off)
			options := r.options()
			options.Now = wall.Now
			r.Service, err = Start(c, options)
			must(t, err)
			stop := sync.OnceValue(r.Stop)
			t.Cleanup(func() { must(t, stop()) })

			r.awaitMore("boiler", "output")
			r.takeLease()
			if result, err := WriteThrough(t.Context(), r.dir, collector.WriteRequest{Device: "boiler", Point: "program_stop", Value: "1"}); err != nil || result.Result != collector.WriteDone {
				t.Fatalf("the write to EEPROM: %+v, %v", result, err)
			}
			r.burner.Lockout(7, 0)
			r.await("the alert", func() bool { return len(r.store.Standing("boiler")) == 1 })
			r.await("the warning", func() bool { return strings.Contains(r.log.String(), "InfluxDB's") })
			phases := len(r.printed("boiler", "phase"))

			isTrue := func(at time.Time) bool { return at.Sub(began).Abs() < time.Hour }
			countTrue := func(key string) (right, all int) {
				var correction time.Duration
				if run := storedRun.FindSubmatch(r.store.Load(key)); run != nil {
					correction = r.clock.Timeline().Correction(string(run[1]))
				}
				for _, text := range storedTime.FindAllString(string(r.store.Load(key)), -1) {
					if at, err := time.Parse(time.RFC3339, text); err == nil && !at.IsZero() {
						all++
						if isTrue(at.Add(correction)) {
							right++
						}
					}
				}
				return right, all
			}
			keys := []string{"boiler", "all leases"}
			for _, key := range keys {
				if right, all := countTrue(key); right > 0 || all == 0 {
					t.Fatalf("before the step, %s has %d true times of %d", key, right, all)
				}
			}

			wall.Step(-off)
			for _, key := range keys {
				r.await("true times in "+key, func() bool { right, all := countTrue(key); return right == all && all > 0 })
			}
			if alert := r.store.Standing("boiler")[0]; !isTrue(alert.Time) {
				t.Errorf("the open alert has the time %s", alert.Time)
			}
			r.await("the backlog, and the log", func() bool {
				h := r.outputs.health()[1]
				return h.Delivered > 0 && h.Backlog == 0 && strings.Contains(r.log.String(), "the clock was set")
			})
			logged := r.store.Events("", nil, time.Time{}, 1000)
			for _, e := range logged {
				if !isTrue(e.Time) {
					t.Errorf("in the event log: %s at %s", e.Kind, e.Time)
				}
			}
			must(t, stop())
			count := func(query string, from, to time.Time) int {
				series := influx.Query(t, database, fmt.Sprintf("%s time >= %dms AND time <= %dms", query, from.UnixMilli(), to.UnixMilli()))
				if len(series) == 0 {
					return 0
				}
				return int(series[0].Floats("count")[0])
			}
			for query, least := range map[string]int{
				"SELECT count(phase) FROM burner WHERE": phases, "SELECT count(id) FROM event WHERE": len(logged), "SELECT count(id) FROM event WHERE kind = 'lockout' AND": 1,
			} {
				if right, all := count(query, began, time.Now()), count(query, time.Unix(0, 0), began.AddDate(9, 0, 0)); right < least || right != all {
					t.Errorf("%s: %d with true times of %d, want at least %d", query, right, all, least)
				}
			}
		})
	}
}
