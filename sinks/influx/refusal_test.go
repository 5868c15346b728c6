package influx

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// picky refuses requests with the field `bad`, and stores their other lines or does not.
func picky(status int, body string, storesTheRest bool) answer {
	return func(w http.ResponseWriter, r *http.Request, lines []string) []string {
		good := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return strings.Contains(line, " bad=") })
		if len(good) == len(lines) {
			return lines
		}
		refuse(status, body)(w, r, lines)
		if storesTheRest {
			return good
		}
		return nil
	}
}

var pickyServers = map[string]answer{
	"1.x":            picky(400, `{"error":"partial write: field type conflict: input field \"bad\" is type integer dropped=1"}`, true),
	"2.x, a type":    picky(422, `{"code":"unprocessable entity","message":"failure writing points to database: partial write: field type conflict"}`, true),
	"2.x, no parse":  picky(400, `{"code":"invalid","message":"unable to parse"}`, false),
	"3.x, partial":   picky(400, `{"error":"partial write of line protocol occurred","data":[]}`, true),
	"3.x, the whole": picky(400, `{"error":"parsing failed for write_lp endpoint","data":{}}`, false),
	"a huge line":    picky(413, "", false),
}

func TestRefusedLinesAreSetAsideAndTheOthersGoOn(t *testing.T) {
	for name, answer := range pickyServers {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := standIn(t, version2)
				s.set(refuse(503, ""))
				var bad []string
				for n := range 6 {
					if n == 3 { // three are in the backlog, and three come live
						s.set(answer)
						r.collect(longestPause)
					}
					bad = append(bad, r.read(badPoint, int64(n)))
					r.collect(2 * time.Second)
				}
				time.Sleep(3 * batchEvery / 2)
				r.checkDelivered(s, 6)
				aside := slices.DeleteFunc(strings.Split(strings.TrimSpace(r.rejectedFile()), "\n"), func(line string) bool { return strings.HasPrefix(line, "# HTTP 4") })
				equal(t, "set aside", fmt.Sprint(aside), fmt.Sprint(bad))
				equal(t, "reports", r.logs.Count("field=burner.bad"), 1)
			})
		})
	}
}

func TestManyRefusedLinesCostNoGoodOne(t *testing.T) {
	for name, answer := range pickyServers {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := standIn(t, version2)
				s.set(answer)
				var good []string
				for n := range int64(200) {
					r.read(badPoint, n)
					good = append(good, r.read(goodPoint, n))
				}
				time.Sleep(5 * batchEvery / 2)
				equal(t, "a good line is missing", slices.ContainsFunc(good, func(line string) bool { return s.arrival(line).IsZero() }), false)
				equal(t, "bad lines set aside", strings.Count(r.rejectedFile(), " bad="), 200)
				h := r.Health()
				equal(t, "backlog, and samples accounted for", fmt.Sprint(h.Backlog, h.Delivered+h.Rejected), "0 400")
			})
		})
	}
}

func TestTooLargeARequestIsSplit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := idleStandIn(t, t.TempDir(), version2)
		r.backlog(10)
		s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
			if len(lines) > 150 {
				return refuse(413, "")(w, request, lines)
			}
			return lines
		})
		r.start()
		time.Sleep(5 * batchEvery / 2)
		r.checkDelivered(s, 0)
		equal(t, "set aside", r.rejectedFile(), "")
	})
}

// A proxy may answer 400 to all for a moment, between any two requests.
func TestAPassing400RejectsNothing(t *testing.T) {
	for _, pattern := range []string{"x", "x.xxxxxxxxxxxx", "xx.x"} {
		t.Run(pattern, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, s := standIn(t, version2)
				var requests atomic.Int64
				s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
					if n := int(requests.Add(1)); n <= len(pattern) && pattern[n-1] == 'x' {
						return refuse(400, "")(w, request, lines)
					}
					return lines
				})
				r.lockout()
				time.Sleep(3*time.Minute + batchEvery/2)
				r.checkDelivered(s, 0)
			})
		})
	}
}

func TestTheFileOfRefusedLinesIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, s := standIn(t, version2)
		must(t, os.WriteFile(r.config.RejectedPath, make([]byte, rejectedSize+1), 0o600))
		s.set(pickyServers["1.x"])
		line := r.read(badPoint, 1)
		time.Sleep(2 * batchEvery)
		if got := r.rejectedFile(); len(got) > 1000 || !strings.Contains(got, line) {
			t.Errorf("the file has %d bytes", len(got))
		}
	})
}
