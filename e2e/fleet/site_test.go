//go:build fleet && linux

// Package fleet runs many real collectors into real clusters, and measures a site's traffic.
// See make test-fleet, make fleet and make traffic.
package fleet

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// patience bounds waits that take some seconds on an idle machine.
const patience = 3 * time.Minute

// site is a collector with its simulated plant and its links.
type site struct {
	*testserver.Process
	name           string
	burner         *simulator.Device
	mqtt, database *link
}

func newSite(t *testing.T, name string) *site {
	return &site{name: name, mqtt: newLink(t), database: newLink(t)}
}

// run takes a config that lacks only the site's name and its bus, and the bus's devices.
func (s *site) run(t *testing.T, binary, config string, line *simulator.Line, devices string, flags ...string) {
	endpoint, err := line.ListenRTUOverTCP("127.0.0.1:0")
	must(t, err)
	t.Cleanup(endpoint.Close)
	dir, err := os.MkdirTemp("", "site") // t.TempDir would leave no room for the path of the control socket
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	config = fmt.Sprintf("site: %s\n%s\nbuses: [{name: line, url: %q, baud: 19200, parity: even, devices: [%s]}]\n",
		s.name, config, endpoint.URL(), devices)
	must(t, os.WriteFile(filepath.Join(dir, "collector.yaml"), []byte(config), 0o600))
	s.Process = testserver.Start(t, testserver.Command{
		Path: binary, Args: append([]string{"run", "-c", "collector.yaml"}, flags...), Dir: dir,
	})
}

// setting reads a variable of the environment.
func setting[T int | time.Duration](t *testing.T, name, otherwise string, parse func(string) (T, error)) T {
	value, err := parse(cmp.Or(os.Getenv(name), otherwise))
	if err != nil || value <= 0 {
		t.Fatalf("%s=%s: expected a value such as %s", name, os.Getenv(name), otherwise)
	}
	return value
}

// usage returns a process's CPU time so far, and its peak memory.
func usage(t *testing.T, pid int) (cpu time.Duration, peakMiB float64) {
	const tick = 10 * time.Millisecond
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	must(t, err)
	for _, field := range strings.Fields(string(stat))[13:15] { // user and system
		ticks, err := strconv.Atoi(field)
		must(t, err)
		cpu += time.Duration(ticks) * tick
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	must(t, err)
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(peak, &peakMiB)
	must(t, err)
	return cpu, peakMiB / 1024
}

// await asks seldom, since the questions are costly. A long run goes on after a failure, to give its other results.
func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	began := time.Now()
	for !done() {
		if time.Since(began) > patience {
			t.Errorf("waited %s in vain for %s", patience, what)
			return
		}
		time.Sleep(400*time.Millisecond + time.Since(began)/20)
	}
	t.Logf("%5.1f s for %s", time.Since(began).Seconds(), what)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
