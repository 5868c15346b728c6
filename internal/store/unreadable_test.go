package store

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// failDisk makes reads and writes fail, until mendDisk.
func (r *rig) failDisk() {
	r.db.Lock()
	defer r.db.Unlock()
	r.db.close()
}

func (r *rig) mendDisk() {
	r.db.Lock()
	defer r.db.Unlock()
	must(r.t, r.db.open())
}

func TestAnAckSkipsNoEventThatCouldNotBeRead(t *testing.T) {
	for _, savedBeforeTheAck := range []bool{false, true} {
		t.Run(fmt.Sprint("saved before the ack: ", savedBeforeTheAck), func(t *testing.T) {
			r := open(t, t.TempDir())
			must(t, r.commit("lockout", 1, 1))
			r.failDisk()
			if r.commit("offline", 2, 3) == nil {
				t.Fatal("the disk has not failed")
			}
			equal(t, "pending on a dead disk", r.pending(MQTT, 1), "e2")
			want := "e1 e3"
			if savedBeforeTheAck {
				r.mendDisk()
				must(t, r.save())
				r.Queue(MQTT).Ack(2)
				want = "e1 e2 e3" // a repeat has the same id
			} else {
				r.Queue(MQTT).Ack(2)
				equal(t, "pending and waiting after the ack", fmt.Sprint(r.pending(MQTT, 9), " ", r.Queue(MQTT).Len()), "e3 2")
				r.mendDisk()
			}
			equal(t, "with the disk back", r.pending(MQTT, 9), want)
			r = r.reopen()
			equal(t, "after a restart", r.pending(MQTT, 9)+", "+r.pending(InfluxDB, 9), want+", e1 e2 e3")
		})
	}
}

func TestAnAckSkipsNoEventBehindADamagedRowThatCannotBeDeleted(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("lockout", 1, 3))
	r.exec("UPDATE events SET checksum = 0 WHERE sequence = 2; PRAGMA query_only = 1")
	_ = r.commit("offline", 4, 4)
	equal(t, "pending", r.pending(MQTT, 9), "e1 e4")
	r.Queue(MQTT).Ack(4)
	r.exec("PRAGMA query_only = 0")
	equal(t, "with the disk back", r.pending(MQTT, 9), "e3")
}

func TestAQueueIsCountedAgainOnceTheDiskCanBeRead(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("lockout", 1, 2))
	equal(t, "pending", r.pending(MQTT, 9), "e1 e2")
	r.failDisk()
	r.Queue(MQTT).Ack(2)
	r.mendDisk()
	equal(t, "pending and waiting", fmt.Sprintf("%q %d", r.pending(MQTT, 9), r.Queue(MQTT).Len()), `"" 0`)
}

// A sequence number that is used twice would count as delivered already.
func TestANewEventIsDeliveredThoughTheAcknowledgedOnesAreLost(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("fault", 1, 3))
	r.Queue(MQTT).Ack(3)
	r.exec("DELETE FROM events WHERE sequence > 1")
	r = r.reopen()
	must(t, r.commit("lockout", 4, 4))
	equal(t, "pending", r.pending(MQTT, 9), "e4")
}

// No test can cut the power. In WAL mode, only FULL makes SQLite sync its log at each commit.
func TestEachCommitIsSynced(t *testing.T) {
	r := open(t, t.TempDir())
	for range 2 {
		var mode string
		var synchronous int
		r.db.Lock()
		must(t, oneRow(r.db.conn, "SELECT * FROM pragma_journal_mode, pragma_synchronous", &mode, &synchronous))
		r.db.Unlock()
		equal(t, "journal mode and synchronous (2 is FULL)", fmt.Sprint(mode, " ", synchronous), "wal 2")
		r = r.reopen()
	}
}

// A failing card first refuses a write, and then turns out to be damaged.
func TestAnEventHeldInMemoryStaysQueuedWhenTheFileIsReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, t.TempDir())
		r.exec("PRAGMA query_only = 1")
		_ = r.commit("lockout", 1, 1)
		r.exec("PRAGMA query_only = 0; DROP TABLE events")
		time.Sleep(2 * saveRetry)
		equal(t, "files set aside", len(r.setAside()), 1)
		equal(t, "waiting and pending", fmt.Sprint(r.Queue(MQTT).Len(), " ", r.pending(MQTT, 9)), "1 e1")
	})
}
