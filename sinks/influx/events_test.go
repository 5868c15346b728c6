package influx

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/sinks"
)

func failOn(text string, status int) answer {
	return func(w http.ResponseWriter, request *http.Request, lines []string) []string {
		if slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, text) }) {
			return refuse(status, `{"error":"engine is closed"}`)(w, request, lines)
		}
		return lines
	}
}

func TestAnEventThatAlwaysFailsHoldsNothingBack(t *testing.T) {
	for _, status := range []int{500, 503, 403, 502} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := idleStandIn(t, t.TempDir(), version2)
				if status == 502 { // with a queue that has only the methods of the exported interface
					r.events = struct{ sinks.EventQueue }{r.events}
				}
				s.set(failOn(`"e0"`, status))
				r.lockout()
				fresh := []string{r.lockout()}
				r.backlog(3)
				fresh = append(fresh, r.start().collect(20*time.Second)...)
				fresh = append(fresh, r.lockout())
				fresh = append(fresh, r.collect(time.Minute)...)
				time.Sleep(3 * batchEvery / 2)
				r.checkFresh(s, time.Second, fresh...)
				if h := r.Health(); h.BacklogBytes != 0 || h.Delivered != int64(len(r.sent)-1) || !strings.Contains(h.Problem, "engine is closed") {
					t.Errorf("health: %+v", h)
				}
				if requests := len(s.takeRequests()); requests > 110 {
					t.Errorf("%d requests", requests)
				}
				equal(t, "live batches on disk", r.outbox.appends.Load(), 0)
				s.set(accept)
				time.Sleep(longestPause)
				r.checkDelivered(s, 0)
				equal(t, "log lines", r.logs.Count("\n"), 2)
			})
		})
	}
}

func TestAnEventThatFailsForGoodIsSetAside(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		s.set(failOn(`"e0"`, 500))
		lockout := r.lockout()
		time.Sleep(time.Second)
		events := make([]collector.Event, mostPassed+1)
		for i := range events {
			events[i] = collector.Event{Time: time.Now(), Device: "boiler", Kind: "fault", ID: fmt.Sprint("f", i)}
		}
		must(t, <-r.store.Commit("boiler", nil, events))
		time.Sleep(time.Second)
		h := r.Health()
		equal(t, "backlog, delivered, rejected and problem", fmt.Sprint(h.Backlog, h.Delivered, h.Rejected, h.Problem), fmt.Sprint(0, len(events), 1))
		equal(t, "in the file", strings.Contains(r.rejectedFile(), lockout), true)
	})
}

func TestHealthTellsHowOldTheNewestDeliveredDataIs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := idleStandIn(t, t.TempDir(), version2)
		equal(t, "before the first delivery", r.Health().NewestDelivered.IsZero(), true)
		r.start().collect(5500 * time.Millisecond)
		if age := time.Since(r.Health().NewestDelivered); age > time.Second || r.Health().Problem != "" {
			t.Errorf("with a healthy server: %s, %q", age, r.Health().Problem)
		}
		// No request fails, but each search for the refused lines takes minutes.
		s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
			time.Sleep(20 * time.Second)
			return pickyServers["3.x, the whole"](w, request, lines)
		})
		for range 60 {
			r.read(badPoint, 1)
			r.collect(time.Second)
		}
		if h := r.Health(); time.Since(h.NewestDelivered) < time.Minute || !strings.Contains(h.Problem, "behind by 1m") {
			t.Errorf("health: %+v", h)
		}
	})
}
