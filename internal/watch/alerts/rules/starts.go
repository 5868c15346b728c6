package rules

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/phrase"
)

const (
	// startsCompared is how many starts give a phase's usual time, and how many recent ones are compared with it.
	startsCompared = 16
	// leastLonger is the least that counts as longer, in seconds.
	leastLonger = 2
	// The last abortWindow starts are compared with up to abortHistory starts from before them.
	abortWindow, abortHistory = 50, 1000
	// abortChance is how unlikely the recent aborts must be at the usual rate.
	abortChance = 1e-5
	// mostPhasesLearned bounds the state of a control with ever new phases.
	mostPhasesLearned = 60
)

// starts is what a burner's starts have been like. Its JSON is part of the store's format.
type starts struct {
	Phases []*phaseTimes `json:"phases,omitempty"`
	// Aborts has a bit for each of the last starts that was aborted, the newest lowest.
	Aborts uint64 `json:"aborts,omitempty"`
	Seen   int    `json:"seen,omitempty"`
	// Earlier counts the starts that have left Aborts, and EarlierAborts those of them that were aborted.
	Earlier       int `json:"earlier,omitempty"`
	EarlierAborts int `json:"earlier_aborts,omitempty"`
	// TooManyAborts and a phase's Longer stay set until it is clearly over.
	TooManyAborts bool `json:"too_many_aborts,omitempty"`
}

// phaseTimes is one phase on one fuel. Its times are in seconds.
type phaseTimes struct {
	Fuel   int64     `json:"fuel,omitempty"`
	Phase  int64     `json:"phase"`
	Recent []float32 `json:"recent"`
	// Usual never rises, since it would follow an actuator that slowly gets stiff. It is 0 until it is learned.
	// Spread is the range of the middle half of the starts that it was learned from.
	Usual  float32 `json:"usual,omitempty"`
	Spread float32 `json:"spread,omitempty"`
	Longer bool    `json:"longer,omitempty"`
}

func startStartDrift(d *Device, rule string) {
	if d.device.Map.Lockout == nil {
		return
	}
	d.keys = append(d.keys, rule)
	d.onEvent = append(d.onEvent, func(_ clock.Moment, e *collector.Event) {
		if e.Kind == collector.EventBurnerRun && e.Outcome != "" {
			d.state.Starts.judge(e, d.settings.StartDriftLonger/100, &d.alerts)
		}
	})
}

func (s *starts) judge(run *collector.Event, share float64, alerts *openAlerts) {
	finding := s.judgeAborts(run.Outcome == collector.RunAborted)
	// Only a start that has reached operation has had each phase in full.
	if run.Outcome == collector.RunRan {
		for _, p := range run.StartPhases {
			if times := s.timesOf(run.Fuel, p.Phase); times != nil {
				finding = phrase.Join("; ", finding, times.judge(p, share))
			}
		}
	}
	isOver := !s.TooManyAborts && !slices.ContainsFunc(s.Phases, func(p *phaseTimes) bool { return p.Longer })
	if isOver {
		alerts.clear(StartDrift, "the starts are as they used to be")
	} else if finding != "" && !alerts.has(StartDrift) {
		alert := builtInAlert(StartDrift, finding)
		alert.Fuel = run.Fuel
		alert.FuelText = run.FuelText
		alerts.raise(alert)
	}
}

// timesOf returns nil if there is no room for another phase.
func (s *starts) timesOf(fuel *int64, phase int64) *phaseTimes {
	wanted := &phaseTimes{Fuel: or(fuel, 0), Phase: phase}
	for _, p := range s.Phases {
		if p.Fuel == wanted.Fuel && p.Phase == phase {
			return p
		}
	}
	if len(s.Phases) == mostPhasesLearned {
		return nil
	}
	s.Phases = append(s.Phases, wanted)
	return wanted
}

// judge takes one more start, and returns what is wrong with the phase, or "".
func (t *phaseTimes) judge(p collector.PhaseTime, share float64) string {
	t.Recent = append(t.Recent[max(0, len(t.Recent)+1-startsCompared):], float32(p.Seconds))
	if len(t.Recent) < startsCompared {
		return ""
	}
	sorted := slices.Sorted(slices.Values(t.Recent))
	low, middle, high := sorted[startsCompared/4], sorted[startsCompared/2], sorted[startsCompared*3/4]
	margin := float32(max(share*float64(t.Usual), leastLonger, 2*float64(t.Spread), 2*p.PlusMinus))
	switch {
	case t.Usual == 0, high < t.Usual-margin: // a setting was shortened, or it was stiff from the first
		t.Usual = max(middle, 0.1)
		t.Spread = high - low
		t.Longer = false
	case low > t.Usual+margin:
		t.Longer = true
	case middle < t.Usual+margin/2:
		t.Longer = false
	}
	if !t.Longer {
		return ""
	}
	return fmt.Sprintf("phase %s takes about %.0f s, where %.0f s is usual",
		phrase.Join(" ", fmt.Sprint(p.Phase), p.Text), middle, t.Usual)
}

// judgeAborts takes one more start, and returns what is wrong, or "".
func (s *starts) judgeAborts(aborted bool) string {
	if s.Seen >= abortWindow && s.Earlier < abortHistory && !s.TooManyAborts {
		s.Earlier++
		s.EarlierAborts += int(s.Aborts >> (abortWindow - 1))
	}
	s.Seen++
	s.Aborts = s.Aborts << 1 & (1<<abortWindow - 1)
	if aborted {
		s.Aborts |= 1
	}
	if s.Earlier < abortWindow {
		return ""
	}
	// The usual rate is taken a little higher than it was seen, the more so the fewer starts it rests on.
	usual := (float64(s.EarlierAborts) + math.Sqrt(float64(s.EarlierAborts)) + 1) / float64(s.Earlier)
	usual = min(max(usual, 0.01), 0.99)
	recent := bits.OnesCount64(s.Aborts)
	if chanceOfAtLeast(recent, abortWindow, usual) < abortChance {
		s.TooManyAborts = true
	} else if float64(recent) <= usual*abortWindow+1 {
		s.TooManyAborts = false
	}
	if !s.TooManyAborts {
		return ""
	}
	return fmt.Sprintf("%d of the last %d starts were aborted, where %.0f is usual",
		recent, abortWindow, float64(s.EarlierAborts)/float64(s.Earlier)*abortWindow)
}

// chanceOfAtLeast is the tail of the binomial distribution.
func chanceOfAtLeast(count, tries int, rate float64) (chance float64) {
	ofExactly := math.Pow(1-rate, float64(tries))
	for n := range tries + 1 {
		if n >= count {
			chance += ofExactly
		}
		ofExactly *= float64(tries-n) / float64(n+1) * rate / (1 - rate)
	}
	return chance
}
