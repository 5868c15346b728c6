package lockout

import (
	"testing"
	"time"

	"modbus-collector/collector/internal/event"
)

func record(code, starts int64) event.Event {
	return event.Event{Kind: event.Lockout, Code: &code, StartupCount: &starts}
}

func TestAFullHistoryDoesNotWaitForTheNewestLockoutsRecord(t *testing.T) {
	now := time.Now()
	told := Expectation{Kind: event.Lockout, Code: new(int64(7)), Starts: new(int64(501)), Since: now}
	for _, overflowed := range []bool{false, true} {
		h := &History{state: &HistoryState{Expected: []Expectation{told}}, sweepStartedAt: now}
		if missed, _, settled := h.match([]event.Event{record(7, 500)}, false, overflowed); settled != overflowed || settled && len(missed) != 1 {
			t.Errorf("overflowed %t: settled is %t, with %d missed lockouts", overflowed, settled, len(missed))
		}
	}
}

func TestALockoutsRecordIsKnownThoughItsCountOfStartsWasReadLate(t *testing.T) {
	now := time.Now()
	for _, overflowed := range []bool{false, true} {
		told := Expectation{Kind: event.Lockout, Code: new(int64(7)), Starts: new(int64(501)), Since: now.Add(-historyLag)}
		h := &History{state: &HistoryState{Expected: []Expectation{told}}, sweepStartedAt: now}
		missed, left, settled := h.match([]event.Event{record(2, 502), record(7, 500)}, false, overflowed)
		if !settled || len(left) != 0 || len(missed) != 1 || *missed[0].Code != 2 {
			t.Errorf("overflowed %t: %d records are news and %d expectations are left, want only code 2", overflowed, len(missed), len(left))
		}
	}
}
