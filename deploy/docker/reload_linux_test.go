package docker_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

func TestTheDocumentedReloadWorksWithoutDockerKill(t *testing.T) {
	documented := regexp.MustCompile("`docker compose exec collector collector (\\w+) 1`").FindStringSubmatch(read(t, "docs/docker.md"))
	if documented == nil {
		t.Fatal("docs/docker.md has no command that reloads")
	}
	binary, config := testserver.Binary(t), filepath.Join(t.TempDir(), "collector.yaml")
	text := "buses: [{url: 'tcp://" + testserver.FreeAddress(t) + "', devices: [{name: boiler, map: lmv5, address: 1}]}]\n"
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	reload := func(p *testserver.Process) (string, error) {
		output, err := exec.Command(binary, documented[1], strconv.Itoa(p.Pid())).CombinedOutput()
		return string(output), err
	}
	collector := testserver.Start(t, testserver.Command{Path: binary, Args: []string{"run", "-c", config}, Env: []string{"COLLECTOR_DATA_DIR=" + t.TempDir()}})
	testserver.Eventually(t, time.Minute, "the start", func() bool { return strings.Contains(collector.Stderr(), "collecting") })
	if output, err := reload(collector); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	testserver.Eventually(t, time.Minute, "the reload", func() bool { return strings.Contains(collector.Stderr(), "reloaded") })

	other := testserver.Start(t, testserver.Command{Path: "sleep", Args: []string{"60"}})
	if output, err := reload(other); err == nil || !strings.Contains(output, "no signal was sent") {
		t.Errorf("for another program: %v: %s", err, output)
	}
}
