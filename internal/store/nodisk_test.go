package store

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

// blockedFolder returns a folder that cannot be made until unblock is called, even by root.
// Then it holds the given store, if any.
func blockedFolder(t *testing.T, file []byte) (dir string, unblock func()) {
	dir = filepath.Join(t.TempDir(), "data")
	must(t, os.WriteFile(dir, nil, 0o600))
	return dir, func() {
		synctest.Wait()
		must(t, os.Remove(dir))
		if file != nil {
			must(t, os.Rename(folderWith(t, file), dir))
		}
		time.Sleep(saveRetry + time.Second)
	}
}

func TestWithoutAFolderEventsGoOutAndReachTheDiskLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, unblock := blockedFolder(t, nil)
		r := open(t, dir)
		equal(t, "the commit fails", r.commit("lockout", 1, 2) != nil, true)
		equal(t, "announced, queued and logged", fmt.Sprint(r.announcements(), ", ", r.pending(MQTT, 9), ", ", len(r.storedBodies())),
			"e1 e2, e1 e2, 2")
		r.Queue(MQTT).Ack(1)
		time.Sleep(150 * time.Minute)
		equal(t, "reports in two and a half hours", r.log.Count("the store cannot be written"), 3)
		equal(t, "a problem and its check", r.Problem() != "" && r.Check() != "", true)
		unblock()
		equal(t, "the problem afterwards", r.Problem(), "")
		equal(t, "reports of the return", r.log.Count("can be written again"), 1)
		r = r.reopen()
		equal(t, "after a restart", fmt.Sprintf("%s, %s, %s", r.pending(MQTT, 9), r.pending(InfluxDB, 9), r.Load("boiler")), "e2, e1 e2, state 2")
	})
}

func TestAStoreThatTurnsUpLaterLosesNoEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old := open(t, t.TempDir())
		must(t, old.commit("lockout", 1, 3))
		must(t, <-old.Commit("other", []byte("other's state"), nil))
		old.Queue(MQTT).Ack(2)
		old.fill(1, 2)
		old.close()
		file, err := os.ReadFile(old.db.path())
		must(t, err)

		dir, unblock := blockedFolder(t, file)
		r := open(t, dir)
		_ = r.commit("lockout", 11, 14)
		r.Queue(MQTT).Ack(3)
		unblock()
		must(t, r.commit("lockout", 15, 15))
		for _, when := range []string{"at once", "after a restart"} {
			equal(t, "MQTT's queue "+when, r.pending(MQTT, 9), "e14 e3 e15")
			equal(t, "events "+when, len(r.storedBodies()), 8)
			equal(t, "states "+when, fmt.Sprintf("%s, %s", r.Load("boiler"), r.Load("other")), "state 15, other's state")
			r.checkBacklog(2, 0)
			r = r.reopen()
		}
	})
}

func TestADeletedFolderIsMadeAgain(t *testing.T) {
	r := open(t, filepath.Join(t.TempDir(), "data"))
	must(t, r.commit("lockout", 1, 2))
	r.Queue(MQTT).Ack(1)
	must(t, r.Flush())
	must(t, os.RemoveAll(r.db.dir))
	must(t, r.commit("lockout", 3, 3))
	r = r.reopen()
	equal(t, "events and the queue", fmt.Sprint(len(r.storedBodies()), " ", r.pending(MQTT, 9)), "3 e2 e3")
}

func TestAFileThatKeepsFailingIsOpenedAnew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, t.TempDir())
		must(t, r.commit("lockout", 1, 2))
		r.Queue(MQTT).Ack(1)
		must(t, r.Flush())
		r.failDisk()
		_ = r.commit("lockout", 3, 3)
		time.Sleep(reopenEvery + 2*saveRetry)
		equal(t, "the problem", r.Problem(), "")
		r = r.reopen()
		equal(t, "events and the queue's length", fmt.Sprint(len(r.storedBodies()), r.Queue(MQTT).Len()), "3 2")
	})
}

func TestAMigrationKeepsACopyOfTheOldStore(t *testing.T) {
	for _, format := range []int{1, 2} {
		file, err := os.ReadFile(fmt.Sprintf("testdata/format-%d.db", format))
		must(t, err)
		r := open(t, folderWith(t, file))
		name := fmt.Sprintf("collector-format%d.db", format)
		equal(t, "log lines that name the copy", r.log.Count(name), 1)
		kept, err := os.ReadFile(filepath.Join(r.db.dir, name))
		must(t, err)
		equal(t, "the copy's format", bytes.Equal(kept[60:64], file[60:64]), true)
		equal(t, "the copy's events", fmt.Sprint(open(t, folderWith(t, kept)).storedBodies()), fmt.Sprint(r.storedBodies()))
		equal(t, "log lines at the next start", r.reopen().log.Count("\n"), 0)
	}
}
