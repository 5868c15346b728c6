package e2e

import (
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/simulator"
)

// The registers of remote control, on every LMV.
const (
	remoteMode      = 41
	remoteOperation = 43
	remoteOutput    = 45
)

func TestHistoryPrintsWhatTheBurnerKeeps(t *testing.T) {
	t.Parallel()
	lmv5, lmv3 := still(simulator.LMV5, 1), still(simulator.LMV3, 2)
	lmv5.Lockout(0x15, 2)
	lmv5.Reset()
	lmv5.Lockout(0x21, 0)
	lmv3.Lockout(7, 3)
	line, endpoint := serve(t, "rtu", lmv5, lmv3, still(simulator.LMV6, 3))
	s := newSite(t, "buses:\n"+bus("b", endpoint, "name: one, map: lmv5, address: 1", "name: two, map: lmv3, address: 2", "name: three, map: lmv6, address: 3"))
	table := s.command(0, "history", "one").Stdout()
	if newer, older := strings.Index(table, "0x21 safety loop open"), strings.Index(table, "0x15"); newer < 0 || older < newer {
		t.Errorf("want 0x21, then 0x15:\n%s", table)
	}
	if got := s.command(0, "history", "two", "--json").Stdout(); strings.Count(got, "\n") != 1 || !strings.Contains(got, `"code":7,`) ||
		!strings.Contains(got, `"diagnostic":3,`) || !strings.Contains(got, `"phase":60,`) || !strings.Contains(got, `"record":"lockout"`) {
		t.Errorf("want one lockout with code 7 and diagnostic 3, in phase 60:\n%s", got)
	}
	if said := s.command(1, "history", "three").Stderr(); !strings.Contains(said, "keeps no history") {
		t.Errorf("of an LMV6, it says: %s", said)
	}
	checkRules(t, line)
}

// checkWritten compares the writes that reached a burner, as addresses and words.
func checkWritten(t *testing.T, burner *simulator.Device, want ...[2]uint16) {
	t.Helper()
	var got [][2]uint16
	for _, w := range burner.Writes() {
		got = append(got, [2]uint16{w.Address, w.Words[0]})
	}
	if !slices.Equal(got, want) {
		t.Errorf("written: %v, want %v", got, want)
	}
}

var takenAndReturned = [][2]uint16{{remoteMode, 1}, {remoteOperation, 1}, {remoteOutput, 455}, {remoteMode, 0}}

func TestWriteAloneHoldsItsLeaseToTheEnd(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "rtu", ", writable: [{point: remote_output, max: 80}], lease: 5s")
	influx, config := startInflux(t)
	s := newSite(t, buses+config)
	s.command(1, "write", "boiler", "program_stop", "1")
	s.command(1, "write", "boiler", "remote_output", "81")
	checkWritten(t, burner)
	if said := s.command(0, "write", "boiler", "remote_output", "45.5").Stdout(); !strings.Contains(said, "done") {
		t.Errorf("it says: %s", said)
	}
	checkWritten(t, burner, takenAndReturned...)
	if writes := burner.Writes(); len(writes) == 4 && writes[3].Time.Sub(writes[2].Time) < 5*time.Second {
		t.Errorf("the lease ended early: %v", writes)
	}
	s.run().await("all four write events to be delivered by the next run", func() bool {
		return len(column[string](t, influx, "event", "result", "kind = 'write'")) == 4
	})
}

func TestWriteAloneReturnsTheBurnerWhenInterrupted(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGHUP} {
		burner, _, buses := loneBurner(t, "rtu", ", writable: [remote_output], lease: 10m")
		s := newSite(t, buses)
		s.Process = s.start("write", "boiler", "remote_output", "45.5")
		s.awaitLog("holds the lease", 1)
		s.stop(signal)
		checkWritten(t, burner, takenAndReturned...)
	}
}

func TestWriteThroughARunningCollector(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "rtu", ", writable: [{point: remote_output, max: 80}], lease: 5s")
	s := newSite(t, buses).run()
	s.awaitValue("boiler", "output", "63.4")
	s.command(1, "write", "boiler", "remote_output", "81")
	if said := s.command(0, "write", "boiler", "remote_output", "45.5").Stderr(); strings.Contains(said, "holds the lease") {
		t.Errorf("the running collector should hold the lease: %s", said)
	}
	s.awaitEvent("boiler", "write", 3)
	var got []string
	for _, e := range s.events("boiler", "write") {
		got = append(got, e.Source+": "+e.Result)
	}
	if want := []string{"command line: refused", "command line: done", "lease: done"}; !slices.Equal(got, want) {
		t.Errorf("events %q, want %q", got, want)
	}
	checkWritten(t, burner, takenAndReturned...)
}

func TestLeaseOutlivesAKill(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "rtu", ", writable: [remote_output], lease: 8s")
	s := newSite(t, buses).run()
	s.awaitValue("boiler", "output", "63.4")
	s.command(0, "write", "boiler", "remote_output", "45.5")
	s.Kill()
	s.run().await("the burner to be local", func() bool { return burner.Word(simulator.Holding, remoteMode) == 0 })
	checkWritten(t, burner, takenAndReturned...)
}
