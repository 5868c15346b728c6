package web

import (
	"math"
	"net/http"
	"strconv"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/series/trend"
	"modbus-collector/sinks"
)

// trendPages serves the trends, with the lockouts in them.
type trendPages struct {
	config  Config
	plant   sinks.Plant
	archive Archive
	trends  *trend.Trends
}

// trendView is some points, step by step.
type trendView struct {
	// Start is the first step, in Unix seconds, as are the Lockouts. Step is in seconds too.
	Start    int64         `json:"start"`
	Step     int64         `json:"step"`
	Length   int           `json:"length"`
	Series   []trendSeries `json:"series"`
	Lockouts []int64       `json:"lockouts"`
	// LockoutDevices names the device of each of the Lockouts.
	LockoutDevices []string `json:"lockout_devices"`
}

type trendSeries struct {
	Device      string `json:"device"`
	DeviceTitle string `json:"device_title,omitempty"`
	Point       string `json:"point"`
	Title       string `json:"title"`
	Unit        string `json:"unit"`
	// Stepped values are each step's last, and the others its mean.
	Stepped bool             `json:"stepped"`
	Texts   map[int64]string `json:"texts,omitempty"`
	// Bit says that the values are 0 and 1. Hex marks a code that the device displays in hexadecimal.
	Bit    bool        `json:"bit,omitempty"`
	Hex    bool        `json:"hex,omitempty"`
	Values trendValues `json:"values"`
	// A live trend has no Min and Max.
	Min      trendValues `json:"min,omitempty"`
	Max      trendValues `json:"max,omitempty"`
	LiveOnly bool        `json:"live_only,omitempty"`
}

// trendValues has NaN for a gap.
type trendValues []float64

func (values trendValues) MarshalJSON() ([]byte, error) {
	data := []byte{'['}
	for i, value := range values {
		if i > 0 {
			data = append(data, ',')
		}
		if math.IsNaN(value) || math.IsInf(value, 0) {
			data = append(data, "null"...)
		} else {
			data = strconv.AppendFloat(data, value, 'f', -1, 64)
		}
	}
	return append(data, ']'), nil
}

// answer reads a request, and fills its lines.
func (pages *trendPages) answer(r *http.Request) (*trendQuery, *refusal) {
	q, refused := pages.parseQuery(r)
	switch {
	case refused != nil:
		return nil, refused
	case q.live:
		pages.trends.FillLive(q.axis, q.lines)
	default:
		pages.trends.FillStored(q.axis, q.lines)
	}
	return q, nil
}

func (pages *trendPages) serveTrend(w http.ResponseWriter, r *http.Request) *refusal {
	q, refused := pages.answer(r)
	if refused != nil {
		return refused
	}
	view := trendView{
		Start: q.axis.Start, Step: q.axis.Step, Length: q.axis.Length,
		Series: []trendSeries{}, Lockouts: []int64{}, LockoutDevices: []string{},
	}
	for _, line := range q.lines {
		p := line.Point
		view.Series = append(view.Series, trendSeries{
			Device: line.Device.Name, DeviceTitle: line.Device.Title, Point: p.Name, Title: p.Title, Unit: line.Unit,
			Stepped: trend.IsStepped(p), Texts: p.Texts, Bit: p.Kind == devicemaps.KindBool, Hex: p.Hex,
			Values: line.Values, Min: line.Min, Max: line.Max, LiveOnly: line.LiveOnly,
		})
	}
	for _, d := range q.devices() {
		if d.Map.Lockout != nil {
			pages.addLockouts(&view, d, q.axis)
		}
	}
	writeJSON(w, http.StatusOK, view)
	return nil
}

func (pages *trendPages) addLockouts(view *trendView, d *collector.Device, axis trend.Axis) {
	for e := range allEvents(pages.archive, d.Name, []string{collector.EventLockout}, 20) {
		if e.Time.Before(axis.Time(0)) {
			return
		}
		// The time of a recovered one is when it was found.
		if !e.Recovered && e.Time.Before(axis.Time(axis.Length)) {
			view.Lockouts = append(view.Lockouts, e.Time.Unix())
			view.LockoutDevices = append(view.LockoutDevices, d.Name)
		}
	}
}
