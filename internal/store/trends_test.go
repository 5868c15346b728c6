package store

import (
	"fmt"
	"log/slog"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
	"modbus-collector/internal/series/trend"
)

const day = 24 * time.Hour

type trendPlant []*collector.Device

func (p trendPlant) Devices() []*collector.Device  { return p }
func (trendPlant) Values(string) []collector.Value { return nil }

// trendRig records the point "flue" of some devices into a store.
type trendRig struct {
	*rig
	trends *trend.Trends
	plant  trendPlant
}

func newTrendRig(r *rig, names ...string) *trendRig {
	m, err := devicemaps.Parse("m.yaml", []byte("{name: m, points: [{name: flue, address: 0, unit: °C}]}"))
	must(r.t, err)
	tr := &trendRig{rig: r}
	for _, name := range names {
		tr.plant = append(tr.plant, &collector.Device{Name: name, Map: m})
	}
	tr.trends = trend.New(tr.plant, r, r.Clock(), slog.New(slog.DiscardHandler))
	return tr
}

// hold reads a value from each device at intervals, for a time.
func (r *trendRig) hold(value float64, span, interval time.Duration, devices ...*collector.Device) {
	for range span / interval {
		for _, d := range devices {
			sample := decode.Sample{Point: d.Map.Points[0], Unit: "°C", Quality: devicemaps.Good, Float: value}
			r.trends.Reading(collector.Reading{Device: d, Time: r.Clock().Now(), Samples: []decode.Sample{sample}})
		}
		time.Sleep(interval)
	}
}

// chart writes each step as "mean min max", and a gap as "-".
func (r *trendRig) chart(d *collector.Device, point string, from time.Time, step time.Duration, length int) string {
	p := d.Map.Point(point)
	line := &trend.Line{Device: d, Point: p, Unit: p.Unit}
	r.trends.FillStored(trend.Axis{Start: from.Unix(), Step: seconds(step), Length: length}, []*trend.Line{line})
	steps := slices.Repeat([]string{"-"}, length)
	for i, mean := range line.Values {
		if !math.IsNaN(mean) {
			steps[i] = fmt.Sprint(mean, line.Min[i], line.Max[i])
		}
	}
	return strings.Join(steps, ", ")
}

func (r *trendRig) rows(step time.Duration) (n int) {
	must(r.t, r.Flush())
	r.db.Lock()
	defer r.db.Unlock()
	must(r.t, oneRow(r.db.conn, fmt.Sprint("SELECT count(*) FROM trend_blocks WHERE step = ", seconds(step)), &n))
	return n
}

func TestASpikeOutlastsItsMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		r := newTrendRig(open(t, t.TempDir()), "a", "gone")
		a, gone := r.plant[0], r.plant[1]
		r.hold(100, 45*time.Minute, time.Minute, a, gone)
		r.hold(376, time.Second, time.Second, a, gone)
		r.hold(100, 59*time.Second, time.Second, a, gone)
		r.trends.SaveAll()
		r = newTrendRig(r.reopen(), "a", "gone") // an hour of two runs
		r.hold(61.1, 14*time.Minute, time.Minute, a, gone)
		r.trends.SaveAll()
		const hour = "91 61.1 376" // 45 minutes of 100, one of 104.6 and 14 of 61.1
		equal(t, "the minutes", r.chart(a, "flue", start.Add(44*time.Minute), time.Minute, 3), "100 100 100, 104.6 100 376, 61.1 61.1 61.1")
		equal(t, "the hour, from minutes", r.chart(a, "flue", start, time.Hour, 2), hour+", -")

		r.hold(70, 2*day, 10*time.Minute, a)
		equal(t, "the hour, with both minutes and hours stored", r.chart(a, "flue", start, time.Hour, 2), hour+", 70 70 70")
		equal(t, "days", r.chart(a, "flue", start.Add(day), day, 3), "70 70 70, 70 70 70, -")
		r.hold(70, 6*day-30*time.Minute, 10*time.Minute, a)
		equal(t, "the spike's minute, just within 8 days", r.chart(a, "flue", start.Add(45*time.Minute), time.Minute, 1), "104.6 100 376")

		r.hold(70, 2*time.Hour, 10*time.Minute, a)
		for _, d := range []*collector.Device{a, gone} {
			equal(t, d.Name+": the minute after 8 days", r.chart(d, "flue", start.Add(45*time.Minute), time.Minute, 1), "-")
			equal(t, d.Name+": the hour after 8 days", r.chart(d, "flue", start, time.Hour, 1), hour)
		}
		equal(t, "rows of minutes", r.rows(time.Minute), 8*144+1)

		time.Sleep(390 * day)
		r.hold(70, day, 10*time.Minute, a)
		equal(t, "the hour after 399 days", r.chart(a, "flue", start, time.Hour, 1), hour)
		r.hold(70, 3*day, 10*time.Minute, a)
		equal(t, "the hour after 402 days", r.chart(a, "flue", start, time.Hour, 1), "-")
	})
}

func TestHoursMoveWithTheirRunWhenTheClockIsSetDaysLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		r := newTrendRig(open(t, t.TempDir()), "a")
		a := r.plant[0]
		r.hold(1, 12*time.Hour, 10*time.Minute, a)
		r.trends.SaveAll()
		r.close()

		var wall clocktest.Wall
		wall.Step(-3*day - 7*time.Second)
		r = newTrendRig(openWithClock(t, clock.New(wall.Now), r.db.dir), "a")
		time.Sleep(time.Minute)
		r.hold(2, 36*time.Hour, 10*time.Minute, a)
		wall.Step(3*day + 7*time.Second)
		r.hold(3, 12*time.Hour, 10*time.Minute, a)
		r.trends.SaveAll()
		r = newTrendRig(r.reopen(), "a")
		equal(t, "there are rows of hours", r.rows(time.Hour) > 0, true)
		equal(t, "half days", r.chart(a, "flue", start.Add(-12*time.Hour), 12*time.Hour, 7), "-, 1 1 1, 2 2 2, 2 2 2, 2 2 2, 3 3 3, -")
	})
}

func TestAClockThatRunsAheadSweepsNoTrendsAway(t *testing.T) {
	r := newTrendRig(open(t, t.TempDir()))
	for n := range 20 {
		r.SaveTrend("a", epoch.Add(time.Duration(n)*time.Hour), batch(n))
	}
	must(t, r.Flush())
	r.SaveTrend("a", epoch.AddDate(10, 0, 0), batch(20))
	equal(t, "rows after a block from the future", r.rows(time.Minute), 19)
	for n := range 30 {
		r.SaveTrend("a", epoch.Add(30*day+time.Duration(n)*time.Hour), batch(n))
		must(t, r.Flush())
	}
	r.SaveTrend("a", epoch.Add(60*day), batch(0))
	equal(t, "rows once those behind it are old", r.rows(time.Minute), 1+30+1-2)
}

// The minutes were read from the file's block by its description.
func TestTheTrendsOfFormat2AreShownAsMinutesAndAsHours(t *testing.T) {
	file, err := os.ReadFile("testdata/format-2.db")
	must(t, err)
	m, err := devicemaps.Load("lmv5", "")
	must(t, err)
	r, d := newTrendRig(open(t, folderWith(t, file))), &collector.Device{Name: "boiler1", Map: m}
	start := time.Date(2026, 12, 21, 6, 0, 0, 0, time.UTC)
	equal(t, "minutes", r.chart(d, "actual_temperature", start.Add(5*time.Minute), time.Minute, 4), "-, 75.8 75.8 75.8, 73.51852 73.51852 73.51852, -")
	r.SaveTrend("other", start.Add(9*day), batch(1))
	equal(t, "rows of hours", r.rows(time.Hour), 1)
	equal(t, "the hour", r.chart(d, "actual_temperature", start, time.Hour, 1), "74.65926 73.51852 75.8")
}
