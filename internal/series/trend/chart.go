package trend

import (
	"math"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/series"
)

// Axis is a chart's time: Length steps of Step seconds, from Start in Unix seconds.
type Axis struct {
	Start, Step int64
	Length      int
}

// Time returns when a step begins.
func (a Axis) Time(step int) time.Time { return time.Unix(a.Start+a.Step*int64(step), 0) }

// steps are the lengths that a stored trend's step can have, in seconds.
var steps = []int64{60, 120, 300, 600, 900, 1800, 3600, 2 * 3600, 3 * 3600, 6 * 3600, 12 * 3600, 24 * 3600}

// StoredAxis returns the finest axis over a span of time that the store can fill, with at most so many steps
// if those of a day allow that.
func StoredAxis(from, to, now time.Time, mostSteps int) (a Axis) {
	for _, step := range steps {
		a = newAxis(from, to, now.Add(-HoursKept), now, step)
		if a.Length <= mostSteps && (step >= 3600 || now.Sub(from) <= MinutesKept) {
			break
		}
	}
	return a
}

// LiveAxis returns the seconds of a span of time that the live trend covers.
func LiveAxis(from, to, now time.Time) Axis {
	return newAxis(from, to, now.Add(time.Second-LiveSpan), now, 1)
}

// newAxis covers from and to, as far as they lie between oldest and now.
func newAxis(from, to, oldest, now time.Time, step int64) Axis {
	first := series.Floor(max(from.Unix(), oldest.Unix()), step)
	last := series.Floor(min(to.Unix(), now.Unix()), step)
	return Axis{first, step, int(max(0, (last-first)/step+1))}
}

// Line is one point in a chart. The caller sets Device, Point and Unit.
type Line struct {
	Device *collector.Device
	Point  *devicemaps.Point
	Unit   string

	// Values has a mean or, if IsStepped, a last value for each step, and NaN for a gap.
	// Min and Max are nil in a live trend.
	Values, Min, Max []float64
	// LiveOnly says that the site is too large for this point to be stored.
	LiveOnly bool

	// converted says that some values were read in another unit.
	converted bool
}

func gaps(length int) []float64 { return slices.Repeat([]float64{math.NaN()}, length) }

// byDevice groups lines, so that each device's files are read once.
func byDevice(lines []*Line) map[*collector.Device][]*Line {
	groups := map[*collector.Device][]*Line{}
	for _, line := range lines {
		groups[line.Device] = append(groups[line.Device], line)
	}
	return groups
}

// reader takes the values of one device's lines from its files.
type reader struct {
	lines []*Line
	// wanted and lineOf are by channel, for the channels of the last file.
	channels *series.Channels
	wanted   []bool
	lineOf   []int
}

// play visits each entry of a file. A channel counts for a point while its name, metric unit and kind are the same.
func (r *reader) play(file *series.File, visit func(series.Entry)) error {
	if r.channels != file.Channels {
		r.channels = file.Channels
		r.wanted = r.wanted[:0]
		r.lineOf = r.lineOf[:0]
		for _, c := range file.Channels.List {
			i := slices.IndexFunc(r.lines, func(l *Line) bool {
				return l.Point.Name == c.Point && l.Point.Unit == c.Metric && IsStepped(l.Point) == c.Stepped
			})
			r.wanted = append(r.wanted, i >= 0)
			r.lineOf = append(r.lineOf, i)
		}
	}
	return file.Play(r.wanted, visit)
}

// value returns the index of the line of an entry's channel, and its value in that line's unit.
func (r *reader) value(e series.Entry, channel int) (int, series.Value) {
	i, v := r.lineOf[channel], e.Values[channel]
	if from := r.channels.List[channel].Unit; from != r.lines[i].Unit {
		v.Number = r.lines[i].convert(v.Number, from)
		v.Min = r.lines[i].convert(v.Min, from)
		v.Max = r.lines[i].convert(v.Max, from)
	}
	return i, v
}

func (l *Line) convert(value float64, from string) float64 {
	l.converted = l.converted || from != l.Unit
	return devicemaps.Convert(value, from, l.Unit)
}

// round takes away the digits that averaging and converting made up.
func (l *Line) round() {
	digits := 7.0
	switch stepped := IsStepped(l.Point); {
	case stepped && !l.converted:
		return
	case stepped:
		digits = 12
	case l.converted:
		digits = 6
	}
	// With an offset, as between °C and °F, a value near 0 is only as exact as the offset.
	var offset float64
	if l.converted {
		offset = max(math.Abs(devicemaps.Convert(0, l.Point.Unit, l.Unit)),
			math.Abs(devicemaps.Convert(0, l.Point.USUnit, l.Unit)))
	}
	for _, values := range [][]float64{l.Values, l.Min, l.Max} {
		for i, value := range values {
			if size := max(math.Abs(value), offset); size > 0 && !math.IsInf(size, 0) {
				power := math.Pow10(min(max(0, int(digits-1-math.Floor(math.Log10(size)))), 300))
				values[i] = math.Round(value*power)/power + 0 // adding 0 turns -0 into 0
			}
		}
	}
}
