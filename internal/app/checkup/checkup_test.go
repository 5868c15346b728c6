package checkup

import (
	"testing"
	"time"

	"modbus-collector/internal/base/finding"
)

func TestClock(t *testing.T) {
	now := time.Date(2027, 1, 5, 12, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		clockFacts
		want finding.Level
	}{
		"never set":           {clockFacts{now: time.Unix(90, 0), influxDB: time.Unix(90, 0)}, finding.Failure},
		"as InfluxDB":         {clockFacts{now: now, influxDB: now.Add(-2 * time.Second)}, finding.OK},
		"behind InfluxDB":     {clockFacts{now: now, influxDB: now.Add(time.Hour), hasTimeServer: true}, finding.Failure},
		"ahead of InfluxDB":   {clockFacts{now: now, influxDB: now.Add(-time.Hour)}, finding.Failure},
		"by a time server":    {clockFacts{now: now, hasTimeServer: true}, finding.OK},
		"before the last run": {clockFacts{now: now, newestEvent: now.Add(time.Hour)}, finding.Failure},
		"nothing to go by":    {clockFacts{now: now}, finding.Warning},
	} {
		if got := judgeClock(c.clockFacts); got.Level != c.want {
			t.Errorf("%s: got %+v, want level %d", name, got, c.want)
		}
	}
}

func TestSpace(t *testing.T) {
	for free, want := range map[int64]finding.Level{10e6: finding.Failure, 300e6: finding.Warning, 2e9: finding.OK} {
		if got := judgeSpace(free, 512e6); got.Level != want {
			t.Errorf("%d bytes: got %+v, want level %d", free, got, want)
		}
	}
}
