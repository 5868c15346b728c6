package web

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/series/trend"
)

// snapshot is a copy of a device's latest values, in the map's order.
type snapshot []collector.Value

func (values snapshot) of(p *devicemaps.Point) decode.Sample {
	if p == nil {
		return decode.Sample{}
	}
	i, found := slices.BinarySearchFunc(values, p.Index, func(v collector.Value, index int) int {
		return v.Point.Index - index
	})
	// During a reload, the values can be those of another map.
	if !found || values[i].Point.Name != p.Name {
		return decode.Sample{}
	}
	return values[i].Sample
}

// valueView is a point's latest value, ready to be shown.
type valueView struct {
	Point string `json:"point"`
	Title string `json:"title"`
	Note  string `json:"note,omitempty"`
	Show  string `json:"show"`
	// Display is the value as text, and empty unless the quality is good. Text is the meaning of a code.
	Display string `json:"display"`
	Text    string `json:"text,omitempty"`
	Unit    string `json:"unit,omitempty"`
	Quality string `json:"quality"`
	Trouble bool   `json:"trouble,omitempty"`
	// Age is in milliseconds. Constant points are not read again, so theirs only grows.
	Age      int64 `json:"age"`
	Constant bool  `json:"constant,omitempty"`
	// Trend says that the point can be plotted.
	Trend bool `json:"trend,omitempty"`
}

var showNames = map[devicemaps.Show]string{
	devicemaps.Headline: "headline", devicemaps.Main: "main", devicemaps.Diagnostic: "diagnostic",
	devicemaps.Detail: "detail",
}

func viewValues(d *collector.Device, values snapshot, units decode.Units) []valueView {
	views, now := make([]valueView, len(values)), time.Now()
	for i, v := range values {
		sample, p := v.In(units), v.Point
		views[i] = valueView{
			Point: p.Name, Title: p.Title, Note: p.Note, Show: showNames[p.Show], Unit: sample.Unit,
			Quality: sample.Quality.String(), Trouble: isTrouble(&sample), Trend: trend.Has(p),
			Age: max(0, now.Sub(v.Time).Milliseconds()), Constant: d.Tier(p) == devicemaps.Constant,
		}
		if !sample.Good() {
			continue
		}
		views[i].Display = display(&sample)
		if sample.Text != views[i].Display {
			views[i].Text = sample.Text
		}
	}
	return views
}

func display(s *decode.Sample) string {
	p := s.Point
	switch {
	case p.Kind == devicemaps.KindText, p.Kind == devicemaps.KindBool && s.Text != "":
		return s.Text
	case p.Kind == devicemaps.KindBool && s.Int != 0:
		return "on"
	case p.Kind == devicemaps.KindBool:
		return "off"
	case p.Hex:
		return p.Display(s.Int)
	}
	text := string(s.AppendValue(nil))
	// Trailing zeros keep a changing number from jumping about.
	if i := slices.IndexFunc(p.Codings, func(c devicemaps.Coding) bool {
		return c.Unit == s.Unit
	}); i >= 0 && p.Kind == devicemaps.KindFloat {
		whole, fraction, _ := strings.Cut(text, ".")
		if lacking := p.Codings[i].Decimals - len(fraction); lacking > 0 {
			return whole + "." + fraction + strings.Repeat("0", lacking)
		}
	}
	return text
}

// isAbsent reports whether the device, as it is built and set up, has no such value.
func isAbsent(v collector.Value) bool {
	return v.Quality == devicemaps.NotApplicable || v.Quality == devicemaps.Unconfigured ||
		v.Quality == devicemaps.Unsupported || v.Quality == devicemaps.NotRequested
}

// cardValues picks what a device's card shows: its most prominent points, or the first ones if its map ranks none.
func cardValues(d *collector.Device, values snapshot) snapshot {
	const most = 7
	values = slices.DeleteFunc(slices.Clone(values), isAbsent)
	slices.SortStableFunc(values, func(a, b collector.Value) int {
		return cmp.Or(cmp.Compare(b.Point.Show, a.Point.Show), cmp.Compare(oneIf(a.Point.Problem), oneIf(b.Point.Problem)))
	})
	if len(values) > 0 && values[0].Point.Show >= devicemaps.Main {
		// The card's alerts tell of lockouts and errors.
		values = slices.DeleteFunc(values, func(v collector.Value) bool {
			return v.Point.Show < devicemaps.Main || v.Point.Derived && v.Point.Problem && v.Point.Computed == nil ||
				v.Point.Name == devicemaps.ErrorCode && d.Map.Lockout != nil
		})
	}
	return values[:min(most, len(values))]
}
