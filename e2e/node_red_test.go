package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

const nodeRedPatience = 2 * time.Minute

type nodeRedNotification struct {
	Title, Text string
	Event       struct{ ID string }
}

// nodeRedWebhook takes notifications, but fails the first attempt.
type nodeRedWebhook struct {
	mu       sync.Mutex
	attempts int
	taken    []nodeRedNotification
}

func (h *nodeRedWebhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var n nodeRedNotification
	h.attempts++
	if h.attempts == 1 || json.NewDecoder(r.Body).Decode(&n) != nil {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	h.taken = append(h.taken, n)
}

// await returns all notifications, once there are so many.
func (h *nodeRedWebhook) await(t *testing.T, count int) (taken []nodeRedNotification) {
	t.Helper()
	testserver.Eventually(t, nodeRedPatience, fmt.Sprint(count, " notifications"), func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		taken = slices.Clone(h.taken)
		return len(taken) >= count
	})
	return taken
}

func TestNodeRedNotifiesOfEachLockoutOnce(t *testing.T) {
	t.Parallel()
	binary, broker, webhook := testserver.Binary(t), testserver.Mosquitto(t, testserver.MosquittoOptions{}), &nodeRedWebhook{}
	server := httptest.NewServer(webhook)
	defer server.Close()
	watcher, command := broker.Subscribe(t, "modbus/+/+/event"), nodeRedCommand(t, broker, server.URL)
	nodeRed := testserver.Start(t, command)
	defer func() {
		if t.Failed() {
			t.Log(nodeRed.Stdout())
		}
	}()
	testserver.Eventually(t, nodeRedPatience, "Node-RED to connect", func() bool { return strings.Contains(nodeRed.Stdout(), "Connected to broker") })

	demo := testserver.Start(t, testserver.Command{
		Path: binary, Args: []string{"demo", "--listen", "127.0.0.1:0", "--first-lockout", "5s"},
		Env: []string{"COLLECTOR_MQTT_URL=" + broker.URL, "COLLECTOR_DATA_DIR=" + t.TempDir(), "TMPDIR=" + t.TempDir()},
	})
	const topic = "modbus/demo/boiler1/event"
	var payload string
	testserver.Eventually(t, nodeRedPatience, "the demo's lockout", func() bool {
		for _, m := range watcher.On(topic) {
			if strings.Contains(m.Payload, `"event":"lockout"`) {
				payload = m.Payload
			}
		}
		return payload != ""
	})
	demo.Kill()
	var lockout struct {
		ID   string
		Code string `json:"code_text"`
	}
	if err := json.Unmarshal([]byte(payload), &lockout); err != nil {
		t.Fatal(err)
	}
	first := webhook.await(t, 1)[0]
	if first.Title != "Lockout: boiler1 at demo" || first.Event.ID != lockout.ID || !strings.Contains(first.Text, "code "+lockout.Code) || strings.Contains(first.Text, "undefined") {
		t.Errorf("%s became %+v", payload, first)
	}
	t.Log(first.Text)

	// Neither a repeat nor another kind of event notifies. The bare lockout after them does.
	bare := func(kind, id string) string {
		return fmt.Sprintf(`{"time":"2026-12-20T06:00:00.000Z","device":"boiler1","site":"demo","event":%q,"id":%q,"recovered":true}`, kind, id)
	}
	for _, event := range []string{payload, bare("lockout_cleared", "B"), bare("lockout", "C")} {
		watcher.Publish(topic, event, false)
	}
	const want = "boiler1 at demo locked out: cause unknown. Found in the burner's history at 2026-12-20T06:00:00.000Z."
	testserver.Eventually(t, nodeRedPatience, "the last notification in the log", func() bool { return strings.Contains(nodeRed.Stdout(), want) })
	if taken := webhook.await(t, 2); taken[1].Text != want || strings.Count(nodeRed.Stdout(), "locked out") != 2 {
		t.Errorf("got %+v", taken)
	}

	// The broker keeps a lockout while Node-RED is stopped.
	nodeRed.Signal(os.Interrupt)
	nodeRed.Wait(nodeRedPatience)
	watcher.Publish(topic, bare("lockout", "D"), false)
	nodeRed = testserver.Start(t, command)
	if taken := webhook.await(t, 3); taken[2].Event.ID != "D" {
		t.Errorf("got %+v", taken)
	}
}

// nodeRedCommand runs the example flow, with the two settings that the docs tell a user to make.
func nodeRedCommand(t *testing.T, broker *testserver.Broker, notifyURL string) testserver.Command {
	host, port, _ := net.SplitHostPort(broker.Addr)
	flow := strings.NewReplacer(`"broker": "localhost"`, `"broker": "`+host+`"`, `"port": "1883"`, `"port": "`+port+`"`, `"value": ""`, `"value": "`+notifyURL+`"`).
		Replace(nodeRedRead(t, "../examples/node-red-lockouts.json"))
	if !strings.Contains(flow, `"`+port+`"`) || !strings.Contains(flow, notifyURL) {
		t.Fatal("the flow's broker or NOTIFY_URL is not where the test expects it")
	}
	dir := t.TempDir()
	nodeRedWrite(t, filepath.Join(dir, "flows.json"), flow)
	nodeRedWrite(t, filepath.Join(dir, "settings.js"), nodeRedRead(t, "testdata/node-red/settings.js"))
	return testserver.Command{
		Path: testserver.Program(t, "node", "nodejs"), Dir: dir, Env: []string{"no_proxy=127.0.0.1", "NO_PROXY=127.0.0.1"},
		Args: []string{nodeRedInstall(t), "--no-telemetry", "--userDir", dir, "--settings", filepath.Join(dir, "settings.js"), "flows.json"},
	}
}

// nodeRedInstall returns the path of Node-RED's main script, which is installed on first use.
func nodeRedInstall(t *testing.T) string {
	manifest := nodeRedRead(t, "testdata/node-red/package.json")
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	sum := sha256.Sum256([]byte(manifest))
	dir := filepath.Join(cache, fmt.Sprintf("modbus-collector-node-red-%x", sum[:4]))
	script := filepath.Join(dir, "node_modules", "node-red", "red.js")
	if _, err := os.Stat(script); err == nil {
		return script
	}
	// It is moved into place whole, so that an install that was cut short is never used.
	partial := fmt.Sprint(dir, "-", os.Getpid())
	defer os.RemoveAll(partial)
	if err := os.MkdirAll(partial, 0o755); err != nil {
		t.Fatal(err)
	}
	nodeRedWrite(t, filepath.Join(partial, "package.json"), manifest)
	install := exec.Command(testserver.Program(t, "npm", "npm"), "install", "--ignore-scripts", "--no-package-lock", "--no-audit", "--no-fund", "--no-update-notifier", "--omit=optional")
	install.Dir = partial
	if output, err := install.CombinedOutput(); err != nil {
		t.Fatalf("this test needs Node-RED from npm, and Node.js 18.5 or later: %v\n%s", err, output)
	}
	if err := os.Rename(partial, dir); err != nil {
		if _, missing := os.Stat(script); missing != nil { // unless another run got there first
			t.Fatal(err)
		}
	}
	return script
}

func nodeRedRead(t *testing.T, path string) string {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func nodeRedWrite(t *testing.T, path, content string) {
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}
