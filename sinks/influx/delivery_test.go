package influx

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestRequests(t *testing.T) {
	for want, config := range map[string]Config{
		"POST /api/v2/write?bucket=telemetry&org=plant&precision=ms Token s3cret-token gzip": version2,
		"POST /behind/write?db=a%26b&precision=ms Basic dTpw gzip":                           {URL: "http://influx.test/behind/", Database: "a&b", Username: "u", Password: "p"},
	} {
		synctest.Test(t, func(t *testing.T) {
			r, s := standIn(t, config)
			r.collect(2 * time.Second)
			got := s.takeRequests()[0]
			equal(t, "request", strings.Join([]string{got.Method, got.RequestURI, got.Header.Get("Authorization"), got.Header.Get("Content-Encoding")}, " "), want)
		})
	}
}

func (r *rig) checkFresh(s *server, within time.Duration, lines ...string) {
	r.t.Helper()
	for _, line := range lines {
		if arrival := s.arrival(line); arrival.IsZero() || arrival.Sub(r.sent[line]) > within {
			r.t.Fatalf("made at %v, arrived at %v: %s", r.sent[line], arrival, line)
		}
	}
}

func TestAHealthyServerGetsAllAtOnceAndSparesTheDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		lines := r.collect(20500 * time.Millisecond)
		lockout := r.lockout()
		r.stop()
		r.checkFresh(s, time.Second, lines...)
		r.checkFresh(s, 0, lockout)
		r.checkDelivered(s, 0)
		equal(t, "the id of the first batch on disk", r.store.Outbox().Append([]byte{0}, 0), 1)
		equal(t, "log lines", r.logs.Count("\n"), 0)
	})
}

func stall(_ http.ResponseWriter, r *http.Request, _ []string) []string {
	<-r.Context().Done()
	return nil
}

func TestFailuresKeepTheData(t *testing.T) {
	redirect := func(status int) answer {
		return func(w http.ResponseWriter, r *http.Request, lines []string) []string {
			if r.URL.Path != "/login" {
				refuse(status, "", "Location", "/login")(w, r, lines)
			}
			return nil
		}
	}
	for name, c := range map[string]struct {
		answer
		advice string
	}{
		"400 to everything": {refuse(400, `{"code":"invalid","message":"invalid org"}`), "`org`"},
		"413 to everything": {refuse(413, ""), "influxdb.url"},
		"401":               {refuse(401, `{"error":"authorization failed"}`), "the token"},
		"403":               {refuse(403, ""), "right to write"},
		"404":               {refuse(404, `{"code":"not found"}`), "`bucket`"},
		"429":               {refuse(429, ""), "quota"},
		"500":               {refuse(500, `{"error":"timeout"}`), "load"},
		"503":               {refuse(503, "", "Retry-After", "-5"), "load"},
		"302":               {redirect(302), "login page"},
		"307":               {redirect(307), "login page"},
		"a login page":      {refuse(200, "<html>Please log in</html>"), "login page"},
		"a stall":           {stall, "the network"},
		"a hang-up":         {func(http.ResponseWriter, *http.Request, []string) []string { panic(http.ErrAbortHandler) }, "the network"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := standIn(t, version2)
				time.Sleep(offTheBeat)
				r.collect(3 * time.Second)
				s.set(c.answer)
				r.lockout()
				r.collect(45 * time.Second)
				if h := r.Health(); h.Problem == "" || h.Backlog < 170 || h.BacklogBytes == 0 {
					t.Errorf("health in the outage: %+v", h)
				}
				if requests := len(s.takeRequests()); requests > 48 { // with each pause at its shortest
					t.Errorf("%d requests in the outage", requests)
				}
				s.set(accept)
				time.Sleep(time.Minute + batchEvery/2)
				r.checkDelivered(s, 0)
				equal(t, "reports, with advice, and of the end", fmt.Sprint(r.logs.Count("does not take data"), r.logs.Count(c.advice), r.logs.Count("takes data again")), "1 1 1")
			})
		})
	}
}

func TestRetryAfterIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		s.set(refuse(429, "", "Retry-After", "60"))
		r.collect(3 * time.Second)
		s.takeRequests()
		s.set(accept)
		r.collect(55 * time.Second)
		equal(t, "requests before the time", len(s.takeRequests()), 0)
		time.Sleep(5*time.Second + batchEvery/2)
		time.Sleep(longestPause) // the most that is added at random
		r.checkDelivered(s, 0)
	})
}

func slow(delay func(lines []string) time.Duration) answer {
	return func(_ http.ResponseWriter, r *http.Request, lines []string) []string {
		select {
		case <-time.After(delay(lines)):
			return lines
		case <-r.Context().Done():
			return nil
		}
	}
}

// Whatever the server does, a sample is on it or on the disk within 2 s. So kill -9 loses no more.
func TestNoSampleStaysInMemoryForTwoSeconds(t *testing.T) {
	for _, delay := range []time.Duration{400 * time.Millisecond, 1200 * time.Millisecond, 1700 * time.Millisecond, 1800 * time.Millisecond, 7 * time.Second, time.Hour} {
		t.Run(delay.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := standIn(t, version2)
				s.set(slow(func([]string) time.Duration { return delay }))
				var lines []string
				for range 80 {
					lines = append(lines, r.collect(250*time.Millisecond)...)
					synctest.Wait()
					var disk bytes.Buffer
					for _, b := range r.store.Outbox().Oldest(math.MaxInt) {
						_, err := expand(&disk, b.Body)
						must(t, err)
					}
					for _, line := range lines {
						if time.Since(r.sent[line]) >= 2*time.Second && s.arrival(line).IsZero() && !strings.Contains(disk.String(), line) {
							t.Fatalf("only in memory at %v: %s", time.Now(), line)
						}
					}
				}
				s.set(accept)
				time.Sleep(time.Minute + batchEvery/2)
				r.checkDelivered(s, 0)
				equal(t, "reported as down", r.logs.Count("does not take data") > 0, delay > requestTimeout)
			})
		})
	}
}

func TestStopWithAStalledServerKeepsAllForTheNextRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		s.set(stall)
		r.collect(2500 * time.Millisecond)
		r.lockout()
		began := time.Now()
		r.stop()
		if time.Since(began) > 3*time.Second {
			t.Errorf("the stop took %s", time.Since(began))
		}
		must(t, r.store.Flush())
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(strings.TrimSuffix(r.config.RejectedPath, "rejected.lp"))))
		next, s := idleStandIn(t, dir, version2)
		next.sent = r.sent
		next.start()
		time.Sleep(batchEvery / 2)
		next.checkDelivered(s, 0)
	})
}

// backlog stores batches of 200 old lines, about 2.5 KB each.
func (r *rig) backlog(batches int) {
	random := rand.New(rand.NewPCG(1, 2))
	for range batches {
		var lines []byte
		for range 200 {
			line := fmt.Sprintf("old n=%di %d", random.Int64(), len(r.sent))
			r.sent[line], lines = time.Now(), append(append(lines, line...), '\n')
		}
		r.store.Outbox().Append(compress(lines), 200)
	}
}

func TestLiveDataAndEventsFlowDuringADrain(t *testing.T) {
	// The slower line carries 5 KB a second, too little for a full request within the timeout.
	for _, perLine := range []time.Duration{300 * time.Microsecond, 2500 * time.Microsecond} {
		t.Run(perLine.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := idleStandIn(t, t.TempDir(), version2)
				r.backlog(300)
				s.set(slow(func(lines []string) time.Duration { return time.Duration(len(lines)) * perLine }))
				live := r.start().collect(5 * time.Second)
				lockout := r.lockout()
				live = append(live, r.collect(5*time.Second)...)
				if r.Health().Backlog < 10_000 {
					t.Error("the drain is over too soon to show anything")
				}
				time.Sleep(300*200*perLine + batchEvery/2)
				r.checkFresh(s, 1100*time.Millisecond, live...)
				r.checkFresh(s, 10*time.Second, lockout)
				r.checkDelivered(s, 0)
				equal(t, "log lines", r.logs.Count("\n"), 0)
			})
		})
	}
}

// InfluxDB answers 500 for as long as the shard of an old day is broken.
func TestABatchThatAlwaysFailsHoldsNoLiveDataBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := idleStandIn(t, t.TempDir(), version2)
		r.backlog(2)
		s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
			if slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, "old") }) {
				return refuse(500, `{"error":"engine is closed"}`)(w, request, lines)
			}
			return lines
		})
		live := r.start().collect(time.Minute)
		time.Sleep(batchEvery)
		r.checkFresh(s, time.Second, live...)
		if h := r.Health(); h.Backlog != 400 || !strings.Contains(h.Problem, "engine is closed") {
			t.Errorf("health: %+v", h)
		}
		s.set(accept)
		time.Sleep(longestPause + batchEvery/2)
		r.checkDelivered(s, 0)
		equal(t, "log lines", r.logs.Count("\n"), 2)
	})
}

func TestAnUnreadableBatchIsDroppedAndCountedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := idleStandIn(t, t.TempDir(), version2)
		r.store.Outbox().Append([]byte("no gzip"), 5)
		r.backlog(1)
		s.set(refuse(503, ""))
		r.start().collect(10 * time.Second)
		s.set(accept)
		time.Sleep(time.Minute + batchEvery/2)
		h := r.Health()
		equal(t, "backlog, delivered, dropped and reports", fmt.Sprint(h.Backlog, h.Delivered, h.Dropped, r.logs.Count("unreadable")), "0 240 5 1")
	})
}

func TestSecretsStayOutOfLogsAndHealth(t *testing.T) {
	const secret = `hunter  "two" <&> hunter`
	for _, config := range []Config{
		{URL: "http://influx.test", Token: secret, Bucket: "b"},
		{URL: "http://influx.test", Database: "d", Username: "u", Password: secret},
		{URL: "http://influx.test/" + url.PathEscape(secret), Token: "another", Bucket: "b"},
	} {
		synctest.Test(t, func(t *testing.T) {
			r, s := standIn(t, config)
			s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
				header := request.Header.Get("Authorization")
				quoted, _ := json.Marshal(secret)
				return refuse(401, fmt.Sprintf("\x1b[2Jno: %s, %s, %s, %q", header, secret, quoted, secret))(w, request, lines)
			})
			r.collect(3 * time.Second)
			if problem := r.Health().Problem; problem != "HTTP 401 Unauthorized [2Jno: "+strings.Fields(s.takeRequests()[0].Header.Get("Authorization"))[0]+` ***, ***, "***", "***"` {
				t.Errorf("health: %q", problem)
			}
			equal(t, "reports, and secrets in them", fmt.Sprint(r.logs.Count("401"), r.logs.Count("hunter")), "1 0")
		})
	}
}
