package clock

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/internal/base/clock/clocktest"
)

func corrected(c *stepDetector, t time.Time) time.Time { return t.Add(c.Stepped() - c.SteppedAt(t)) }

func TestStepsAreNoticedBothWays(t *testing.T) {
	for step, want := range map[time.Duration]time.Duration{
		0: 0, time.Second: 0, -time.Second: 0, 3 * time.Second: 3 * time.Second, -time.Hour: -time.Hour, 56 * 365 * 24 * time.Hour: 56 * 365 * 24 * time.Hour,
	} {
		synctest.Test(t, func(t *testing.T) {
			var wall clocktest.Wall
			c := newStepDetector(wall.Now)
			time.Sleep(time.Minute)
			before := c.Now()
			wall.Step(step)
			time.Sleep(time.Second)
			after := wall.Now() // before the clock has noticed
			if c.Stepped() != want || !corrected(c, before).Equal(before.Add(want)) || !corrected(c, after).Equal(after) {
				t.Errorf("a step of %s: noticed %s; %s became %s, and %s became %s", step, c.Stepped(), before, corrected(c, before), after, corrected(c, after))
			}
		})
	}
}

// The collector gives past times, such as a lockout's, as the clock is set now. They must not be corrected twice.
func TestOnlyATimeThatWasOnItsWayIsCorrected(t *testing.T) {
	for seed := range uint64(50) {
		synctest.Test(t, func(t *testing.T) {
			var wall clocktest.Wall
			c, random := newStepDetector(wall.Now), rand.New(rand.NewPCG(seed, 0))
			for range 20 {
				last, step := c.Now(), time.Duration(5+random.IntN(600))*time.Second*time.Duration(1-2*random.IntN(2))
				wall.Step(step)
				time.Sleep(time.Second)
				if age := c.Now().Sub(corrected(c, last)); age != time.Second {
					t.Fatalf("seed %d: a time of a second ago is %s old", seed, age)
				}
				if past := c.Now().Add(-step.Abs() - time.Minute); !corrected(c, past).Equal(past) {
					t.Fatalf("seed %d: just after a step of %s, %s became %s", seed, step, past, corrected(c, past))
				}
				time.Sleep(3 * time.Second)
				if past := c.Now().Add(-step); !corrected(c, past).Equal(past) {
					t.Fatalf("seed %d: 3 s after a step of %s, %s became %s", seed, step, past, corrected(c, past))
				}
			}
		})
	}
}

func TestSleepIsNoStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wall clocktest.Wall
		c := newStepDetector(wall.Now)
		slept := c.slept + time.Hour
		c.asleep = func() time.Duration { return slept }
		wall.Step(time.Hour)
		if c.Stepped() != 0 {
			t.Errorf("an hour of sleep is a step of %s", c.Stepped())
		}
		wall.Step(time.Minute)
		if c.Stepped() != time.Minute {
			t.Errorf("a step of a minute after it is %s", c.Stepped())
		}
	})
}

func TestAPauseBetweenReadingTheTwoClocksIsNoStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pause time.Duration
		c := newStepDetector(func() time.Time {
			time.Sleep(pause)
			pause = 0
			return time.Now()
		})
		pause = time.Minute
		if stepped := c.Stepped(); stepped != 0 {
			t.Errorf("noticed %s", stepped)
		}
	})
}

func TestTheSystemsClockHasNotStepped(t *testing.T) {
	c := newStepDetector(nil)
	if now := c.Now(); c.Stepped() != 0 || time.Since(now).Abs() > time.Minute || c.RunID() == newStepDetector(nil).RunID() {
		t.Errorf("now %s, stepped %s, run %s", now, c.Stepped(), c.RunID())
	}
}
