package e2e

import (
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// servedBurner runs a collector that serves an LMV2/3 called boiler.
func servedBurner(t *testing.T, settings string) (s *site, burner *simulator.Device, config, port string) {
	burner, _, config = loneBurner(t, "rtu", settings)
	address := freeAddress(t)
	_, port, _ = net.SplitHostPort(address)
	config = strings.Replace(config, "devices:", fmt.Sprintf("serve: {listen: %q}, devices:", address), 1)
	s = newSite(t, config).run()
	s.awaitValue("boiler", "output", "63.4")
	return s, burner, config, port
}

func TestServesMbpollAlsoAfterAReload(t *testing.T) {
	t.Parallel()
	s, _, config, port := servedBurner(t, "")
	mbpoll := func(args ...string) string {
		p := testserver.Start(t, testserver.Command{
			Path: testserver.Program(t, "mbpoll", "mbpoll"),
			Args: append([]string{"-1", "-0", "-o", "10", "-p", port}, append(args, "127.0.0.1")...),
		})
		p.Wait(time.Minute)
		return strings.Join(strings.Fields(p.Stdout()+p.Stderr()), " ")
	}
	for want, args := range map[string][]string{
		"[10]: 634": {"-r", "10"}, "[21]: 81234": {"-r", "21", "-t", "3:int"}, "Illegal data address": {"-r", "300"},
		"Gateway path unavailable": {"-a", "9"},
	} {
		if got := mbpoll(args...); !strings.Contains(got, want) {
			t.Errorf("mbpoll %v printed %s, want %s", args, got, want)
		}
	}
	if text := s.command(0, "plan").Stdout(); !strings.Contains(text, "Served as Modbus TCP on 127.0.0.1:"+port) {
		t.Errorf("the plan is %s", text)
	}
	s.configure(strings.Replace(config, "name: boiler", "name: renamed", 1))
	s.Signal(syscall.SIGHUP)
	s.awaitValue("renamed", "output", "63.4")
	if got := mbpoll("-r", "10"); !strings.Contains(got, "[10]: 634") {
		t.Errorf("after a reload mbpoll printed %s", got)
	}
}

func TestTheBurnerReturnsToLocalWhenPymodbusDies(t *testing.T) {
	t.Parallel()
	s, burner, _, port := servedBurner(t, ", lease: 8s, writable: [remote_mode, remote_operation, remote_output]")
	script, err := filepath.Abs("testdata/pymodbus/controller.py")
	must(t, err)
	controller := testserver.Start(t, testserver.Command{
		Path: testserver.Python(t, "pymodbus"), Args: []string{script, port},
	})
	s.await("reads for longer than a lease", func() bool { return strings.Count(controller.Stdout(), "phase: [60]") > 50 })
	if got := burner.Get(simulator.Holding, 41, 5); got[0] != 1 || got[2] != 1 || got[4] != 555 ||
		!strings.Contains(controller.Stdout(), "not listed: 2") {
		t.Errorf("the burner holds %v, and the controller printed %.200s", got, controller.Stdout())
	}
	controller.Kill()
	s.await("local mode", func() bool { return burner.Word(simulator.Holding, 41) == 0 })
}

func TestPymodbusStartsAndStopsAnLMV5WithBlocks(t *testing.T) {
	t.Parallel()
	burner := still(simulator.LMV5, 1)
	_, endpoint := serve(t, "rtu", burner)
	address := freeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	config := "buses:\n" + bus("b", endpoint, "name: boiler, map: lmv5, address: 1, "+
		"writable: [remote_mode, remote_operation, remote_temperature, {point: remote_output, min: 20, max: 80}]")
	s := newSite(t, strings.Replace(config, "devices:", fmt.Sprintf("serve: {listen: %q}, devices:", address), 1)).run()
	s.awaitValue("boiler", "phase", "60")
	script, err := filepath.Abs("testdata/pymodbus/blocks.py")
	must(t, err)
	controller := testserver.Start(t, testserver.Command{
		Path: testserver.Python(t, "pymodbus"), Args: []string{script, port},
	})
	controller.Wait(2 * time.Minute)
	t.Log(controller.Stderr())
	want := "43 [1, 70, 500]: ok\n41 [1]: ok\n45 [600]: ok\n45 [0]: 3\n43 [2, 70, 0]: ok\n" +
		"too many: 3\nholds: [2, 70, 600]\n"
	if got := controller.Stdout(); got != want {
		t.Errorf("the controller printed\n%swant\n%s", got, want)
	}
	if got := burner.Get(simulator.Holding, 41, 3); got[0] != 1 || got[2] != 2 {
		t.Errorf("41 to 43 hold %v, want remote and off", got)
	}
}

func TestASecondCollectorReadsThroughTheFirst(t *testing.T) {
	t.Parallel()
	_, burner, _, port := servedBurner(t, "")
	second := newSite(t, "buses: [{url: \"tcp://127.0.0.1:"+port+
		"\", timeout: 15s, devices: [{name: far, map: lmv3, address: 1}]}]\n").run()
	second.awaitValue("far", "startup_count", "81234")
	burner.Lockout(7, 0)
	second.awaitEvent("far", "lockout", 1)
	burner.SetDead(true)
	second.awaitLog("exception 11", 1)
}
