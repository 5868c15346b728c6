package influx

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

func TestAMeteredLinkKeepsEachPhaseInFewBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := version2
		config.Metered = true
		r, s := standIn(t, config)
		phase := &devicemaps.Point{Index: 0, Name: "phase", Kind: devicemaps.KindInteger, Show: devicemaps.Main}
		flame := &devicemaps.Point{Index: 1, Name: "flame", Kind: devicemaps.KindFloat, Show: devicemaps.Main}
		d := &collector.Device{Name: "b", Map: &devicemaps.Map{Measurement: "burner", Points: []*devicemaps.Point{phase, flame}}}
		time.Sleep(offTheBeat)
		var changes []string
		for i := range int64(2400) { // ten minutes, with a phase of half a second at the start of each
			value := int64(60)
			if i%240 < 2 {
				value = 40
			}
			if i%240 == 0 || i%240 == 2 {
				changes = append(changes, fmt.Sprintf("phase=%di", value), fmt.Sprint(" ", time.Now().UnixMilli()))
			}
			r.Reading(collector.Reading{Device: d, Time: time.Now(), Samples: []decode.Sample{
				{Point: phase, Int: value, Quality: devicemaps.Good}, {Point: flame, Float: float64(1 + i), Quality: devicemaps.Good},
			}})
			time.Sleep(250 * time.Millisecond)
			for _, field := range []string{"phase=", "flame=", "collector_sink"} {
				if age := time.Since(s.newestWith(field)); i > 8 && age > 32*time.Second {
					t.Fatalf("the newest %s in the database is %s old; the dashboards allow a minute", field, age)
				}
			}
		}
		equal(t, "requests in ten minutes", len(s.takeRequests()), 20)
		equal(t, "batches written to the disk", r.outbox.appends.Load(), 0)
		equal(t, "problem", r.Health().Problem, "")

		time.Sleep(5 * time.Second)
		for ; len(changes) > 0; changes = changes[2:] {
			if s.firstWith(changes[:2]...).IsZero() {
				t.Errorf("the server lacks %v", changes[:2])
			}
		}
		r.Reading(collector.Reading{Device: d, Time: time.Now(), Samples: []decode.Sample{{Point: phase, Quality: devicemaps.Good}}})
		lockout := r.lockout()
		time.Sleep(time.Millisecond)
		equal(t, "the lockout is missing", s.arrival(lockout).IsZero(), false)
		time.Sleep(time.Second)
		equal(t, "the lockout's phase is missing", s.firstWith("phase=0i").IsZero(), false)
	})
}

// newestWith returns the latest timestamp of the stored lines with a text.
func (s *server) newestWith(text string) (newest time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for line := range s.stored {
		if !strings.Contains(line, text) {
			continue
		}
		if at := lastTime([]byte(line + "\n")); at.After(newest) {
			newest = at
		}
	}
	return newest
}
