package checkup

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/finding"
	"modbus-collector/sinks/influx"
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

func TestTheClockIsComparedWithAnInfluxDBThatAnswers(t *testing.T) {
	want := time.Date(2027, 1, 5, 12, 0, 0, 0, time.UTC)
	dead := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer dead.Close()
	alive := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Date", want.Format(http.TimeFormat))
	}))
	defer alive.Close()
	if got := influxTime(t.Context(), influx.Config{URL: dead.URL + " " + alive.URL}); !got.Equal(want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestADeviceFitsItsMapOnlyIfItIdentifiesItself(t *testing.T) {
	m, err := devicemaps.Parse("map", []byte(`{name: m, identify: [{model: "AB*"}], points: [
  {name: model, address: 0, type: string, words: 1}, {name: a, address: 1}, {name: b, address: 2}]}`))
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		model  uint16
		device collector.Device
		want   finding.Level
	}{
		"its type":           {0x4142, collector.Device{}, finding.OK},
		"a blank type":       {0, collector.Device{}, finding.Failure},
		"trusted":            {0, collector.Device{TrustMap: true}, finding.OK},
		"with type excluded": {0, collector.Device{Exclude: []string{"model"}}, finding.OK},
	} {
		c.device.Map = m
		snapshot := collector.Snapshot{Device: &c.device}
		for point, word := range map[string]uint16{"model": c.model, "a": 1, "b": 2} {
			sample := decode.New(nil, nil).DecodeWords(m.Point(point), []uint16{word})
			snapshot.Values = append(snapshot.Values, collector.Value{Sample: sample})
		}
		if got := judgeDevice(collector.Bus{}, snapshot, ""); got.Level != c.want {
			t.Errorf("%s: got %+v, want level %d", name, got, c.want)
		}
	}
}
