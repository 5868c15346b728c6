package store

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/internal/dev/testserver"
)

// record saves a recording for each of the events numbered from first to last, and then the events.
func (r *rig) record(kind string, first, last int) error {
	for n := first; n <= last; n++ {
		r.SaveRecording(event(n, kind), batch(n))
	}
	return r.commit(kind, first, last)
}

func (r *rig) hasRecording(n int) bool { return bytes.Equal(r.Recording(fmt.Sprint("e", n)), batch(n)) }

// killed returns a folder with the files as a kill -9 would leave them now.
func (r *rig) killed() string {
	dir := r.t.TempDir()
	for _, name := range []string{"collector.db", "collector.db-wal"} {
		content, err := os.ReadFile(filepath.Join(r.db.dir, name))
		must(r.t, err)
		must(r.t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	return dir
}

func TestARecordingIsOnDiskWithItsEvent(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.record("lockout", 1, 1))
	after := open(t, r.killed())
	e, found := after.Event("e1")
	equal(t, "the event and its recording", fmt.Sprint(e.Kind, found, after.hasRecording(1)), fmt.Sprint("lockout", true, true))
	for _, id := range []string{"", "e", "e11", `e1","x`, "%"} {
		if _, found := after.Event(id); found || after.Recording(id) != nil {
			t.Errorf("the id %q finds something", id)
		}
	}

	r.SaveRecording(e, batch(2))
	equal(t, "the completed recording, at once", string(r.Recording("e1")), string(batch(2)))
	equal(t, "and after a restart", string(r.reopen().Recording("e1")), string(batch(2)))
}

func TestFaultsDoNotPushOutTheRecordingsOfLockouts(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.record("lockout", 1, 205))
	must(t, r.record("fault", 206, 500))
	for n, want := range map[int]bool{5: false, 6: true, 205: true, 300: false, 301: true, 500: true} {
		equal(t, fmt.Sprint("recording ", n, " is kept"), r.hasRecording(n), want)
	}
}

func TestOnAFullDiskRecordingsGoBeforeEvents(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.record("lockout", 1, 30))
	must(t, r.record("fault", 31, 60))
	r.limitDisk(1)
	must(t, r.commit("lockout", 61, 160))
	equal(t, "the oldest fault's and the oldest lockout's are kept", fmt.Sprint(r.hasRecording(31), r.hasRecording(1)), "false true")

	r.SaveRecording(event(161, "lockout"), make([]byte, 1<<20))
	must(t, r.commit("lockout", 161, 161))
	equal(t, "events", r.reopen().Queue(MQTT).Len(), 161)
}

func TestADeadDiskHoldsTheNewestRecordings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, t.TempDir())
		r.exec("PRAGMA query_only = 1")
		const last = unsavedRecordingBytes/batchSize + 1
		_ = r.record("lockout", 1, last)
		_, found := r.Event("e2")
		equal(t, "in memory", fmt.Sprint(r.hasRecording(1), r.hasRecording(2), found), "false true true")
		r.exec("PRAGMA query_only = 0")
		time.Sleep(2 * saveRetry)
		equal(t, "on disk", open(t, r.killed()).hasRecording(last), true)
	})
}

func TestADamagedRecordingIsSetAside(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.record("lockout", 1, 2))
	r.exec("UPDATE recordings SET body = replace(body, 'h', 'x') WHERE event_id = 'e1'")
	for range 2 {
		equal(t, "the damaged one and its neighbour", fmt.Sprint(len(r.Recording("e1")), r.hasRecording(2)), "0 true")
	}
	equal(t, "reports", r.log.Count("a stored row is damaged"), 1)

	r.exec("DROP TABLE trend_blocks")
	r.Trends("boiler", epoch)
	equal(t, "files set aside, and the recording salvaged", fmt.Sprint(len(r.setAside()), r.hasRecording(2)), "1 true")
}

func TestAFaultStaysInTheLogWhileItHasARecording(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	r := open(t, t.TempDir())
	r.Configure(math.MaxInt64)
	must(t, r.record("fault", 1, 1))
	must(t, r.commit("fault", 2, 2))
	const enough = eventsKept * 11 / 10
	must(t, r.commit("burner_run", 3, enough))
	_, kept := r.Event("e2")
	_, keptRun := r.Event("e3")
	equal(t, "after many runs, the other fault and the first run are kept", fmt.Sprint(kept, keptRun), "true false")
	must(t, r.commit("burner_start", enough+1, 2*enough))
	_, recorded := r.Event("e1")
	_, other := r.Event("e2")
	equal(t, "the recorded fault and the other are kept", fmt.Sprint(recorded, other), "true false")
}
