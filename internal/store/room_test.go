package store

import (
	"bytes"
	"fmt"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestAtTheCapTheOldestSamplesGoFirstAndEventsLast(t *testing.T) {
	const limit = 50 * batchSize
	r := open(t, t.TempDir())
	r.Configure(limit, InfluxDB)
	must(t, r.commit("lockout", 1, 1))
	r.fill(1, 120)
	if kept := r.checkNewestKept(120); kept < 45 || kept > 50 {
		t.Errorf("%d batches kept, where 50 fit", kept)
	}
	equal(t, "warnings", r.log.Count("being dropped"), 1)

	const fit = limit / typicalEventSize
	must(t, r.commit("fault", 2, fit))
	equal(t, "batches beside a full load of events", r.checkNewestKept(120), 0)
	equal(t, "events dropped", r.Queue(InfluxDB).Dropped(), 0)

	must(t, r.commit("fault", fit+1, fit+5))
	equal(t, "events held and dropped", fmt.Sprint(r.Queue(InfluxDB).Len(), r.Queue(InfluxDB).Dropped()), fmt.Sprint(fit, 5))
	equal(t, "the oldest event", r.pending(InfluxDB, 1), "e6")
}

// limitDisk lets the file grow to so many blocks of 4 KB.
func (r *rig) limitDisk(blocks int) {
	r.exec(fmt.Sprint("PRAGMA max_page_count = ", blocks*4096/pageSize))
}

func TestOnAFullDiskTheOldestSamplesGoFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, t.TempDir())
		r.limitDisk(40)
		must(t, r.commit("lockout", 1, 1))
		r.fill(1, 200)
		before := r.checkNewestKept(200)
		if before < 100 || before == 200 {
			t.Errorf("%d batches kept, where about 130 fit", before)
		}
		must(t, r.commit("fault", 2, 500))
		if after := r.checkNewestKept(200); after >= before {
			t.Errorf("no samples made way for the events: %d batches", after)
		}
		equal(t, "warnings", r.log.Count("the disk is full"), 1)
		equal(t, "problem", r.Problem(), "")

		r.limitDisk(1 << 20)
		time.Sleep(time.Minute)
		held := r.checkNewestKept(200)
		r.fill(201, 260)
		equal(t, "batches, a minute after the disk has room again", r.checkNewestKept(260), held+60)
		if _, err := os.Stat(string(r.db.reserve)); err != nil {
			t.Errorf("the reserve was not taken again: %v", err)
		}
		equal(t, "events", r.reopen().Queue(MQTT).Len(), 500)
	})
}

func TestOnAFullDiskTrendsGoBeforeEvents(t *testing.T) {
	r := open(t, t.TempDir())
	for n := range 100 {
		r.SaveTrend("boiler", epoch.Add(time.Duration(n)*time.Hour), batch(n))
	}
	r = r.reopen()
	r.limitDisk(1)
	must(t, r.commit("lockout", 1, 200))
	if trends := r.Trends("boiler", epoch); len(trends) < 30 || !bytes.Equal(trends[len(trends)-1], batch(99)) {
		t.Errorf("%d blocks are left; want the newest kept", len(trends))
	}
}

func TestADeadDiskHoldsEventsInMemoryUntilItIsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, t.TempDir())
		must(t, r.commit("fault", 1, 1))
		r.exec("PRAGMA query_only = 1")
		if r.commit("lockout", 2, 3) == nil || r.Problem() == "" {
			t.Error("the failure is not reported")
		}
		equal(t, "the id of a lost batch", r.outbox.Append(batch(1), batchSamples), 0)
		r.checkBacklog(0, 1)
		equal(t, "pending", r.pending(MQTT, 9), "e1 e2 e3")
		equal(t, "the event log", len(r.Events("", nil, time.Time{}, 9)), 3)
		r.Queue(MQTT).Ack(2)
		time.Sleep(time.Minute)

		r.exec("PRAGMA query_only = 0")
		time.Sleep(2 * saveRetry)
		equal(t, "problem", r.Problem(), "")
		equal(t, "announced", r.announcements(), "e1 e2 e3")
		equal(t, "log lines", fmt.Sprint(r.log.Count("cannot be written"), r.log.Count("can be written again")), "1 1")
		r = r.reopen()
		equal(t, "after a restart", r.pending(InfluxDB, 9)+", "+r.pending(MQTT, 9)+", "+string(r.Load("boiler")), "e1 e2 e3, e3, state 3")
	})
}

func TestADeadDiskStillLetsTheBacklogDrain(t *testing.T) {
	r := open(t, t.TempDir())
	r.fill(1, 5)
	r.exec("PRAGMA query_only = 1")
	r.outbox.Remove(4, 4) // cannot be skipped without those before it
	r.outbox.Remove(1, 2)
	equal(t, "the oldest", r.outbox.Oldest(1)[0].ID, 3)
	r.checkBacklog(3, 0)
	r.exec("PRAGMA query_only = 0")
	r.outbox.Remove(3, 3)
	r.reopen().checkBacklog(2, 0)
}

func TestADeadDiskDoesNotFillTheMemory(t *testing.T) {
	r := open(t, t.TempDir())
	r.exec("PRAGMA query_only = 1")
	_ = r.commit("fault", 1, mostUnsaved+7)
	equal(t, "held and dropped", fmt.Sprint(r.Queue(MQTT).Len(), r.Queue(MQTT).Dropped()), fmt.Sprint(mostUnsaved, 7))
	equal(t, "the oldest", r.pending(MQTT, 1), "e8")
}

func TestADrainedBacklogGivesItsSpaceBack(t *testing.T) {
	r := open(t, t.TempDir())
	for range 12 {
		r.outbox.Append(make([]byte, 1<<20), 1)
	}
	r.outbox.Remove(1, 12)
	info, err := os.Stat(r.db.path())
	must(t, err)
	if info.Size() > 1<<20 {
		t.Errorf("the file still has %d bytes", info.Size())
	}
}
