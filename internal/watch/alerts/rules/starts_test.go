package rules

import (
	"math/rand/v2"
	"strings"
	"testing"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/dev/testserver"
)

const startsPerDay = 20

// starter is a model of a burner's starts. It shares nothing with the rule.
type starter struct {
	*rig
	random *rand.Rand
	// poll is the time between reads, and aborts the share of starts that a healthy burner aborts.
	poll, aborts float64
}

func newStarter(t *testing.T, seed uint64) *starter {
	return &starter{newRig(t, "lmv5", nil), rand.New(rand.NewPCG(seed, 1)), []float64{0.2, 1, 2}[seed%3], 0.03 * float64(seed%4)}
}

// start has the air actuator take so many times its usual 30 s. Now and then a start waits for its release.
func (s *starter) start(travel, moreAborts float64) {
	run := collector.Event{Kind: collector.EventBurnerRun, Outcome: collector.RunRan}
	if s.random.Float64() < s.aborts+moreAborts {
		run.Outcome = collector.RunAborted
	}
	wait := 2.0
	if s.random.Float64() < 0.1 {
		wait += 120 * s.random.Float64()
	}
	for i, seconds := range []float64{wait, 3, 30 * travel, 40, 18, 2} {
		measured := seconds*(1+0.03*s.random.NormFloat64()) + s.poll*(s.random.Float64()-s.random.Float64())
		run.StartPhases = append(run.StartPhases, collector.PhaseTime{Phase: []int64{21, 22, 24, 30, 36, 38}[i], Seconds: measured, PlusMinus: s.poll})
	}
	s.Event(clock.Fixed(s.now), &run)
}

func (s *starter) days(days int, travel, moreAborts float64) {
	for range days * startsPerDay {
		s.start(travel, moreAborts)
	}
}

func TestHealthyBurnersRaiseNoStartDriftInAYear(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	for seed := range uint64(40) {
		s := newStarter(t, seed)
		for range 12 {
			s.days(30, 1, 0)
			s.expect("")
			s.restart()
		}
	}
}

func TestAStiffActuatorIsToldHoweverSlowlyItComes(t *testing.T) {
	testserver.SkipIfQuick(t, "several seconds")
	var most float64
	for seed := range uint64(40) {
		s, doubling := newStarter(t, seed), []int{30, 90, 180, 360}[seed/10]*startsPerDay
		s.days(30, 1, 0)
		for n := range doubling {
			travel := 1 + float64(n)/float64(doubling)
			if !s.HasNews() {
				most = max(most, travel)
			}
			s.start(travel, 0)
		}
		if text := s.expect("+start_drift")[0].Text; !strings.HasPrefix(text, "phase 24 takes about") {
			t.Errorf("the text is %q", text)
		}
		s.restart()
		s.days(1, 1, 0)
		s.expect("-start_drift")
	}
	t.Logf("told at the latest when it took %.0f %% longer", 100*(most-1))
	if most > 1.4 {
		t.Error("that is over 40 %")
	}
}

func TestMoreAbortedStartsAreTold(t *testing.T) {
	var most int
	for seed := range uint64(40) {
		s := newStarter(t, seed)
		s.days(30, 1, 0)
		for n := 0; !s.HasNews() && n < 500; n++ {
			s.start(1, 0.3)
			most = max(most, n+1)
		}
		s.days(30, 1, 0.3)
		if text := s.expect("+start_drift")[0].Text; !strings.Contains(text, "of the last 50 starts were aborted") {
			t.Errorf("the text is %q", text)
		}
		s.days(10, 1, 0)
		s.expect("-start_drift")
	}
	t.Log("told at the latest after so many starts:", most)
}

func TestALongerSettingIsLearnedAfterAVisit(t *testing.T) {
	s := newStarter(t, 0)
	s.days(5, 1, 0)
	s.days(1, 2, 0)
	s.expect("+start_drift")
	s.record(collector.Event{Kind: collector.EventSilenceEnded, By: "anna", Relearn: true})
	s.expect("-start_drift")
	s.days(30, 2, 0)
	s.expect("")
}
