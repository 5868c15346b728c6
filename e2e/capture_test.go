package e2e

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// tshark returns the fields of the packets that pass a filter. It runs with no setting changed.
func tshark(t *testing.T, file, filter string, fields ...string) []string {
	t.Helper()
	args := []string{"-n", "-r", file, "-Y", filter, "-T", "fields", "-E", "occurrence=f"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	command := exec.Command(testserver.Program(t, "tshark", "tshark"), args...)
	command.Env = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	out, err := command.Output()
	must(t, err)
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

// checkShownAsModbus expects sound packets, among them a reply that has a value in register 0.
func checkShownAsModbus(t *testing.T, file, value string) {
	t.Helper()
	rows := tshark(t, file, "tcp", "_ws.expert.message", "_ws.col.Protocol", "modbus.regnum16", "modbus.regval_uint16")
	if i := slices.IndexFunc(rows, func(row string) bool { return !strings.HasPrefix(row, "\tModbus/TCP\t") }); i >= 0 {
		t.Errorf("packet %d is not sound Modbus: %q", i+1, rows[i])
	}
	if !slices.Contains(rows, "\tModbus/TCP\t0\t"+value) {
		t.Errorf("no reply has %s in register 0: %q", value, rows)
	}
}

// replayed starts a replay, and a collector with the config that it prints.
func replayed(t *testing.T, file string) *site {
	player := newSite(t, "")
	p := testserver.Start(t, testserver.Command{Path: testserver.Binary(t), Dir: player.dir, Args: []string{"simulate", "--replay", file}})
	eventually(t, "the replay's config", func() bool { return strings.Contains(p.Stdout(), "address:") })
	player.write("collector.yaml", p.Stdout())
	return player.run()
}

func TestACaptureAloneShowsAsModbusAndReplays(t *testing.T) {
	t.Parallel()
	for _, scheme := range []string{"rtu", "rtuovertcp", "tcp"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			burner, _, buses := loneBurner(t, scheme, "")
			s := newSite(t, buses)
			file := filepath.Join(s.dir, "site.pcapng")
			p := s.start("capture", file, "--for", "1h")
			eventually(t, "traffic in the file", func() bool {
				info, err := os.Stat(file)
				return err == nil && info.Size() > 12_000
			})
			p.Signal(os.Interrupt)
			if exit := p.Wait(patience); exit != 0 || len(burner.Writes()) > 0 {
				t.Fatalf("exit %d, writes %v: %s", exit, burner.Writes(), p.Stderr())
			}
			if _, err := os.Stat(filepath.Join(s.dir, "data")); err == nil {
				t.Error("the capture has made data_dir")
			}
			checkShownAsModbus(t, file, "60")
			replayed(t, file).awaitValue("boiler", "phase", "60")
		})
	}
}

func TestACaptureOfADeviceThatSpeaksModbusTCPItself(t *testing.T) {
	t.Parallel()
	meter := still(simulator.Generic, 1)
	meter.Set(simulator.Holding, 0, 1234)
	_, endpoint := serve(t, "tcp", meter)
	s := newSite(t, "buses: [{name: lan, url: '"+endpoint.URL()+"', devices: [{name: meter, map: ./meter.yaml, address: 1}]}]\n")
	s.write("meter.yaml", "name: meter\npoll: {fast: 100ms}\npoints: [{name: count, address: 0, tier: fast}]\n")
	s.run().awaitValue("meter", "count", "1234")
	file := filepath.Join(s.dir, "site.pcapng")
	s.command(0, "capture", file, "--for", "3s", "--bus", "lan")
	checkShownAsModbus(t, file, "1234")
	replayed(t, file).awaitValue("meter", "count", "1234")

	for want, args := range map[string][]string{
		`did you mean "lan"`: {file, "--bus", "lam"}, "a time above 0": {file, "--for", "0s"}, "another kind of file": {"collector.yaml"},
	} {
		if said := s.command(2, append([]string{"capture"}, args...)...).Stderr(); !strings.Contains(said, want) {
			t.Errorf("capture %q says %q, want %q", args, said, want)
		}
	}
}

func TestACaptureOfABusThatIsOnlyListenedTo(t *testing.T) {
	t.Parallel()
	line, endpoint := serve(t, "rtuovertcp", still(simulator.LMV3, 1))
	s := newSite(t, "buses: [{url: '"+endpoint.URL()+"', listen_only: true, devices: [{name: boiler, map: lmv3, address: 1}]}]\n").run()
	go func() {
		for t.Context().Err() == nil {
			line.ReadAsOtherMaster(1, 3, 0, 2)
			time.Sleep(100 * time.Millisecond)
		}
	}()
	s.awaitValue("boiler", "phase", "60")
	file := filepath.Join(s.dir, "site.pcapng")
	s.command(0, "capture", file, "--for", "5s")
	checkShownAsModbus(t, file, "60")
	listener := replayed(t, file)
	listener.await("the phase", func() bool { return len(listener.samples("boiler", "phase")) > 0 })
}

func TestAnIncidentHasItsTrafficAndThatGivesTheLockoutAgain(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "rtu", "")
	page := freeAddress(t)
	s := newSite(t, buses+"http: {listen: '"+page+"'}\n").run()
	s.awaitMore("boiler", "phase", 20)
	burner.Lockout(7, 0)
	id := s.awaitEvent("boiler", "lockout", 1).ID
	var download []byte
	s.await("the incident's capture", func() bool {
		reply, err := http.Get("http://" + page + "/incidents/" + id + ".pcapng")
		must(t, err)
		defer reply.Body.Close()
		download, _ = io.ReadAll(reply.Body)
		return reply.StatusCode == http.StatusOK
	})
	s.write("page.pcapng", string(download))
	checkShownAsModbus(t, filepath.Join(s.dir, "page.pcapng"), "60")

	s.awaitMore("boiler", "phase", 5)
	s.stop(syscall.SIGTERM)
	s.command(0, "incidents", id, "--capture", "lockout.pcapng")
	again := replayed(t, filepath.Join(s.dir, "lockout.pcapng"))
	again.awaitEvent("boiler", "lockout", 1)
	if !strings.Contains(again.Stdout(), `"code":7,`) {
		t.Errorf("the replayed lockout has not code 7: %v", again.events("boiler", "lockout"))
	}
}
