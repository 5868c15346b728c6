package simulator

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// Story is a way for a burner to come to a lockout, with all that shows beforehand.
type Story int

// The stories. All but the first need five minutes to unfold, and a burner that is not Still.
const (
	// SafetyLoopOpens comes without warning, in any phase.
	SafetyLoopOpens Story = iota + 1
	// FlameFades has the flame signal flicker and sink for two minutes, until the flame is lost.
	FlameFades
	// GasPressureSags has a start and a run up to high fire, where O₂ rises and the minimum switch opens.
	GasPressureSags
	// NoFlameAtStart has a start in which no flame appears.
	NoFlameAtStart
)

// storyLength is how long before its error a story takes over the burner's demand for heat.
const storyLength = 5 * time.Minute

// errorCode is a code and its diagnostic code.
type errorCode struct{ code, diagnostic uint16 }

type scheduledStory struct {
	Story
	errorAt time.Duration
}

// stories are those to come, the next first, and what the last one left behind.
type stories struct {
	coming        []scheduledStory
	loopOpen      bool
	gasLowUntil   time.Duration
	flameWeakness float64 // from 0 to 1
	excessAir     float64 // percent of O₂
}

// ScheduleStory has a story's error come after a time, and its lockout reset after Options.LockoutDuration.
// It panics if no code for that error is known for the family.
func (d *Device) ScheduleStory(story Story, after time.Duration) {
	b := lockModel[hasBurner](d).core()
	defer d.mu.Unlock()
	if _, known := b.kind.storyErrors[story]; !known {
		panic(fmt.Sprintf("simulator: a %s has no code for story %d", d.family, story))
	}
	b.coming = append(b.coming, scheduledStory{story, b.now + max(after, 0)})
	slices.SortStableFunc(b.coming, func(x, y scheduledStory) int { return cmp.Compare(x.errorAt, y.errorAt) })
}

func (b *burner) nextStoryError() time.Duration {
	if len(b.coming) == 0 {
		return never
	}
	return b.coming[0].errorAt
}

// steerStory returns the demand for heat, as the running story changes it.
func (b *burner) steerStory(target float64, wanted bool) (float64, bool) {
	if b.nextStoryError()-b.now > storyLength {
		return target, wanted
	}
	left := (b.nextStoryError() - b.now).Seconds()
	within := func(seconds float64) float64 { return max(0, 1-left/seconds) }
	switch b.coming[0].Story {
	case FlameFades:
		b.flameWeakness, wanted = 0.85*within(120), true
	case GasPressureSags:
		wanted = left < 190
		if left < 95 {
			target = 100
		}
		b.flameWeakness, b.excessAir = 0.2*within(45), 4*within(45)
	case NoFlameAtStart:
		b.flameWeakness, wanted = 1, left < b.secondsUntilFlameIsDue()
		if b.fuelOpen() && !wanted { // it is still burning from before
			b.flameWeakness = 0
		}
	}
	b.controllerOn = wanted
	return target, wanted
}

// secondsUntilFlameIsDue is how long a start takes until just before the end of the first safety time.
func (b *burner) secondsUntilFlameIsDue() (seconds float64) {
	for _, s := range b.kind.sequence {
		if s.phase > phaseStandby && s.phase <= 42 {
			seconds += s.seconds
		}
	}
	return seconds - 0.3
}

func (b *burner) endStory() {
	const gasRecovers = 15 * time.Second // once the valves have shut
	story := b.coming[0].Story
	b.coming, b.flameWeakness, b.excessAir = b.coming[1:], 0, 0
	if e := b.kind.storyErrors[story]; !b.lockOut(e.code, e.diagnostic) {
		return
	}
	b.resetAt, b.loopOpen = b.now+b.SafetyPhase+b.LockoutDuration, story == SafetyLoopOpens
	if story == GasPressureSags {
		b.gasLowUntil = b.now + gasRecovers
	}
}
