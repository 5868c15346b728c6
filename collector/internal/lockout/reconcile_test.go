package lockout

import (
	"testing"
	"time"

	"modbus-collector/collector/internal/event"
)

func TestALockoutsRecordIsKnownThoughItsCountOfStartsWasReadLate(t *testing.T) {
	now := time.Now()
	record := func(code, starts int64) event.Event {
		return event.Event{Kind: event.Lockout, Code: &code, StartupCount: &starts}
	}
	for _, overflowed := range []bool{false, true} {
		told := Expectation{Kind: event.Lockout, Code: new(int64(7)), Starts: new(int64(501)), Since: now.Add(-historyLag)}
		h := &History{state: &HistoryState{Expected: []Expectation{told}}, startedAt: now}
		missed, left, settled := h.match([]event.Event{record(2, 502), record(7, 500)}, false, overflowed)
		if !settled || len(left) != 0 || len(missed) != 1 || *missed[0].Code != 2 {
			t.Errorf("overflowed %t: %d records are news and %d expectations are left, want only code 2", overflowed, len(missed), len(left))
		}
	}
}
