//go:build ntfy

package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"modbus-collector/internal/dev/testserver"
)

const ntfyPassword = "s3cr3t-login"

// ntfyServer is the real one, which `make test-ntfy` installs. Only the user plant may use its topics.
type ntfyServer struct {
	*testserver.Process
	t                     *testing.T
	program, config, addr string
}

type ntfyMessage struct {
	Title, Message string
	Priority       int
	Actions        []struct{ Action, Label, URL, Method, Body string }
}

func startNtfy(t *testing.T, settings string) *ntfyServer {
	dir := t.TempDir()
	n := &ntfyServer{t: t, program: os.Getenv("NTFY"), config: filepath.Join(dir, "server.yml"), addr: freeAddress(t)}
	if n.program == "" {
		t.Fatal("NTFY must name the program; run make test-ntfy")
	}
	must(t, os.WriteFile(n.config, fmt.Appendf(nil, `listen-http: %q
cache-file: %q
auth-file: %q
auth-default-access: deny-all
visitor-request-limit-burst: 100000
%s`, n.addr, filepath.Join(dir, "cache.db"), filepath.Join(dir, "users.db"), settings), 0o600))
	n.start()
	n.admin("user", "add", "plant")
	n.admin("access", "plant", "north*", "read-write")
	return n
}

func (n *ntfyServer) start() {
	n.Process = testserver.Start(n.t, testserver.Command{Path: n.program, Args: []string{"serve", "--config", n.config}})
	eventually(n.t, "ntfy to answer", func() bool {
		response, err := http.Get("http://" + n.addr + "/v1/health")
		return err == nil && response.Body.Close() == nil
	})
}

func (n *ntfyServer) admin(command string, args ...string) {
	n.t.Helper()
	cmd := exec.Command(n.program, append([]string{command, "--config", n.config}, args...)...)
	cmd.Env = append(os.Environ(), "NTFY_PASSWORD="+ntfyPassword)
	if said, err := cmd.CombinedOutput(); err != nil {
		n.t.Fatalf("ntfy %s %s: %v\n%s", command, args, err, said)
	}
}

func (n *ntfyServer) url(topic string) string {
	return "http://plant:" + ntfyPassword + "@" + n.addr + "/" + topic
}

// await returns the last message of the topic north, once they have these titles.
func (n *ntfyServer) await(titles ...string) (last ntfyMessage) {
	n.t.Helper()
	var got []string
	eventually(n.t, fmt.Sprint(titles), func() bool {
		response, err := http.Get(n.url("north") + "/json?poll=1")
		must(n.t, err)
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		if strings.Contains(string(body), ntfyPassword) {
			n.t.Fatalf("a message has the password: %s", body)
		}
		got = nil
		for line := range strings.Lines(string(body)) {
			last = ntfyMessage{}
			must(n.t, json.Unmarshal([]byte(line), &last))
			got = append(got, strings.TrimPrefix(last.Title, "Schule Süd: "))
		}
		return len(got) >= len(titles)
	})
	if fmt.Sprintf("%q", got) != fmt.Sprintf("%q", titles) {
		n.t.Fatalf("the topic has %q, want %q", got, titles)
	}
	return last
}

// press does what the phone's app does: the button's own request, with no login.
func (n *ntfyServer) press(m ntfyMessage, label string) {
	n.t.Helper()
	for _, button := range m.Actions {
		if button.Action == "http" && button.Label == label {
			request, err := http.NewRequest(button.Method, button.URL, strings.NewReader(button.Body))
			must(n.t, err)
			response, err := http.DefaultClient.Do(request)
			must(n.t, err)
			must(n.t, response.Body.Close())
			if response.StatusCode != http.StatusOK {
				n.t.Fatalf("the press got %s", response.Status)
			}
			return
		}
	}
	n.t.Fatalf("there is no button %q in %+v", label, m)
}

func TestNtfyMessagesAndButtons(t *testing.T) {
	t.Parallel()
	ntfy := startNtfy(t, "")
	burner, _, config := loneBurner(t, "tcp", "")
	s := newSite(t, config+fmt.Sprintf("\ntitle: Schule Süd\nnotify: [{name: on-call, ntfy: %q, buttons: true}]\n", ntfy.url("north")))
	if said := s.command(1, "notify", "--test").Stdout(); !strings.Contains(said, "ntfy access everyone TOPIC-ack write-only") {
		t.Errorf("a phone may not press yet, but the test says %s", said)
	}
	ntfy.admin("access", "everyone", "north-ack", "write-only")
	s.command(0, "notify", "--test")

	s.run().awaitMore("boiler", "lockout_count", 1)
	burner.Lockout(7, 0)
	told := []string{"test message", "test message", "boiler locked out"}
	first := ntfy.await(told...)
	if first.Priority != 5 || !strings.Contains(first.Message, "flame lost") {
		t.Errorf("the lockout came as %+v", first)
	}
	ntfy.press(first, "Acknowledge")
	told = append(told, "on-call has acknowledged: boiler locked out")
	ntfy.await(told...)
	burner.Reset()
	told = append(told, "boiler was reset")
	ntfy.await(told...)
	burner.Lockout(2, 0)
	told = append(told, "boiler locked out")
	second := ntfy.await(told...)

	// The stream breaks. The first lockout's buttons do nothing to the second.
	ntfy.Signal(syscall.SIGTERM)
	s.awaitLog("the buttons in messages do not work", 1)
	ntfy.start()
	ntfy.press(first, "Acknowledge")
	ntfy.press(first, "Silence 1 h")
	ntfy.press(second, "Silence 1 h")
	s.awaitEvent("boiler", "silenced", 1)
	if acknowledged, silenced := s.events("boiler", "acknowledged"), s.events("boiler", "silenced"); len(acknowledged) != 1 || len(silenced) != 1 {
		t.Errorf("%d acknowledgements and %d silences, want one of each", len(acknowledged), len(silenced))
	}
	s.command(0, "silence", "boiler", "--end")
	told = append(told, "boiler locked out")
	ntfy.await(told...)

	// After a restart, ntfy repeats all presses. Only the one that came meanwhile counts.
	s.stop(syscall.SIGTERM)
	ntfy.press(second, "Acknowledge")
	s.run()
	ntfy.await(append(told, "on-call has acknowledged: boiler locked out")...)
	if silenced := s.events("boiler", "silenced"); len(silenced) > 0 || strings.Contains(s.Stderr(), ntfyPassword) {
		t.Errorf("an old press has silenced again, or the password is logged: %+v\n%s", silenced, s.Stderr())
	}
}

func TestNtfysDailyQuota(t *testing.T) {
	t.Parallel()
	ntfy := startNtfy(t, "visitor-message-daily-limit: 1")
	_, _, config := loneBurner(t, "tcp", "")
	s := newSite(t, config+fmt.Sprintf("\nnotify: [{ntfy: %q}]\n", ntfy.url("north")))
	s.command(0, "notify", "--test")
	if said := s.command(1, "notify", "--test").Stdout(); !strings.Contains(said, "starts again at 00:00 UTC") {
		t.Errorf("the quota is used up, but the test says %s", said)
	}
}

func TestNtfyLoginIsCheckedWithoutAMessage(t *testing.T) {
	t.Parallel()
	n := startNtfy(t, "")
	n.admin("access", "plant", "reads", "read-only")
	n.admin("access", "plant", "writes", "write-only")
	_, _, buses := loneBurner(t, "tcp", "")
	entry := func(name, password, topic string) string {
		return fmt.Sprintf("  - {name: %s, ntfy: \"http://plant:%s@%s/%s\"}\n", name, password, n.addr, topic)
	}
	newSite(t, buses+"notify:\n"+entry("right", ntfyPassword, "north")+entry("wrong", "mistyped", "north2")+
		entry("reader", ntfyPassword, "reads")+entry("writer", ntfyPassword, "writes"),
	).checkConnect(1, "ok    notify right ... may publish", "FAIL  notify wrong ... 401", "FAIL  notify reader ... 403",
		"ok    notify writer ... may publish")
	response, err := http.Get(fmt.Sprintf("http://plant:%s@%s/north/json?poll=1", ntfyPassword, n.addr))
	must(t, err)
	defer response.Body.Close()
	if messages, _ := io.ReadAll(response.Body); len(messages) > 0 {
		t.Errorf("the topic has: %s", messages)
	}
}
