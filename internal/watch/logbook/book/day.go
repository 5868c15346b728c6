package book

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"modbus-collector/internal/base/clock"
)

// Totals is what a device did in some time. Its JSON is part of the store's format.
type Totals struct {
	ObservedSeconds float64 `json:"observed,omitempty"`
	// Starts is by the device's counter, if it has one. UnseenStarts are those of them that have no run.
	Starts        int64 `json:"starts,omitempty"`
	UnseenStarts  int64 `json:"unseen_starts,omitempty"`
	AbortedStarts int64 `json:"aborted_starts,omitempty"`
	// FiredSeconds includes UnseenFiredSeconds, which only the device's hour counter tells of.
	FiredSeconds       float64 `json:"fired,omitempty"`
	UnseenFiredSeconds float64 `json:"unseen_fired,omitempty"`
	// BandSeconds is the time fired by band of output: see Bands.
	BandSeconds      map[string]float64 `json:"bands,omitempty"`
	Lockouts         int64              `json:"lockouts,omitempty"`
	LockedOutSeconds float64            `json:"locked_out,omitempty"`
	// Counters has each counter's increase by its point's name, in the metric unit. One that was not read is absent.
	Counters map[string]float64 `json:"counters,omitempty"`
}

// Add adds other to t, and shares no map with it.
func (t *Totals) Add(other *Totals) {
	t.ObservedSeconds += other.ObservedSeconds
	t.Starts += other.Starts
	t.UnseenStarts += other.UnseenStarts
	t.AbortedStarts += other.AbortedStarts
	t.FiredSeconds += other.FiredSeconds
	t.UnseenFiredSeconds += other.UnseenFiredSeconds
	t.Lockouts += other.Lockouts
	t.LockedOutSeconds += other.LockedOutSeconds
	for band, seconds := range other.BandSeconds {
		addTo(&t.BandSeconds, band, seconds)
	}
	for name, increase := range other.Counters {
		addTo(&t.Counters, name, increase)
	}
}

func addTo(sums *map[string]float64, key string, amount float64) {
	if *sums == nil {
		*sums = map[string]float64{}
	}
	(*sums)[key] += amount
}

// Bands are the bands of a modulating burner's output, in %. A staged burner's are stage_1, stage_2 and so on.
var Bands = []string{"0_25", "25_50", "50_75", "75_100"}

func outputBand(percent float64) string { return Bands[min(max(int(percent/25), 0), len(Bands)-1)] }

func stageBand(stage int64) string { return fmt.Sprint("stage_", stage) }

// Day is a local day, or a part of one. Its JSON is part of the store's format.
type Day struct {
	// Date is as in 2026-03-29.
	Date string `json:"date"`
	Totals
	// Gap is the share of Totals that fell in a gap which began on an earlier day, at GapSince.
	Gap      *Totals   `json:"gap,omitempty"`
	GapSince time.Time `json:"gap_since,omitzero"`
	// Restarted names the counters that were reset, set or exchanged, so that a part of their increase may be missing.
	Restarted []string `json:"restarted,omitempty"`
}

// Add adds another part of the same day, or another day.
func (d *Day) Add(other *Day) {
	d.Totals.Add(&other.Totals)
	if other.Gap != nil {
		if d.Gap == nil {
			d.Gap = new(Totals)
			d.GapSince = other.GapSince
		}
		d.Gap.Add(other.Gap)
	}
	d.noteRestarted(other.Restarted...)
}

func (d *Day) noteRestarted(counters ...string) {
	for _, name := range counters {
		if !slices.Contains(d.Restarted, name) {
			d.Restarted = append(d.Restarted, name)
		}
	}
}

// Part is what one run of the program noted on one day. Since tells it from the device's other parts.
type Part struct {
	Since clock.Moment `json:"since"`
	Day
}

// Sum adds parts up into days, the oldest first. Of two parts with the same Since, the later in the list counts.
func Sum(parts []Part) []Day {
	counted := map[clock.Moment]bool{}
	byDate := map[string]*Day{}
	for _, p := range slices.Backward(parts) {
		if counted[p.Since] {
			continue
		}
		counted[p.Since] = true
		if byDate[p.Date] == nil {
			byDate[p.Date] = &Day{Date: p.Date}
		}
		byDate[p.Date].Add(&p.Day)
	}
	var days []Day
	for _, date := range slices.Sorted(maps.Keys(byDate)) {
		days = append(days, *byDate[date])
	}
	return days
}

// DateOf returns the local date of a time.
func DateOf(t time.Time, zone *time.Location) string { return t.In(zone).Format(time.DateOnly) }

// AddDays returns the date so many days after a valid one.
func AddDays(date string, days int) string {
	t, _ := time.Parse(time.DateOnly, date)
	return t.AddDate(0, 0, days).Format(time.DateOnly)
}

// StartOf returns the first moment of a valid local date.
func StartOf(date string, zone *time.Location) time.Time {
	start, _ := time.ParseInLocation(time.DateOnly, date, zone)
	if DateOf(start, zone) != date { // summer time begins at midnight here
		_, start = start.ZoneBounds()
	}
	return start
}
