package e2e

import (
	"archive/zip"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/store"
)

// Every secret has SECRET in it. ECHO is a server that refuses each request, and repeats all of it.
const secretDestinations = `
influxdb: {url: "http://ECHO/SECRET-influx-path", database: plant, username: writer, password: SECRET-from-the-file}
mqtt: {url: "tcp://CLOSED", username: site, password: "${BROKER:-SECRET-default}"} # was SECRET-in-a-comment
http: {listen: "PAGE", password: SECRET-viewer, operator_password: "${OPERATOR}", public_url: "https://example.com/SECRET-page"}
heartbeat: {url: "http://user:SECRET-ping-login@ECHO/ping/SECRET-check?key=SECRET-query"}
notify:
  - {ntfy: "http://ECHO/SECRET-topic", token: SECRET-ntfy-token, buttons: true}
  - {webhook: "http://hook:SECRET-hook-login@ECHO/services/SECRET-hook?sig=SECRET%2Fsignature", token: SECRET-hook-token}
  - {telegram: {token: "123:SECRET-bot-token", chat: "42", server: "http://ECHO"}, buttons: true}
  - {email: {server: "CLOSED", from: a@example.com, to: [b@example.com], password: 'SECRET "mail" \pass'}}
  - {name: off, enabled: false, webhook: "https://example.com/SECRET-switched-off"}
`

func unzip(t *testing.T, path string) map[string]string {
	archive, err := zip.OpenReader(path)
	must(t, err)
	defer archive.Close()
	files := map[string]string{}
	for _, f := range archive.File {
		reader, err := f.Open()
		must(t, err)
		body, err := io.ReadAll(reader)
		must(t, err)
		files[f.Name] = string(body)
	}
	return files
}

func TestASupportFileHasEverythingButSecrets(t *testing.T) {
	t.Parallel()
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		w.WriteHeader(http.StatusUnauthorized)
		_ = json.NewEncoder(w).Encode(map[string]string{"error": fmt.Sprint(r.URL, " ", user, " ", password, " ", r.Header.Get("Authorization"))})
	}))
	defer echo.Close()
	burner := still(simulator.LMV5, 1)
	burner.Set(simulator.Holding, 14, 1234)
	_, endpoint := serve(t, "rtuovertcp", burner)
	s := newSite(t, "buses:\n"+bus("b", endpoint, "name: boiler, map: ./own.yaml, address: 1")+
		strings.NewReplacer("ECHO", echo.Listener.Addr().String(), "CLOSED", freeAddress(t), "PAGE", freeAddress(t)).Replace(secretDestinations))
	s.write("own.yaml", "name: own\nextends: lmv5\n")
	environment := []string{"OPERATOR=SECRET-operator", "COLLECTOR_INFLUXDB_PASSWORD=SECRET-override"}
	start := func(environment []string, args ...string) *testserver.Process {
		return testserver.Start(t, testserver.Command{Path: testserver.Binary(t), Dir: s.dir, Args: args, Env: environment})
	}
	s.Process = start(environment, "run", "--json")
	s.awaitValue("boiler", "gas_flow", "123.4")
	s.awaitMore("boiler", "flame_signal", 1)
	burner.Lockout(0x21, 0)
	id := s.awaitEvent("boiler", "lockout", 1).ID
	s.awaitLog("401", 3)
	s.command(0, "note", id, "The logins are SECRET-viewer and SECRET-operator.")

	bundles := map[string]map[string]string{}
	write := func(name string, environment []string) {
		p := start(environment, "support", name+".zip")
		if exit := p.Wait(patience); exit != 0 || strings.Contains(p.Stderr(), "warning") {
			t.Fatalf("support, %s: exit %d: %s", name, exit, p.Stderr())
		}
		bundles[name] = unzip(t, filepath.Join(s.dir, name+".zip"))
		for file := range bundles[name] {
			if !strings.Contains(p.Stdout(), file) || !strings.Contains(bundles[name]["README.txt"], file) {
				t.Errorf("%s: %s is not listed", name, file)
			}
		}
	}
	write("running", nil) // a technician's shell lacks the service's environment
	s.stop(syscall.SIGTERM)
	write("stopped", environment)

	opened, err := store.Open(filepath.Join(s.dir, "data"), slog.New(slog.DiscardHandler), nil)
	must(t, err)
	key := opened.Note("buttons/key")
	must(t, opened.Close())
	if len(key) == 0 {
		t.Fatal("the store has no key for the buttons")
	}
	secrets := []string{"SECRET", string(key), hex.EncodeToString(key), base64.RawStdEncoding.EncodeToString(key)}
	for _, login := range []string{"writer:SECRET-override", "user:SECRET-ping-login", "hook:SECRET-hook-login"} {
		secrets = append(secrets, base64.RawStdEncoding.EncodeToString([]byte(login)))
	}
	for name, files := range bundles {
		for file, body := range files {
			for _, secret := range secrets {
				if at := strings.Index(body, secret); at >= 0 {
					t.Errorf("%s: %s has a secret: %q", name, file, body[max(0, at-60):min(len(body), at+40)])
				}
			}
		}
		for file, parts := range map[string][]string{
			"README.txt":  {"gas_flow", "tenths of m³/h", "0x04D2 (1234)", "123.4 m³/h", "The AZL5 shows the error code in hexadecimal"},
			"version.txt": {"collector "}, "config.yaml": {"database: plant", "name: boiler"}, "plan.txt": {"Bus b"},
			"health.json": {`"online"`, `"lockout"`}, "events.jsonl": {`"event":"lockout"`, "The logins are *** and ***."},
			"log.txt": {"collecting", "401"}, "maps/own.yaml": {"extends: lmv5"}, "maps/built-in/lmv5.yaml": {"gas_flow"},
			"capture.pcapng": {"LMV5"}, "incident-" + id + ".pcapng": {"name: boiler"},
		} {
			for _, part := range parts {
				if !strings.Contains(files[file], part) {
					t.Errorf("%s: %s lacks %q:\n%.1500q", name, file, part, files[file])
				}
			}
		}
	}
}

func TestASiteThatNeverWorkedGetsASupportFile(t *testing.T) {
	t.Parallel()
	s := newSite(t, "buses: [{url: 'tcp://"+freeAddress(t)+"', devices: [{name: boiler, map: lmv5, address: 1}]}]\n")
	s.command(0, "support", "support.zip")
	files := unzip(t, filepath.Join(s.dir, "support.zip"))
	for file, want := range map[string]string{"README.txt": "the device did not give them", "health.json": "refused"} {
		if !strings.Contains(files[file], want) {
			t.Errorf("%s lacks %q:\n%s", file, want, files[file])
		}
	}
}
