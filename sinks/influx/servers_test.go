package influx

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheNextURLTakesOverWithoutAnOutage(t *testing.T) {
	for name, failure := range map[string]answer{
		"a hang-up":   func(http.ResponseWriter, *http.Request, []string) []string { panic(http.ErrAbortHandler) },
		"500":         refuse(500, ""),
		"Retry-After": refuse(503, "", "Retry-After", "300"),
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				config := version2
				config.URL = "http://a.test http://b.test/"
				r, s := standIn(t, config)
				time.Sleep(offTheBeat)
				for _, hosts := range [][2]string{{"a.test", "b.test"}, {"b.test", "a.test"}} {
					s.set(func(w http.ResponseWriter, request *http.Request, lines []string) []string {
						if request.Host == hosts[0] {
							return failure(w, request, lines)
						}
						return lines
					})
					lockout := r.lockout()
					r.collect(5 * time.Second)
					equal(t, "the lockout's delay", s.arrival(lockout).Sub(r.sent[lockout]), 0)
					for _, request := range s.takeRequests()[1:] {
						equal(t, "the server after the first failure", request.Host, hosts[1])
					}
				}
				time.Sleep(2 * time.Second)
				r.checkDelivered(s, 0)
				equal(t, "reports of an outage", r.logs.Count("does not take data"), 0)
				equal(t, "reports of a change", r.logs.Count("another one is used"), 2)
			})
		})
	}
}
