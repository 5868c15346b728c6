package incident

import (
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
)

// eventLog is an archive of one burner. Its events are the oldest first, a minute apart, and all have code 7.
type eventLog []collector.Event

func (l eventLog) Recording(string) []byte { return nil }

func (l eventLog) Event(id string) (collector.Event, bool) {
	all := l.Events("", nil, time.Time{}, 0)
	return all[slices.IndexFunc(all, func(e collector.Event) bool { return e.ID == id })], true
}

func (l eventLog) Events(_ string, kinds []string, _ time.Time, _ int) (found []collector.Event) {
	for minute, e := range slices.Backward(l) {
		e.Time = time.Unix(int64(60*minute), 0)
		e.Code = new(int64(7))
		if kinds == nil || slices.Contains(kinds, e.Kind) {
			found = append(found, e)
		}
	}
	return found
}

func idsOf(events ...collector.Event) string {
	var ids []string
	for _, e := range events {
		ids = append(ids, e.ID)
	}
	return strings.Join(ids, " ")
}

func TestEarlierErrorsGoByWhenTheyHappenedAndNotByWhenTheyWereFound(t *testing.T) {
	log := eventLog{
		{ID: "oldLockout100", Kind: "history", Record: "lockout", StartupCount: new(int64(100))},
		{ID: "oldLockout300", Kind: "history", Record: "lockout", StartupCount: new(int64(300))},
		{ID: "oldFault50", Kind: "history", Record: "fault", StartupCount: new(int64(50))},
		{ID: "oldFault200", Kind: "history", Record: "fault", StartupCount: new(int64(200))},
		{ID: "oldFaultUndated", Kind: "history", Record: "fault"},
		{ID: "fault400", Kind: "fault", StartupCount: new(int64(400))},
		{ID: "fault410", Kind: "fault", StartupCount: new(int64(410))},
		{ID: "lockout500", Kind: "lockout", StartupCount: new(int64(500))},
		{ID: "missed450", Kind: "lockout", Recovered: true, StartupCount: new(int64(450))},
	}
	const oldFaults = "oldFaultUndated oldFault200 oldFault50"
	for id, want := range map[string][2]string{
		"oldFault50":      {"", ""},
		"oldFault200":     {"oldLockout100", "oldFault50"},
		"oldFaultUndated": {"", "oldFault200 oldFault50"},
		"oldLockout300":   {"oldLockout100", "oldFault200 oldFault50"},
		"fault410":        {"oldLockout300 oldLockout100", "fault400 " + oldFaults},
		"missed450":       {"oldLockout300 oldLockout100", "fault410 fault400 " + oldFaults},
		"lockout500":      {"missed450 oldLockout300 oldLockout100", "fault410 fault400 " + oldFaults},
	} {
		report := Find(log, id).Report(decode.Metric)
		equal(t, "lockouts before "+id, idsOf(report.Earlier...), want[0])
		equal(t, "faults before "+id, idsOf(report.EarlierFaults...), want[1])
	}
}

func TestAnIncidentHasItsOwnEndOrNone(t *testing.T) {
	log := eventLog{
		{ID: "endNotSeen", Kind: "lockout"},
		{ID: "second", Kind: "lockout"},
		{ID: "missed", Kind: "lockout", Recovered: true},
		{ID: "fault", Kind: "fault"},
		{ID: "faultOver", Kind: "fault_cleared"},
		{ID: "reset", Kind: "lockout_cleared"},
		{ID: "open", Kind: "lockout"},
	}
	for id, want := range map[string]string{
		"endNotSeen": "", "second": "reset", "missed": "", "fault": "faultOver", "open": "",
	} {
		var got string
		if cleared := Find(log, id).Report(decode.Metric).Cleared; cleared != nil {
			got = cleared.ID
		}
		equal(t, "the end of "+id, got, want)
	}
}

func TestOldRecordsWithTheBurnersOwnTimesAreEachCountedOnce(t *testing.T) {
	onDay := func(day int, id, kind string) collector.Event {
		e := collector.Event{Time: time.Date(2026, 1, day, 0, 0, 0, 0, time.UTC), ID: id, Kind: kind, Code: new(int64(7))}
		if kind == collector.EventHistory {
			e.Record, e.DeviceTime = collector.EventLockout, e.Time.Format("2006-01-02T15:04:05")
		}
		return e
	}
	log := []collector.Event{
		onDay(30, "own", "lockout"), onDay(25, "secondFoundAgain", "history"), onDay(25, "second", "lockout"),
		onDay(20, "firstFoundAgain", "history"), onDay(20, "first", "lockout"),
		onDay(9, "oldFoundAgain", "history"), onDay(9, "old", "history"), onDay(1, "oldest", "history"),
	}
	report := (&Stored{Event: log[0], Log: log}).Report(decode.Metric)
	equal(t, "earlier", idsOf(report.Earlier...), "second first old oldest")
	equal(t, "old records", report.ByCode[0].OldRecords, 2)
}
