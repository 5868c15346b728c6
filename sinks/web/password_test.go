package web

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

func guardedPage() http.Handler {
	plant := &fixedPlant{buses: []collector.BusHealth{{Name: "room"}}}
	s := newTestSink(plant, &memoryArchive{}, decode.Metric)
	s.config.Password, s.config.PublicURL = "pä:ss", "https://plant.example.com/north/"
	return s.handler()
}

func askAs(page http.Handler, from, path, password string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodGet, "http://localhost"+path, nil), httptest.NewRecorder()
	request.RemoteAddr = from + ":1234"
	if strings.HasPrefix(password, "Bearer ") {
		request.Header.Set("Authorization", password)
	} else if password != "" {
		request.SetBasicAuth("anyone", password)
	}
	page.ServeHTTP(response, request)
	return response
}

func TestAllButABareHealthzNeedsThePassword(t *testing.T) {
	page := guardedPage()
	for i, path := range []string{"/", "/api/names", "/metrics", "/api/plant", "/api/health", "/events.csv", "/incidents/x.csv", "/healthz/", "/healthz/../metrics", "/assets/../metrics", "/incidents/..%2Fassets%2Fx.csv", "/unknown"} {
		from := fmt.Sprint("127.0.0.", i+1)
		for _, password := range []string{"", "wrong"} {
			if got := askAs(page, from, path, password); got.Code != http.StatusUnauthorized || !strings.HasPrefix(got.Header().Get("WWW-Authenticate"), "Basic ") {
				t.Errorf("%s with %q: %d", path, password, got.Code)
			}
		}
	}
	for _, password := range []string{"pä:ss", "Bearer pä:ss"} {
		equal(t, "/metrics", askAs(page, "127.0.0.1", "/metrics", password).Code, http.StatusOK)
	}
	equal(t, "a bare /healthz", askAs(page, "127.0.0.1", "/healthz", "").Body.String(), `{"status":"ok"}`+"\n")
	equal(t, "details with the password", strings.Contains(askAs(page, "127.0.0.1", "/healthz", "pä:ss").Body.String(), `"site"`), true)
}

func TestWrongPasswordsAreSlowedAndHoldUpNobodyElse(t *testing.T) {
	for name, from := range map[string]func(int) string{
		"one address": func(int) string { return "127.0.0.2" }, "one IPv6 network": func(i int) string { return fmt.Sprintf("[fd00::%x]", i) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				page, start := guardedPage(), time.Now()
				var judged atomic.Int64
				var requests sync.WaitGroup
				for i := range 200 {
					requests.Go(func() {
						if askAs(page, from(i), "/healthz", fmt.Sprint("wrong", i)).Code == http.StatusUnauthorized {
							judged.Add(1)
						}
					})
				}
				synctest.Wait()
				equal(t, "another client", askAs(page, "127.0.0.1", "/metrics", "pä:ss").Code, http.StatusOK)
				equal(t, "its wait", time.Since(start), 0)
				requests.Wait()
				equal(t, "guesses judged in 5 s", judged.Load(), 7)
				before := time.Now()
				equal(t, "the right one, from the same client", askAs(page, from(0), "/metrics", "pä:ss").Code, http.StatusOK)
				equal(t, "its wait", time.Since(before), 2*time.Second)
			})
		})
	}
}

func TestAProxyMayPassOnThePublicHost(t *testing.T) {
	for host, want := range map[string]int{"plant.example.com": http.StatusOK, "Plant.example.com:443": http.StatusOK, "other.example.com": http.StatusForbidden} {
		response := httptest.NewRecorder()
		guardedPage().ServeHTTP(response, httptest.NewRequest(http.MethodGet, "http://"+host+"/healthz", nil))
		equal(t, host, response.Code, want)
	}
}

func TestATabWithAnOldPasswordDoesNotUseUpTheGuesses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		page, start := guardedPage(), time.Now()
		for range 100 {
			equal(t, "the old one", askAs(page, "127.0.0.2", "/api/plant", "old").Code, http.StatusUnauthorized)
		}
		equal(t, "the right one", askAs(page, "127.0.0.2", "/api/plant", "pä:ss").Code, http.StatusOK)
		equal(t, "its wait", time.Since(start), 0)
	})
}
