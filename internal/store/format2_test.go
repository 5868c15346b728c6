package store

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"modbus-collector/decode"
	"modbus-collector/internal/watch/incident"
)

// testdata/format-2.db is the store of a collector that ran for 50 s on a simulated LMV5, while InfluxDB and a
// webhook answered 503, with format2Lockout added. Neither the file nor what is expected of it may ever change.
const (
	format2Alert = `{"time":"2026-12-21T06:06:49.268Z","device":"boiler1","event":"alert","id":"7WZWNONTCNC27QBQ",` +
		`"text":"Actual temperature is 76 °C, above 20 °C","point":"actual_temperature","rule":"warm","severity":"warning"}`
	format2Lockout = `{"time":"2026-12-21T06:08:00.500Z","device":"boiler2","event":"lockout","id":"M3QW7ZT2KD5RXH6B","code":22,"code_text":"22",` +
		`"text":"safety loop open","diagnostic":0,"diagnostic_text":"0","diagnostic_meaning":"a meaning","check":"A check.",` +
		`"changed":[{"point":"safety_loop","title":"Safety loop","from":true,"to":false,"after":"2026-12-21T06:07:55.250Z","before":"2026-12-21T06:08:00.750Z"}]}`
)

func TestFormat2OpensWhole(t *testing.T) {
	file, err := os.ReadFile("testdata/format-2.db")
	must(t, err)
	r := open(t, folderWith(t, file))
	r.SetRecipients([]Addressee{{Name: "desk"}})
	waiting, _ := r.Recipient("desk").Pending(20)
	if len(waiting) != 9 || r.Queue(InfluxDB).Len() != 9 {
		t.Fatalf("%d events wait for the webhook and %d for InfluxDB, want 9", len(waiting), r.Queue(InfluxDB).Len())
	}
	for i, want := range map[int]string{0: format2Alert, 8: format2Lockout} {
		got, _ := json.Marshal(waiting[i].Event)
		equal(t, "an event", string(got), want)
	}
	samples, _, _ := r.outbox.Backlog()
	equal(t, "samples and trends", fmt.Sprint(samples, len(r.Trends("boiler1", time.Time{}))), "2511 1")
	equal(t, "the states of the burner and its alerts", json.Valid(r.Load("boiler1")) && json.Valid(r.Load("alerts/boiler1")), true)

	// These are the samples that the collector printed with --json.
	report := incident.Find(r, "KYGFUEAM3ZWFVM3E").Report(decode.Metric)
	if report.Recording == nil {
		t.Fatal(report.NoRecording)
	}
	phase := report.Recording.Phase()
	equal(t, "the phases", fmt.Sprint(slices.Compact(slices.Clone(phase.Values)), len(phase.Times), phase.Times[0]), "[12 20 21 22 24 1 0] 59 -11323")
	air := report.Recording.Series[slices.IndexFunc(report.Recording.Series, func(s *incident.Series) bool { return s.Point == "air_position" })]
	equal(t, "the air actuator", fmt.Sprint(slices.Compact(air.Values), " ", air.Unit), "[0 4.8 12 19.2 28.8 38.4 26.4 12 4.8 0] °")
	equal(t, "the end, and the earlier lockouts", fmt.Sprint(report.Recording.Until, report.EarlierCount), "30000 1")
	equal(t, "log lines, and those of the migration", fmt.Sprint(r.log.Count("\n"), r.log.Count("migrated")), "1 1")
}
