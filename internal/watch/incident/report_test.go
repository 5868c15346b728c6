package incident

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

func TestRowsHoldOnlyWhatWasRead(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.read(r.good("phase", 60), r.good("flame", 87.5))
		time.Sleep(250 * time.Millisecond)
		r.read(r.good("loop", 1))
		time.Sleep(time.Second)
		r.read(r.good("phase", 0), decode.Missing(r.device.Map.Point("flame"), devicemaps.Invalid))
		e := collector.Event{Time: time.Now(), Kind: "lockout", ID: "a", CodeText: "0x21", Text: "safety loop open"}
		r.commit(e)
		var rows []string
		for row := range (&Stored{Event: e, Recording: r.recordings["a"]}).Report(decode.Metric).Rows() {
			rows = append(rows, strings.Join(row, ","))
		}
		equal(r, "the rows", strings.Join(rows, "\n"), `time,seconds,event,phase,phase_text,flame (%),loop
2000-01-01T00:00:00.000Z,-1.250,,60,operation,87.5,
2000-01-01T00:00:00.250Z,-1.000,,,,,1
2000-01-01T00:00:01.250Z,0.000,lockout 0x21 safety loop open (at this time or earlier),,,,
2000-01-01T00:00:01.250Z,0.000,,0,lockout,invalid,`)
	})
}

func TestAReportComparesWithTheBurnersOtherLockouts(t *testing.T) {
	var log []collector.Event
	add := func(minute int, id, kind, record string, code, phase int64) collector.Event {
		log = slices.Insert(log, 0, collector.Event{
			Time: time.Unix(int64(60*minute), 0), ID: id, Kind: kind, Record: record, Code: &code, CodeText: fmt.Sprint(code), Phase: &phase,
		})
		return log[0]
	}
	first := add(0, "first", "lockout", "", 7, 60)
	add(1, "old", "history", "lockout", 7, 60)
	add(2, "old fault", "history", "fault", 7, 60)
	add(100, "other", "lockout", "", 2, 42)
	own := add(200, "own", "lockout", "", 7, 44)
	add(300, "later", "lockout", "", 7, 60)
	add(400, "repeat after a new address", "history", "lockout", 7, 60)
	unknown := collector.Event{Time: time.Unix(60*500, 0), Kind: "lockout"}
	log = slices.Insert(log, 0, unknown)

	earlier := func(e collector.Event) (ids []string) {
		for _, other := range (&Stored{Event: e, Log: log}).Report(decode.Metric).Earlier {
			ids = append(ids, other.ID)
		}
		return ids
	}
	equal(t, "before one in the middle", fmt.Sprint(earlier(own)), "[first old]")
	equal(t, "before one that stood at the first contact", fmt.Sprint(earlier(first)), "[old]")
	equal(t, "before one without a code", len(earlier(unknown)), 0)
	report := (&Stored{Event: own, Log: log}).Report(decode.Metric)
	equal(t, "by code", fmt.Sprint(report.ByCode), "[{7  4 1 true} {  1 0 false} {2  1 0 false}]")
	equal(t, "by phase", fmt.Sprint(report.ByPhase), "[{60  3 1 false} {  1 0 false} {44  1 0 true} {42  1 0 false}]")
}

func TestAReportSaysWhyItHasNoRecording(t *testing.T) {
	for want, stored := range map[string]Stored{
		"before the collector first read it": {Event: collector.Event{Kind: "history"}},
		"did not see this happen":            {Event: collector.Event{Recovered: true}},
		"made way for newer data":            {},
		"a newer collector":                  {Recording: binary.LittleEndian.AppendUint32([]byte{3}, crc32.ChecksumIEEE([]byte{3}))},
		"damaged":                            {Recording: []byte{1, 0}},
	} {
		if got := stored.Report(decode.Metric).NoRecording; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
}
