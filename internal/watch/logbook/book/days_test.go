package book

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
)

const meterMap = `
name: meter
points:
  - {name: small, address: 0, counter: true}
  - {name: signed, address: 1, type: s16, counter: true}
  - {name: wide, address: 2, type: u32, scale: 0.1, unit: kWh, counter: true}
  - {name: daily, address: 8, counter: true, resets: true}
  - {name: dial, address: 4, type: u32, counter: true, range: [0, 99999]}
  - {name: resettable, address: 6, counter: true, access: rw, range: [0, 65535]}
`

func TestACountersIncrease(t *testing.T) {
	path := mapFile(t, meterMap)
	for _, c := range []struct {
		name, point string
		readings    []float64
		want        float64
		restarted   bool
	}{
		{"it counts on", "wide", []float64{1000, 1000.5, 1200}, 200, false},
		{"a word wraps", "small", []float64{65530, 65535, 4, 10}, 16, false},
		{"a signed word wraps", "signed", []float64{32760, -32766}, 10, false},
		{"two words wrap", "wide", []float64{429496729, 0.4}, 1, false},
		{"a dial wraps", "dial", []float64{99998, 3}, 5, false},
		{"it resets by itself", "daily", []float64{65000, 65010, 900, 800}, 1710, false},
		{"a reset", "wide", []float64{5000, 5010, 2, 7}, 17, true},
		{"a reset of a low counter", "small", []float64{30, 5, 6}, 6, true},
		{"a reset near the top", "resettable", []float64{65000, 0, 3}, 3, true},
		{"it is set to another value", "wide", []float64{5000, 3000, 3004}, 4, true},
		{"a power cut loses some counts", "small", []float64{50, 48, 52}, 2, false},
	} {
		for _, restarts := range []bool{false, true} {
			r := newRig(t, path, "2026-01-10 12:00:00")
			for _, value := range c.readings {
				r.hold(1, values{c.point: value})
				if restarts {
					r.restart(time.Minute)
				}
			}
			got := r.total()
			if math.Abs(got.Counters[c.point]-c.want) > 1e-6 || (len(got.Restarted) > 0) != c.restarted || got.Gap != nil {
				t.Errorf("%s, restarts %v: got %+v, want %v, restarted %v", c.name, restarts, got, c.want, c.restarted)
			}
		}
	}
}

func TestAnotherUnitsCountersAreNoIncrease(t *testing.T) {
	for name, replace := range map[string]func(*rig){
		"replaced":        func(r *rig) { r.Event(r.moment(), &collector.Event{Kind: collector.EventReplaced}) },
		"another address": func(r *rig) { r.device.Address++; r.restart(time.Minute) },
	} {
		r := newRig(t, mapFile(t, meterMap), "2026-01-10 12:00:00")
		r.hold(1, values{"wide": 100})
		r.hold(1, values{"wide": 110})
		replace(r)
		r.hold(1, values{"wide": 9000})
		r.hold(1, values{"wide": 9005})
		if got := r.total().Counters["wide"]; got != 15 {
			t.Errorf("%s: the increase is %v, want 15", name, got)
		}
	}
}

func TestABurnersCountersThatWereSetAreNoStartsOrHours(t *testing.T) {
	r := newRig(t, "lmv5", "2026-01-10 12:00:00")
	r.hold(9, values{"phase": 12, "startup_count": 10, "hours_run": 10})
	r.hold(9, values{"phase": 12, "startup_count": 5000, "hours_run": 900})
	if got := r.total(); got.Starts != 0 || got.FiredSeconds != 0 || len(got.Restarted) != 2 {
		t.Errorf("got %+v, want no starts, no hours and two restarted counters", got)
	}
}

func TestWhatFellInAGapOverMidnightIsMarked(t *testing.T) {
	for name, gap := range map[string]func(*rig, time.Duration){"restart": (*rig).restart, "outage": (*rig).outage} {
		r := newRig(t, mapFile(t, meterMap), "2026-01-10 22:00:00")
		r.hold(1, values{"wide": 100})
		r.hold(1, values{"wide": 101})
		gap(r, 28*time.Hour)
		r.hold(1, values{"wide": 151})
		r.hold(1, values{"wide": 153})
		gap(r, time.Hour)
		r.hold(1, values{"wide": 160})
		want := []Day{
			{Date: "2026-01-10", Totals: Totals{ObservedSeconds: 1, Counters: map[string]float64{"wide": 1}}},
			{
				Date: "2026-01-12", Totals: Totals{ObservedSeconds: 1, Counters: map[string]float64{"wide": 59}},
				Gap: &Totals{Counters: map[string]float64{"wide": 50}}, GapSince: time.Date(2026, 1, 10, 21, 0, 1, 0, time.UTC),
			},
		}
		if diff := cmp.Diff(want, r.days()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestTheStartsOfAGapOverMidnightAreUnseenOnes(t *testing.T) {
	r := newRig(t, "lmv5", "2026-01-10 22:00:00")
	r.hold(9, values{"phase": 12, "startup_count": 10})
	r.restart(4 * time.Hour)
	r.hold(9, values{"phase": 12, "startup_count": 13})
	r.hold(9, values{"phase": 12, "startup_count": 14})
	got := r.total()
	if got.UnseenStarts != 4 || got.Gap == nil || got.Gap.Starts != 3 || got.Gap.UnseenStarts != 3 {
		t.Errorf("got %+v with the gap %+v, want 4 unseen starts, 3 of them in the gap", got, got.Gap)
	}
}

func TestADayHasItsLocalLength(t *testing.T) {
	for eve, hours := range map[string]float64{"2026-03-28": 23, "2026-10-24": 25, "2026-06-01": 24} {
		r := newRig(t, "lmv5", eve+" 23:00:07")
		for range 27 * 60 {
			r.read(values{"phase": 60, "output": 60})
			r.now = r.now.Add(time.Minute)
		}
		seconds := hours * 3600
		want := Day{Date: AddDays(eve, 1), Totals: Totals{
			ObservedSeconds: seconds, FiredSeconds: seconds, BandSeconds: map[string]float64{"50_75": seconds},
		}}
		if diff := cmp.Diff(want, r.days()[1]); diff != "" {
			t.Errorf("(-want +got):\n%s", diff)
		}
	}
}

func TestADayBeginsWhereSummerTimeSkipsMidnight(t *testing.T) {
	zone, err := time.LoadLocation("America/Santiago")
	if got := StartOf("2026-09-06", zone).Format(time.DateTime); err != nil || got != "2026-09-06 01:00:00" {
		t.Errorf("it begins at %s, want 01:00; %v", got, err)
	}
}

func TestWhatWasNotedBeforeTheClockWasSetLandsOnTheRightDay(t *testing.T) {
	r := newRig(t, mapFile(t, meterMap), "2026-01-10 22:00:00")
	r.hold(1, values{"wide": 100})
	r.restart(time.Minute) // the clock goes on from where it stopped, three days ago
	r.hold(1, values{"wide": 400})
	set := clock.SavedTimeline(fmt.Appendf(nil, `{%q: %d}`, r.run, (72 * time.Hour).Milliseconds()))
	set.Now = r.moment()
	r.Tick(set, r.zone)
	days := r.days()
	if last := days[len(days)-1]; last.Date != "2026-01-13" || last.Gap == nil || last.Gap.Counters["wide"] != 300 {
		t.Errorf("got %+v, want 300 in a gap on 2026-01-13", days)
	}
}

func TestLockoutsAndTheTimeLockedOut(t *testing.T) {
	r := newRig(t, "lmv5", "2026-01-10 23:59:00")
	r.hold(30, values{"phase": 12})
	r.Event(r.moment(), &collector.Event{Kind: collector.EventLockout})
	r.hold(100, values{"phase": 0})
	r.hold(5, values{"phase": 12})
	days := r.days()
	got := []float64{float64(days[0].Lockouts), days[0].LockedOutSeconds, float64(days[1].Lockouts), days[1].LockedOutSeconds}
	if diff := cmp.Diff([]float64{1, 30, 0, 70}, got); diff != "" {
		t.Errorf("lockouts and seconds on each day (-want +got):\n%s", diff)
	}
}
