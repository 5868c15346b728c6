package demo

import (
	"math"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/series"
	"modbus-collector/internal/series/trend"
)

const weeksPerYear = 52

// PastYear gives the trends a year of hours before the week that Past has replayed. To simulate them would take
// minutes, so they repeat that week without its lockouts, with lower counters and with seasons.
// A store that has such a past already is left as it is.
func (p *Plant) PastYear(store trend.Store, timeline clock.Timeline) {
	var working sync.WaitGroup
	for _, bus := range p.buses {
		for _, d := range bus.Devices {
			working.Go(func() { p.pastYearOf(d, store, timeline) })
		}
	}
	working.Wait()
}

func (p *Plant) pastYearOf(d *collector.Device, store trend.Store, timeline clock.Timeline) {
	start := p.weekStart.Truncate(time.Hour)
	if len(slices.Collect(store.Blocks(d.Name, time.Hour, start.Add(-week), start))) > 0 {
		return
	}
	pattern := readWeek(d, slices.Collect(store.Blocks(d.Name, time.Hour, start, start.Add(week))), timeline, start)
	if pattern == nil {
		return
	}
	pattern.leaveOutEpisodes(d.Address, p.weekStart)
	for back := weeksPerYear; back > 0; back-- {
		if part := pattern.weeksBack(back); part.File != nil {
			store.SaveBlock(trend.NewBlock(d.Name, time.Hour, "", part))
		}
	}
}

// weekPattern is a device's past week.
type weekPattern struct {
	start    time.Time
	channels *series.Channels
	// hours holds each hour's values by channel. One without Minutes is a gap.
	hours [week / time.Hour][]series.Value
	// rise is, by channel, what a counter gains in the week.
	rise []float64
}

// readWeek returns nil if the device has no trends.
func readWeek(d *collector.Device, blocks []trend.Block, timeline clock.Timeline, start time.Time) *weekPattern {
	hours := trend.Hours(blocks, timeline)
	if len(hours) == 0 {
		return nil
	}
	file, err := new(series.Decoder).Decode(hours[0].Body)
	if err != nil {
		return nil
	}
	w := &weekPattern{start: start, channels: file.Channels, rise: make([]float64, len(file.Channels.List))}
	for hour := range w.hours {
		w.hours[hour] = make([]series.Value, len(w.rise))
	}
	_ = file.Play(nil, func(e series.Entry) { // it was encoded just now
		hour := int(timeline.Wall(clock.Moment{Run: hours[0].Start.Run, Milli: e.Time}).Sub(start) / time.Hour)
		for _, n := range e.Channels {
			if hour >= 0 && hour < len(w.hours) {
				w.hours[hour][n] = e.Values[n]
			}
		}
	})
	for n, c := range w.channels.List {
		if point := d.Map.Point(c.Point); point != nil && point.Counter {
			w.rise[n] = math.Ceil(w.hours[len(w.hours)-1][n].Max - w.hours[0][n].Min)
		}
	}
	return w
}

// leaveOutEpisodes replaces the hours of a device's lockouts, as the year has no events to go with them.
func (w *weekPattern) leaveOutEpisodes(address int, weekStart time.Time) {
	for _, e := range Episodes {
		if e.Address != address {
			continue
		}
		first := int(weekStart.Add(e.At).Sub(w.start)/time.Hour) - 1
		for _, values := range w.hours[first : first+3] {
			for n := range values {
				if w.rise[n] == 0 {
					values[n] = w.hours[first-1][n]
				}
			}
		}
	}
}

func (w *weekPattern) weeksBack(back int) series.Part {
	rollup := series.NewRollup(w.channels, time.Hour)
	for hour, values := range w.hours {
		at := w.start.Add(time.Duration(hour)*time.Hour - time.Duration(back)*week)
		rollup.MoveTo(at.UnixMilli(), 0)
		warmer := (coldness(w.start) - coldness(at)) * 0.6
		for n, v := range values {
			switch {
			case v.Minutes == 0:
				continue
			case w.rise[n] != 0:
				v = lowered(v, w.rise[n]*float64(back))
				if v.Min < 0 { // the counter was reset since
					continue
				}
			case w.channels.List[n].Stepped:
			case warmer > 0:
				v.Number -= warmer * (v.Number - v.Min)
			default:
				v.Number -= warmer * (v.Max - v.Number)
			}
			rollup.Add(n, v)
		}
	}
	return rollup.Take()
}

// coldness is 1 in the middle of January, and 0 in the middle of July.
func coldness(t time.Time) float64 { return (1 + math.Cos(2*math.Pi*float64(t.YearDay()-15)/365)) / 2 }

func lowered(v series.Value, by float64) series.Value {
	less := func(value float64) float64 { return math.Round((value-by)*1000) / 1000 }
	return series.Value{Number: less(v.Number), Min: less(v.Min), Max: less(v.Max), Minutes: v.Minutes}
}
