package e2e

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

func (s *site) lockOutAndReset(burner *simulator.Device, code uint16) {
	s.t.Helper()
	before := len(s.events("boiler", "lockout"))
	burner.Lockout(code, 0)
	s.awaitEvent("boiler", "lockout", before+1)
	burner.Reset()
	s.awaitValue("boiler", "lockout", "false")
}

func (s *site) loseStore() {
	s.t.Helper()
	s.Signal(syscall.SIGKILL)
	s.Wait(patience)
	must(s.t, os.RemoveAll(filepath.Join(s.dir, "data")))
}

func TestAfterARestoreCountsGoOnAndInfluxDBHasEachLockoutOnce(t *testing.T) {
	t.Parallel()
	influx, toInflux := startInflux(t)
	burner, _, buses := loneBurner(t, "tcp", "")
	burner.Lockout(3, 0)
	burner.Reset()
	s := newSite(t, buses+toInflux+"backup: {to: ./daily}\n").run()
	written := func(kind string) string {
		return fmt.Sprint(slices.Sorted(maps.Values(column[float64](t, influx, "event", "code", "kind = '"+kind+"'"))))
	}
	s.awaitEvent("boiler", "history", 1)
	s.lockOutAndReset(burner, 4)
	s.awaitLog("the store is backed up", 1)
	s.command(0, "backup", "yesterday.db")
	s.lockOutAndReset(burner, 7)
	s.await("the lockouts in InfluxDB", func() bool { return written("lockout") == "[4 7]" })
	oldRecords := written("history")
	if p := s.command(1, "restore", "yesterday.db"); !strings.Contains(p.Stderr(), "stop it first") {
		t.Errorf("a restore beside a running collector: %s", p.Stderr())
	}
	s.loseStore()
	burner.Lockout(7, 1)
	burner.Reset()

	s.command(0, "restore", "yesterday.db")
	s.run().awaitEvent("boiler", "lockout", 2)
	s.awaitValue("boiler", "lockout_count", "3")
	s.stop(os.Interrupt)
	if got := written("lockout"); got != "[4 7 7]" {
		t.Errorf("after the restore, InfluxDB has the lockouts %s, want [4 7 7]", got)
	}

	must(t, os.RemoveAll(filepath.Join(s.dir, "data")))
	s.run().awaitEvent("boiler", "history", 4)
	s.stop(os.Interrupt)
	if got := written("history"); got != oldRecords {
		t.Errorf("with no backup, InfluxDB has the old records %s, want %s as before", got, oldRecords)
	}
}

func TestWithNoBackupAnOldRecordGetsItsIDAndTimeAgain(t *testing.T) {
	t.Parallel()
	burner := still(simulator.LMV5, 1)
	for range 3 {
		burner.Lockout(0x21, 0)
		burner.Reset()
	}
	time.Sleep(2 * time.Second) // a record of this very second may be from a clock that is ahead
	_, endpoint := serve(t, "tcp", burner)
	s := newSite(t, "buses:\n"+bus("b", endpoint, "name: boiler, map: lmv5, address: 1"))
	records := func() map[string]time.Time {
		s.run().awaitEvent("boiler", "history", 3)
		times := map[string]time.Time{}
		for _, e := range s.events("boiler", "history")[:3] {
			times[e.ID] = e.Time
		}
		s.loseStore()
		return times
	}
	first := records()
	if diff := cmp.Diff(first, records()); diff != "" || len(first) != 3 {
		t.Errorf("%d ids; the records (-first +second):\n%s", len(first), diff)
	}
}

func TestALockoutIsToldWithNoDisk(t *testing.T) {
	t.Parallel()
	format1, err := os.ReadFile("../internal/store/testdata/format-1.db")
	must(t, err)
	for name, file := range map[string][]byte{"a format 1 store": format1, "no store": nil} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			burner, _, buses := loneBurner(t, "tcp", "")
			burner.Lockout(7, 0)
			phone := newHookServer(t)
			s := newSite(t, buses+fmt.Sprintf("notify: [{webhook: %q}]\n", phone.URL))
			if file != nil {
				must(t, os.Mkdir(filepath.Join(s.dir, "data"), 0o700))
				s.write("data/collector.db", string(file))
			}
			// The limit would hold for the files that take its output too, so that goes through a pipe.
			s.Process = testserver.Start(t, testserver.Command{Path: "sh", Dir: s.dir, Args: []string{
				"-c", `mkfifo log; cat log >&2 & ulimit -f 0; exec "$0" run >log 2>&1`, s.binary,
			}})
			s.awaitLog("the store cannot be written", 1)
			s.await("the message", func() bool {
				phone.mu.Lock()
				defer phone.mu.Unlock()
				return slices.ContainsFunc(phone.messages, func(m hookMessage) bool { return m.Event.Event == "lockout" })
			})
			s.Signal(syscall.SIGTERM)
			s.Wait(patience)
			if file != nil {
				s.run().awaitLog("migrated", 1)
				s.stop(os.Interrupt)
				if listed := s.command(0, "incidents").Stdout(); !strings.Contains(listed, "OOPDBP3FZ6DAGEWJ") {
					t.Errorf("the old lockout is not among the incidents:\n%s", listed)
				}
			}
		})
	}
}
