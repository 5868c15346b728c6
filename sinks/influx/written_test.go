package influx

import (
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/store"
)

func TestWhatIsFoundAgainAfterARestore(t *testing.T) {
	lockout := writtenEvent{device: "b", kind: "lockout", code: "7"}
	cleared := writtenEvent{device: "b", kind: "lockout_cleared", code: "7"}
	standing := collector.Event{Device: "b", Kind: "lockout", Code: new(int64(7))}
	recovered, otherCode, otherDevice := standing, standing, standing
	recovered.Recovered, otherCode.Code, otherDevice.Device = true, new(int64(8)), "c"
	for name, c := range map[string]struct {
		written []writtenEvent
		found   []collector.Event
		leftOut int
	}{
		"a lockout that still stands":           {[]writtenEvent{lockout}, []collector.Event{standing}, 1},
		"the same code again after a reset":     {[]writtenEvent{lockout, cleared}, []collector.Event{standing}, 0},
		"another code, and another burner":      {[]writtenEvent{lockout}, []collector.Event{otherCode, otherDevice}, 0},
		"two records, of which one was written": {[]writtenEvent{lockout, cleared}, []collector.Event{recovered, recovered}, 1},
	} {
		leftOut := 0
		for _, e := range c.found {
			if matchFoundAgain(c.written, &e) {
				leftOut++
			}
		}
		equal(t, name, leftOut, c.leftOut)
	}
}

func TestOnlyAnOldRecordIsRefusedInSilence(t *testing.T) {
	const record, lockout = "event,device=b,kind=history,site=s id=\"A\" 1\n", "event,device=b,kind=lockout,site=s id=\"B\" 2\n"
	rest := withoutOldRecords([]refusal{{lines: []byte(record)}, {lines: []byte(record + lockout)}})
	if len(rest) != 1 || string(rest[0].lines) != lockout {
		t.Errorf("left to report: %+v", rest)
	}
}

func TestARecordOlderThanTheDatabaseKeepsIsNoProblem(t *testing.T) {
	server := testserver.InfluxDB(t, testserver.InfluxOptions{})
	server.Query(t, "", "CREATE DATABASE short WITH DURATION 1d")
	r := newRig(t, t.TempDir(), Config{URL: server.URL, Database: "short"}).start()
	must(t, <-r.store.Commit("", nil, []collector.Event{
		{ID: "A", Device: "b", Kind: collector.EventHistory, Record: "lockout", Time: time.Now().AddDate(-1, 0, 0)},
		{ID: "B", Device: "b", Kind: collector.EventLockout, Time: time.Now()},
	}))
	testserver.Eventually(t, time.Minute, "an empty queue", func() bool { return r.store.Queue(store.InfluxDB).Len() == 0 })
	equal(t, "rejected", r.Health().Rejected, 0)
	equal(t, "events written", server.Query(t, "short", "SELECT count(id) FROM event")[0].Floats("count")[0], 1)
}
