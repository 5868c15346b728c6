package store

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector"
)

func TestBatchesLeaveOnlyWhenRemoved(t *testing.T) {
	r := open(t, filepath.Join(t.TempDir(), "odd ?#%20 name"))
	r.fill(1, 5)
	equal(t, "batches in 1 byte", len(r.outbox.Oldest(1)), 1)
	equal(t, "batches in 2500 bytes", len(r.outbox.Oldest(2500)), 3)
	r.outbox.Remove(1, 2)
	r.outbox.Remove(1, 2)
	r.outbox.Remove(4, 4)
	r.checkBacklog(2, 0)
	r = r.reopen()
	r.checkBacklog(2, 0)
	r.fill(6, 6)
	var got []string
	for _, b := range r.outbox.Oldest(math.MaxInt) {
		got = append(got, fmt.Sprintf("%d %d %.10s", b.ID, b.Samples, b.Body))
	}
	equal(t, "batches", strings.Join(got, ", "), "3 10 batch00003, 5 10 batch00005, 6 10 batch00006")
}

func TestEachQueueKeepsEventsUntilItsOwnAck(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("lockout", 1, 3))
	r.Configure(math.MaxInt64, InfluxDB)
	must(t, r.commit("fault", 4, 4))
	equal(t, "the first two", r.pending(InfluxDB, 2), "e1 e2")
	r.Queue(InfluxDB).Ack(2)
	r.Queue(InfluxDB).Ack(1)
	for range 2 {
		equal(t, "InfluxDB", r.pending(InfluxDB, 9), "e3 e4")
		equal(t, "MQTT", r.pending(MQTT, 9), "e1 e2 e3")
		equal(t, "lengths", fmt.Sprint(r.Queue(InfluxDB).Len(), r.Queue(MQTT).Len()), "2 3")
		equal(t, "state", string(r.Load("boiler")), "state 4")
		r = r.reopen()
	}
	equal(t, "announced again", r.announcements(), "")
}

// A copy of the files, taken while the store is open, is what kill -9 leaves.
func TestWhatIsAnnouncedSurvivesAKill(t *testing.T) {
	dir, left := t.TempDir(), t.TempDir()
	var copied error
	s, err := Open(dir, slog.New(slog.DiscardHandler), func(collector.Event) { copied = os.CopyFS(left, os.DirFS(dir)) })
	must(t, err)
	s.Configure(math.MaxInt64, MQTT)
	s.outbox.Append(batch(1), batchSamples)
	must(t, <-s.Commit("boiler", []byte("locked"), []collector.Event{event(1, "lockout")}))
	must(t, s.Close())
	must(t, copied)
	r := open(t, left)
	equal(t, "events", r.pending(MQTT, 9), "e1")
	equal(t, "state", string(r.Load("boiler")), "locked")
	equal(t, "batches", r.checkNewestKept(1), 1)
}

// A clean stop relies on this to get the last events to the sinks.
func TestEventsAreAnnouncedBeforeCommitAnswers(t *testing.T) {
	var result <-chan error
	var started sync.WaitGroup
	started.Add(1)
	answered := make(chan bool, 1)
	s, err := Open(t.TempDir(), slog.New(slog.DiscardHandler), func(collector.Event) {
		started.Wait()
		answered <- len(result) > 0
	})
	must(t, err)
	result = s.Commit("boiler", nil, []collector.Event{event(1, "write")})
	started.Done()
	equal(t, "answered first", <-answered, false)
	must(t, s.Close())
}

func TestEventLog(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("fault", 1, 2))
	other := event(3, "lockout")
	other.Device, other.DeviceID = "other", "other"
	must(t, <-r.Commit("other", nil, []collector.Event{other}))
	must(t, r.commit("lockout", 4, 4))
	list := func(device string, kinds []string, before time.Time, limit int) (ids string) {
		for _, e := range r.Events(device, kinds, before, limit) {
			ids += e.ID
		}
		return ids
	}
	equal(t, "all", list("", nil, time.Time{}, 9), "e4e3e2e1")
	equal(t, "one device's newest", list("boiler", nil, time.Time{}, 2), "e4e2")
	equal(t, "one kind, before a time", list("", []string{"lockout"}, event(4, "").Time, 9), "e3")
	equal(t, "no kind", list("", []string{}, time.Time{}, 9), "")
}

func TestEventLogIsBoundedButKeepsLockoutsAndTheUndelivered(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("fault", 1, 1))
	r.Configure(math.MaxInt64, InfluxDB) // MQTT has left the config, with an event waiting
	must(t, r.commit("lockout", 2, 2))
	const last = eventsKept + 3000
	must(t, r.commit("fault", 3, last-2000))
	equal(t, "undelivered", r.pending(InfluxDB, 3), "e1 e2 e3")
	r.Queue(InfluxDB).Ack(last - 2000)
	must(t, r.commit("fault", last-1999, last))
	r = r.reopen()
	equal(t, "old events kept", len(r.Events("", nil, event(3001, "").Time, last)), 2)
	equal(t, "lockouts", len(r.Events("", []string{"lockout"}, time.Time{}, 9)), 1)
	equal(t, "MQTT", r.pending(MQTT, 9), "e1")
}

func TestNotesAndTrends(t *testing.T) {
	r := open(t, t.TempDir())
	r.SetNote("kept", []byte("yes"))
	r.SetNote("gone", []byte("no"))
	day := func(n int) time.Time { return epoch.AddDate(0, 0, n) }
	r.SaveTrend("boiler", day(0), []byte("old"))
	r.SaveTrend("boiler", day(3), []byte("first"))
	r.SaveTrend("other", day(3), []byte("other"))
	r = r.reopen()
	r.SetNote("gone", nil)
	r.SaveTrend("boiler", day(9), []byte("new"))
	r.SaveTrend("boiler", day(3), []byte("second"))
	equal(t, "with unsaved blocks", fmt.Sprintf("%s", r.Trends("boiler", day(1))), "[first second new]")
	r = r.reopen()
	equal(t, "after nine days", fmt.Sprintf("%s", r.Trends("boiler", day(0))), "[first second new]")
	equal(t, "notes", fmt.Sprintf("%s,%s", r.Note("kept"), r.Note("gone")), "yes,")
}

func TestSecondProcessIsRefused(t *testing.T) {
	if dir := os.Getenv("STORE_IN_USE"); dir != "" {
		if _, err := Open(dir, slog.Default(), nil); !errors.Is(err, ErrInUse) {
			t.Fatalf("got %v", err)
		}
		fmt.Println("refused")
		return
	}
	r := open(t, t.TempDir())
	second := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	second.Env = append(os.Environ(), "STORE_IN_USE="+r.db.dir)
	if output, err := second.CombinedOutput(); err != nil || !strings.Contains(string(output), "refused") {
		t.Errorf("%v\n%s", err, output)
	}
	must(t, r.commit("lockout", 1, 1))
	equal(t, "events", r.reopen().pending(MQTT, 9), "e1")
}

func TestConcurrentUseKeepsTheCounts(t *testing.T) {
	r := open(t, t.TempDir())
	const rounds = 50
	var users sync.WaitGroup
	users.Go(func() {
		for n := 1; n <= rounds; n++ {
			_ = r.commit("fault", n, n)
		}
	})
	users.Go(func() {
		for n := 1; n <= rounds; n++ {
			r.outbox.Append(batch(n), batchSamples)
			r.SaveTrend("boiler", epoch, batch(n))
			r.Trends("boiler", epoch)
		}
	})
	var delivered []string
	for deadline := time.Now().Add(time.Minute); len(delivered) < rounds && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		for _, e := range r.Queue(MQTT).Pending(3) {
			delivered = append(delivered, e.ID)
			r.Queue(MQTT).Ack(e.Sequence)
		}
	}
	users.Wait()
	equal(t, "delivered", strings.Join(delivered, " "), r.pending(InfluxDB, rounds))
	equal(t, "lengths", fmt.Sprint(r.Queue(InfluxDB).Len(), r.Queue(MQTT).Len()), "50 0")
	equal(t, "batches", r.checkNewestKept(rounds), rounds)
}
