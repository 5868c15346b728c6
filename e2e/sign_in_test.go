package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"syscall"
	"testing"
)

func TestAnOperatorStaysSignedInAcrossARestart(t *testing.T) {
	t.Parallel()
	burner, endpoint, buses := loneBurner(t, "tcp", "")
	address := freeAddress(t)
	config := fmt.Sprintf("title: Schule Süd\nhttp: {listen: %q, password: look, operator_password: act}\n", address)
	s := newSite(t, buses+config).run()
	jar, err := cookiejar.New(nil)
	must(t, err)
	phone := &http.Client{Jar: jar, Transport: &http.Transport{DisableKeepAlives: true}}
	ask := func(method, path, body string) string {
		request, err := http.NewRequestWithContext(t.Context(), method, "http://"+address+path, strings.NewReader(body))
		must(t, err)
		request.Header.Set("Content-Type", "application/json")
		response, err := phone.Do(request)
		must(t, err)
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		must(t, err)
		return fmt.Sprint(response.StatusCode, " ", string(text))
	}
	expect := func(got, want string) {
		t.Helper()
		if !strings.Contains(got, want) {
			t.Fatalf("the answer lacks %s:\n%s", want, got)
		}
	}
	expect(ask("POST", "/session", `{"password": "act", "name": "Anna"}`), "204 ")
	s.awaitValue("boiler", "lockout", "false")
	burner.Lockout(7, 0)
	lockout := s.awaitEvent("boiler", "lockout", 1)

	s.stop(syscall.SIGTERM)
	endpoint.Close()
	s.run()
	expect(ask("GET", "/api/plant", ""), `"title":"Schule Süd"`)
	expect(ask("POST", "/api/ack", fmt.Sprintf(`{"id": %q}`, lockout.ID)), `"by":"Anna"`)
	expect(ask("GET", "/api/incident?id="+lockout.ID, ""), `"acknowledged_by":"Anna"`)
	s.awaitEvent("boiler", "offline", 1)
	device := ask("GET", "/api/device?device=boiler", "")
	expect(device, `"check":"the gateway's power, address and port"`)
	expect(device, `"silent_since":`)
	expect(ask("GET", "/api/health", ""), `"check":"the gateway's power, address and port","load"`)
	expect(ask("DELETE", "/session", ""), "204 ")
	expect(ask("GET", "/api/plant", ""), "401 ")
}
