package logbook

import (
	"math"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/watch/logbook/book"
)

// Figures are what a device did in some days, as all outputs show it. Their JSON is a promise to users.
type Figures struct {
	// From and To are the first and the last date.
	From string `json:"from"`
	To   string `json:"to"`
	// ObservedPercent is the share of the time until now in which the device was read.
	ObservedPercent float64 `json:"observed_percent"`
	Amounts
	// InGap is the share of the amounts that fell in a gap over midnight, and so may belong to an earlier day.
	InGap *Gap `json:"in_gap,omitempty"`
	// Restarted names the counters that were reset, set or exchanged.
	Restarted []string `json:"counters_restarted,omitempty"`
}

// Gap is what fell in gaps over midnight. Since is when the first of them began, in the days' zone.
type Gap struct {
	Since string `json:"since"`
	Amounts
}

// Amounts are the figures that add up.
type Amounts struct {
	// Burner is nil for any other device.
	*Burner
	// Counters has each counter's increase by its point's name.
	Counters map[string]Increase `json:"counters"`
}

// Burner has the amounts that only a burner has.
type Burner struct {
	Starts           int64              `json:"starts"`
	StartsUnseen     int64              `json:"starts_unseen"`
	StartsAborted    int64              `json:"starts_aborted"`
	HoursFired       float64            `json:"hours_fired"`
	HoursFiredUnseen float64            `json:"hours_fired_unseen"`
	HoursByOutput    map[string]float64 `json:"hours_by_output"`
	// Fuel has those of the counters that measure fuel.
	Fuel           map[string]Increase `json:"fuel"`
	Lockouts       int64               `json:"lockouts"`
	HoursLockedOut float64             `json:"hours_locked_out"`
}

// Increase is what a counter has gained.
type Increase struct {
	Value float64 `json:"value"`
	Unit  string  `json:"unit,omitempty"`
	Title string  `json:"title"`
}

// Presenter turns one device's days into figures.
type Presenter struct {
	// Layout must not be nil.
	Layout *book.Layout
	Units  decode.Units
	Zone   *time.Location
	Now    time.Time
}

// DayFigures returns those of each of a device's days from one date to another.
func DayFigures(s Source, d *collector.Device, units decode.Units, from, to string, now time.Time) (all []Figures) {
	p := Presenter{book.LayoutOf(d.Map), units, s.Zone(), now}
	if p.Layout == nil {
		return nil
	}
	for _, day := range s.Days(d.Name, from, to) {
		all = append(all, p.Figures(day.Date, day.Date, []book.Day{day}))
	}
	return all
}

// Figures sums up those of the days that lie from one date to another.
func (p Presenter) Figures(from, to string, days []book.Day) Figures {
	var sum book.Day
	for i := range days {
		if days[i].Date >= from && days[i].Date <= to {
			sum.Add(&days[i])
		}
	}
	f := Figures{From: from, To: to, Amounts: p.amounts(&sum.Totals), Restarted: sum.Restarted}
	start := book.StartOf(from, p.Zone)
	length := min(book.StartOf(book.AddDays(to, 1), p.Zone).Sub(start), p.Now.Sub(start))
	if length > 0 {
		f.ObservedPercent = rounded(min(100, 100*sum.ObservedSeconds/length.Seconds()), 2)
	}
	if sum.Gap != nil {
		f.InGap = &Gap{sum.GapSince.In(p.Zone).Format(time.RFC3339), p.amounts(sum.Gap)}
	}
	return f
}

func (p Presenter) amounts(t *book.Totals) Amounts {
	a := Amounts{Counters: map[string]Increase{}}
	if p.Layout.IsBurner() {
		a.Burner = &Burner{
			Starts: t.Starts, StartsUnseen: t.UnseenStarts, StartsAborted: t.AbortedStarts,
			HoursFired: hours(t.FiredSeconds), HoursFiredUnseen: hours(t.UnseenFiredSeconds),
			HoursByOutput: map[string]float64{}, Fuel: map[string]Increase{},
			Lockouts: t.Lockouts, HoursLockedOut: hours(t.LockedOutSeconds),
		}
		for band, seconds := range t.BandSeconds {
			a.HoursByOutput[band] = hours(seconds)
		}
	}
	for _, point := range p.Layout.Counters {
		metric, wasRead := t.Counters[point.Name]
		if !wasRead {
			continue
		}
		unit := p.Units.Of(point)
		a.Counters[point.Name] = Increase{rounded(devicemaps.Convert(metric, point.Unit, unit), 6), unit, point.Title}
		if slices.Contains(p.Layout.Meters, point) {
			a.Fuel[point.Name] = a.Counters[point.Name]
		}
	}
	return a
}

func hours(seconds float64) float64 { return rounded(seconds/3600, 4) }

func rounded(value float64, decimals int) float64 {
	return math.Round(value*math.Pow10(decimals)) / math.Pow10(decimals)
}
