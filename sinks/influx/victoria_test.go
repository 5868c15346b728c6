package influx

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/testserver"
)

func TestOnlyVictoriaMetricsGetsALockoutTwice(t *testing.T) {
	for name, c := range map[string]struct {
		header        string
		crashes       bool
		usual, labels int64
	}{
		"InfluxDB":        {"X-Other", false, 1, 0},
		"VictoriaMetrics": {victoriaHeader, false, 1, 2},
		"with a crash":    {victoriaHeader, true, 2, 2},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := standIn(t, version2)
				var usual, labels atomic.Int64
				counting := func(w http.ResponseWriter, _ *http.Request, lines []string) []string {
					w.Header().Set(c.header, "node")
					text := "\n" + strings.Join(lines, "\n")
					usual.Add(int64(strings.Count(text, "\nevent,")))
					labels.Add(int64(strings.Count(text, "\ncollector_event,")))
					return lines
				}
				s.set(counting)
				time.Sleep(offTheBeat)
				r.collect(2 * time.Second)
				r.lockout()
				r.collect(2 * time.Second)
				if c.crashes {
					s.set(refuse(502, ""))
				}
				r.collect(8 * time.Second)
				equal(t, "events kept while they may be unsaved", r.events.Len(), c.labels/2)
				s.set(counting)
				time.Sleep(time.Minute + batchEvery/2)
				equal(t, "usual lines", usual.Load(), c.usual)
				equal(t, "lines with labels", labels.Load(), c.labels)
				r.checkDelivered(s, 0)
			})
		})
	}
}

func TestARealVictoriaMetricsKeepsTextsAndALockoutThroughACrash(t *testing.T) {
	t.Parallel()
	server := testserver.VictoriaMetrics(t)
	r := newRig(t, t.TempDir(), Config{URL: server.URL, Bucket: "telemetry"}).start()
	const text = `Flamme fehlt, "Zündung" = aus`
	must(t, <-r.store.Commit("boiler", nil, []collector.Event{
		{Time: time.Now(), Device: "boiler", Kind: "lockout", ID: "A1", CodeText: "0x21", Text: text},
	}))
	testserver.Eventually(t, time.Minute, "an acknowledgement", func() bool { return !r.Health().NewestDelivered.IsZero() })
	server.Stop()
	server.Start()
	testserver.Eventually(t, 2*time.Minute, "the lockout to leave the queue", func() bool { return r.events.Len() == 0 })
	broken := []decode.Sample{decode.Missing(goodPoint, devicemaps.Interrupted)}
	r.Reading(collector.Reading{Device: boiler, Time: time.Now(), Samples: broken, QualityChanged: broken})

	var lockouts, qualities []testserver.Metric
	testserver.Eventually(t, time.Minute, "the lockout and the quality", func() bool {
		lockouts = server.Export(t, `collector_event_info{kind="lockout"}`)
		qualities = server.Export(t, `collector_point_quality{device="boiler",point="n"}`)
		return len(lockouts) > 0 && len(qualities) > 0
	})
	equal(t, "series", len(lockouts), 1)
	labels := lockouts[0].Labels
	equal(t, "labels", labels["id"]+" "+labels["code_text"]+" "+labels["text"], "A1 0x21 Flamme fehlt, _Zündung_ = aus")
	equal(t, "the number of `interrupted` in the docs", fmt.Sprint(qualities[0].Values), "[7]")
}
