package web

import (
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/sinks"
)

const longestTrend = 7 * 24 * 60 // minutes

// trendPages serves the trends, with the lockouts in them.
type trendPages struct {
	config   Config
	plant    sinks.Plant
	archive  Archive
	recorder *recorder
}

// trend is a device's headline points, step by step up to the present.
type trend struct {
	// Start is the first step, in Unix seconds, as are the Lockouts. Step is in seconds too.
	Start    int64         `json:"start"`
	Step     int64         `json:"step"`
	Length   int           `json:"length"`
	Series   []trendSeries `json:"series"`
	Lockouts []int64       `json:"lockouts"`
}

type trendSeries struct {
	Point string `json:"point"`
	Title string `json:"title"`
	Unit  string `json:"unit"`
	// Stepped values are each minute's last, and the others its mean.
	Stepped bool             `json:"stepped"`
	Texts   map[int64]string `json:"texts,omitempty"`
	Values  trendValues      `json:"values"`
	stored  series
}

// trendValues has NaN for a gap.
type trendValues []float64

func (values trendValues) MarshalJSON() ([]byte, error) {
	data := []byte{'['}
	for i, value := range values {
		if i > 0 {
			data = append(data, ',')
		}
		if math.IsNaN(value) {
			data = append(data, "null"...)
		} else {
			data = strconv.AppendFloat(data, value, 'f', -1, 64)
		}
	}
	return append(data, ']'), nil
}

func (pages *trendPages) serveTrend(w http.ResponseWriter, r *http.Request) *refusal {
	d, t, refused := pages.requestedTrend(r)
	if refused != nil {
		return refused
	}
	if d.Map.Lockout != nil {
		for e := range allEvents(pages.archive, d.Name, []string{collector.EventLockout}, 20) {
			if e.Time.Unix() < t.Start {
				break
			}
			if !e.Recovered { // the time of a recovered one is when it was found
				t.Lockouts = append(t.Lockouts, e.Time.Unix())
			}
		}
	}
	writeJSON(w, http.StatusOK, t)
	return nil
}

func (pages *trendPages) requestedTrend(r *http.Request) (*collector.Device, trend, *refusal) {
	d, refused := deviceParameter(r, pages.plant)
	if refused != nil {
		return nil, trend{}, refused
	}
	if r.URL.Query().Has("live") {
		return d, pages.liveTrend(d, time.Now()), nil
	}
	minutes, refused := numberParameter(r, "minutes", longestTrend, 1, longestTrend)
	if refused != nil {
		return nil, trend{}, refused
	}
	return d, pages.storedTrend(d, time.Now(), minutes), nil
}

// emptyTrend is all gaps, and ends with the step that has begun by now.
func (pages *trendPages) emptyTrend(d *collector.Device, now time.Time, step int64, length int) trend {
	t := trend{
		Start: (now.Unix()/step - int64(length) + 1) * step, Step: step, Length: length, Series: []trendSeries{},
		Lockouts: []int64{},
	}
	for _, p := range d.Points() {
		if hasTrend(p) {
			stored := seriesOf(p)
			t.Series = append(t.Series, trendSeries{
				Point: p.Name, Title: p.Title, Unit: pages.config.Units.Of(p), Stepped: stored.summary == summaryLast,
				Texts:  p.Texts,
				Values: slices.Repeat(trendValues{math.NaN()}, length), stored: stored,
			})
		}
	}
	return t
}

func (pages *trendPages) liveTrend(d *collector.Device, now time.Time) trend {
	t := pages.emptyTrend(d, now, 1, recentSeconds)
	pages.recorder.fillLive(d, now, &t)
	for _, line := range t.Series {
		for i, value := range line.Values {
			line.Values[i] = line.shown(value)
		}
	}
	return t
}

func (pages *trendPages) storedTrend(d *collector.Device, now time.Time, minutes int) trend {
	t := pages.emptyTrend(d, now, 60, minutes)
	pages.recorder.fillStored(d.Name, &t)
	return t
}

func (t *trend) fill(b block) {
	for _, line := range t.Series {
		i := slices.IndexFunc(b.columns, func(c column) bool { return c.series == line.stored })
		if i < 0 {
			continue
		}
		for minute, value := range b.columns[i].all {
			if at := b.firstMinute + int64(minute) - t.Start/60; at >= 0 && at < int64(t.Length) {
				line.Values[at] = line.shown(value)
			}
		}
	}
}

// shown converts a stored value to the user's unit, without the digits that storing and converting made up.
func (line *trendSeries) shown(stored float64) float64 {
	value := devicemaps.Convert(stored, line.stored.unit, line.Unit)
	if math.IsInf(value, 0) {
		return math.NaN()
	}
	if line.Stepped && line.Unit == line.stored.unit {
		return value
	}
	digits := 6.0
	if line.Stepped {
		digits = 12
	}
	// With an offset, as in °F, a value near 0 is only as exact as the offset.
	size := max(math.Abs(value), math.Abs(devicemaps.Convert(0, line.stored.unit, line.Unit)))
	if size == 0 || math.IsNaN(size) {
		return value + 0
	}
	decimals := max(0, int(digits-1-math.Floor(math.Log10(size))))
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'f', decimals, 64), 64)
	return value + 0 // adding 0 turns -0 into 0
}
