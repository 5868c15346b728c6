package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// The expected values follow systemd.exec(5), "EnvironmentFile=".
func TestSecretsAreReadAsSystemdReadsThem(t *testing.T) {
	got := parseSecrets("\ufeffFIRST=1\r\n#OFF=1\n; OFF=2\nno assignment\n" + `  PLAIN = a b#c$D"e"  ` + "\n" +
		`SINGLE='a\b $c'` + "\n" + `DOUBLE="a\"b\\c\d\$"` + "\nJOINED=a\\\nb\nEMPTY=\nLINES=\"a\nB=b\"\nexport TOKEN=x==")
	want := map[string]string{
		"FIRST": "1", "PLAIN": `a b#c$D"e"`, "SINGLE": `a\b $c`, "DOUBLE": `a"b\c\d$`, "JOINED": "ab", "EMPTY": "",
		"LINES": "a\nB=b", "TOKEN": "x==",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

const withSecrets = `buses: [{url: "tcp://127.0.0.1", devices: [{name: a, map: lmv5, address: 1}]}]
mqtt: {url: "tcp://127.0.0.1", username: "${TEST_USER}", password: "${TEST_PASSWORD}"}
`

func TestTheSecretsFileBesideTheConfigGivesWayToTheEnvironment(t *testing.T) {
	dir := t.TempDir()
	secrets := "TEST_USER=file\nTEST_PASSWORD=file\nCOLLECTOR_SITE=north\n"
	if err := os.WriteFile(filepath.Join(dir, "secrets.env"), []byte(secrets), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TEST_USER", "process")
	c, err := load(t, dir, withSecrets, Whole)
	if err != nil {
		t.Fatal(err)
	}
	if got := c.Site + " " + c.MQTT.Username + " " + c.MQTT.Password; got != "north process file" {
		t.Errorf("got %q", got)
	}
}

func TestAnUnreadableSecretsFileMattersOnlyIfItIsNeeded(t *testing.T) {
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "secrets.env"), 0o700); err != nil { // not even root can read that
		t.Fatal(err)
	}
	if _, err := load(t, dir, withSecrets, Whole); err == nil || !strings.Contains(err.Error(), "the service's user") {
		t.Errorf("got %v", err)
	}
	if _, err := load(t, dir, withSecrets, BusesOnly); err != nil {
		t.Error(err)
	}
}

func TestTheHeartbeatRequiresOnlyWhatIsThere(t *testing.T) {
	t.Setenv("TEST_USER", "u")
	t.Setenv("TEST_PASSWORD", "p")
	for requires, want := range map[string]string{"[mqtt, store]": "", "[influxdb]": "no `influxdb` section", "[mqt]": "is no output"} {
		_, err := load(t, t.TempDir(), withSecrets+`heartbeat: {url: "http://127.0.0.1/x", requires: `+requires+"}", Whole)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", requires, err, want)
		}
	}
}
