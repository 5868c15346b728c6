package web

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

func feed(s *Sink, d *collector.Device, at time.Time, samples ...decode.Sample) {
	s.Reading(collector.Reading{Device: d, Time: at, Samples: samples})
}

// trendOf returns a point's last minutes, as the page gets them.
func trendOf(t *testing.T, s *Sink, device, point string, minutes int) string {
	t.Helper()
	return seriesAt(t, s, fmt.Sprintf("/api/trend?device=%s&minutes=%d", device, minutes), point)
}

// liveOf returns a point's live trend from its first value on.
func liveOf(t *testing.T, s *Sink, device, point string) string {
	t.Helper()
	return strings.Trim(strings.TrimLeft(seriesAt(t, s, "/api/trend?live&device="+device, point), "[nul,"), "]")
}

func seriesAt(t *testing.T, s *Sink, path, point string) string {
	t.Helper()
	answer := fetchJSON[struct {
		Series []struct {
			Point  string
			Values json.RawMessage
		}
	}](t, s, path)
	for _, line := range answer.Series {
		if line.Point == point {
			return string(line.Values)
		}
	}
	return "no such series"
}

func TestTrendAveragesValuesButNotCodesAndKeepsGaps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{}
		d, s := plant.add("b", builtIn(t, "lmv5")), newTestSink(plant, &memoryArchive{}, decode.Metric)
		at := func(seconds int) time.Time { return time.Now().Add(time.Duration(seconds-180) * time.Second) }
		stale := decode.Missing(d.Map.Point("output"), devicemaps.Stale)
		feed(s, d, at(0), good(d, "phase", 12), good(d, "output", 20), good(d, "startup_count", 5))
		feed(s, d, at(20), stale)
		feed(s, d, at(59), good(d, "phase", 60), good(d, "output", 30.2))
		feed(s, d, at(70), stale)
		feed(s, d, at(120), good(d, "phase", 0), good(d, "output", 0))
		equal(t, "phase", trendOf(t, s, "b", "phase", 5), "[null,60,null,0,null]")
		equal(t, "output", trendOf(t, s, "b", "output", 5), "[null,25.1,null,0,null]")
		equal(t, "a point that is no headline", trendOf(t, s, "b", "startup_count", 5), "no such series")
	})
}

func TestTrendIsStoredInMetricAndShownInTheUsersUnits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d, s := plant.add("b", builtIn(t, "lmv5")), newTestSink(plant, archive, decode.US)
		for i, fahrenheit := range []float64{212, 0, -40} {
			sample := good(d, "flue_temperature", fahrenheit)
			sample.Unit = "°F"
			feed(s, d, time.Now().Add(time.Duration(i-2)*time.Minute), sample)
		}
		equal(t, "°F", trendOf(t, s, "b", "flue_temperature", 3), "[212,0,-40]")
		start(t, s)()
		equal(t, "°C", trendOf(t, newTestSink(plant, archive, decode.Metric), "b", "flue_temperature", 3), "[100,-17.7778,-40]")
	})
}

func TestAWeekFedBeforeRunIsKeptWithOneSavePerTenMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const week = 7 * 24 * 60
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d, s := plant.add("b", builtIn(t, "lmv5")), newTestSink(plant, archive, decode.Metric)
		var want []string
		for minute := range week + 1 {
			feed(s, d, time.Now().Add(time.Duration(minute-week)*time.Minute), good(d, "output", float64(minute%100)))
			want = append(want, fmt.Sprint(minute%100))
		}
		equal(t, "saves", archive.saves, week/10)
		if trendOf(t, s, "b", "output", week) != "["+strings.Join(want[1:], ",")+"]" {
			t.Error("the week is not what was fed")
		}
	})
}

func TestRestartsWithinABlockKeepItsEarlierMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d := plant.add("b", builtIn(t, "lmv5"))
		var s *Sink
		for run := range 3 {
			s = newTestSink(plant, archive, decode.Metric)
			stop := start(t, s)
			feed(s, d, time.Now(), good(d, "output", float64(run+1)))
			stop()
			time.Sleep(2 * time.Minute)
		}
		equal(t, "output", trendOf(t, s, "b", "output", 7), "[1,null,2,null,3,null,null]")
	})
}

func TestASilentDevicesBlockIsSavedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		d, s := plant.add("b", builtIn(t, "lmv5")), newTestSink(plant, archive, decode.Metric)
		stop := start(t, s)
		feed(s, d, time.Now(), good(d, "output", 1))
		time.Sleep(9 * time.Minute)
		equal(t, "blocks while it is open", len(archive.Trends("b", time.Time{})), 0)
		time.Sleep(3 * time.Minute)
		equal(t, "blocks after its end", len(archive.Trends("b", time.Time{})), 1)
		feed(s, d, time.Now(), decode.Missing(d.Map.Point("output"), devicemaps.Stale))
		stop()
		equal(t, "saves", archive.saves, 1)
	})
}

func TestTrendFollowsAPointsNameAndUnitThroughAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{}
		s := newTestSink(plant, &memoryArchive{}, decode.Metric)
		d := plant.add("m", parsed(t, `{name: m, points: [{name: a, address: 0, unit: V, show: headline}, {name: b, address: 1, unit: V, show: headline},
			{name: energy, address: 2, type: u32, scale: 0.1, unit: kWh, counter: true, show: headline}]}`))
		feed(s, d, time.Now(), good(d, "a", 1), good(d, "b", 2), good(d, "energy", 5))
		feed(s, d, time.Now(), good(d, "energy", 123456789.1))
		equal(t, "a counter", trendOf(t, s, "m", "energy", 1), "[123456789.1]")
		time.Sleep(time.Minute)
		plant.devices = nil
		d = plant.add("m", parsed(t, `{name: m, points: [{name: b, address: 0, unit: V, show: headline}, {name: a, address: 1, unit: A, show: headline}]}`))
		feed(s, d, time.Now(), good(d, "a", 3), good(d, "b", 4))
		equal(t, "a point that moved", trendOf(t, s, "m", "b", 2), "[2,4]")
		equal(t, "a point whose unit changed", trendOf(t, s, "m", "a", 2), "[null,3]")
	})
}

func TestTrendGoesOnAfterTheClockStepsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{}
		d, s := plant.add("b", builtIn(t, "lmv5")), newTestSink(plant, &memoryArchive{}, decode.Metric)
		for _, minute := range []int{-1, 500, -3, -2} {
			feed(s, d, time.Now().Add(time.Duration(minute)*time.Minute), good(d, "output", float64(10+minute)))
		}
		equal(t, "output", trendOf(t, s, "b", "output", 4), "[7,8,9,null]")
	})
}

func TestADamagedBlockIsAGapAndIsLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive, log := &fixedPlant{}, &memoryArchive{}, &bytes.Buffer{}
		d := plant.add("b", builtIn(t, "lmv5"))
		s := New(Config{}, idleListener{}, plant, archive, nil, slog.New(slog.NewTextHandler(log, nil)))
		feed(s, d, time.Now().Add(-time.Minute), good(d, "output", 1))
		feed(s, d, time.Now(), good(d, "output", 2))
		archive.blocks["b"][0].data[22] ^= 1
		for range 2 {
			equal(t, "output", trendOf(t, s, "b", "output", 2), "[null,2]")
		}
		equal(t, "warnings", strings.Count(log.String(), "damaged"), 1)
	})
}

func TestABlockOfAnEarlierReleaseIsShownAndCanBeShifted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant, archive := &fixedPlant{}, &memoryArchive{}
		plant.add("b", builtIn(t, "lmv5"))
		start := time.Now().Add(-10 * time.Minute)
		old := binary.LittleEndian.AppendUint64([]byte{1}, uint64(start.Unix()/60))
		old = append(old, must[[]byte](t)(hex.DecodeString("066f7574707574"+"0125"+"00"+"0500"+"cdccc841"+"000020c1"))...)
		old = binary.LittleEndian.AppendUint32(old, crc32.ChecksumIEEE(old))
		archive.SaveTrend("b", start, old)
		archive.SaveTrend("b", start.Add(5*time.Minute), ShiftTrend(old, 5*time.Minute+time.Second))
		equal(t, "output", trendOf(t, newTestSink(plant, archive, decode.Metric), "b", "output", 11),
			"[25.1,null,-10,null,null,25.1,null,-10,null,null,null]")
		equal(t, "a block that cannot be read", string(ShiftTrend([]byte("x"), time.Hour)), "x")
	})
}

func burnerReading(t testing.TB) (*Sink, collector.Reading) {
	plant := &fixedPlant{}
	d := plant.add("b", builtIn(t, "lmv5"))
	r := collector.Reading{Device: d, Time: time.Now()}
	for _, p := range d.Points()[:20] {
		r.Samples = append(r.Samples, good(d, p.Name, 1))
		r.Samples[len(r.Samples)-1].Unit = p.USUnit
	}
	return newTestSink(plant, &memoryArchive{}, decode.Metric), r
}

func TestReadingDoesNotAllocate(t *testing.T) {
	s, r := burnerReading(t)
	equal(t, "allocations", testing.AllocsPerRun(100, func() { s.Reading(r) }), 0)
}

func BenchmarkReading(b *testing.B) {
	s, r := burnerReading(b)
	for b.Loop() {
		s.Reading(r)
	}
}

func TestAnOlderComputedSampleDoesNotReopenAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plant := &fixedPlant{}
		d := plant.add("m", parsed(t, `{name: m, points: [{name: a, address: 0, unit: V}, {name: b, expression: a}]}`))
		s := newTestSink(plant, &memoryArchive{}, decode.Metric)
		feed(s, d, time.Now(), good(d, "a", 1))
		feed(s, d, time.Now().Add(-time.Second), good(d, "b", 1))
		equal(t, "the computed point", trendOf(t, s, "m", "b", 2), "[null,1]")
	})
}
