package clock

import (
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/internal/base/clock/clocktest"
)

const day = 24 * time.Hour

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// machine keeps its wall clock and what was saved from one run to the next. The bubble's clock is the true time.
type machine struct {
	wall  clocktest.Wall
	saved []byte
	saves int
}

func (m *machine) start() *Clock {
	c := New(m.wall.Now)
	c.Persist(m.saved, func(steps []byte) {
		m.saved = steps
		m.saves++
	})
	return c
}

func TestAMomentKeepsItsAgeAndGetsItsTrueTime(t *testing.T) {
	for _, off := range []time.Duration{-3 * day, -time.Minute, time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			var m machine
			m.wall.Step(off)
			c := m.start()
			moment, trueTime := c.Moment(), time.Now().UnixMilli()
			time.Sleep(time.Hour)
			m.wall.Step(-off)
			want(t, "the age after the step", c.Since(moment), time.Hour)
			want(t, "the time after the step", c.Wall(moment).UnixMilli(), trueTime)
			want(t, "the moment of that time", c.Timeline().At(time.UnixMilli(trueTime)), moment)
			want(t, "saves", m.saves, 1)
			want(t, "the time for a command", SavedTimeline(m.saved).Wall(moment).UnixMilli(), trueTime)

			time.Sleep(time.Hour)
			m.wall.Step(off)
			c = m.start()
			time.Sleep(time.Minute)
			m.wall.Step(-off)
			want(t, "the age in the next run", c.Since(moment), 2*time.Hour+time.Minute)
			want(t, "the time in the next run", c.Wall(moment).UnixMilli(), trueTime)
		})
	}
}

func TestAMomentOfAnEarlierRunAgesThoughTheClockIsBehindIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m machine
		moment := m.start().Moment()
		m.wall.Step(-400 * day)
		c := m.start()
		time.Sleep(5 * time.Hour)
		want(t, "the age", c.Since(moment), 5*time.Hour)
	})
}

func TestAStepIsSavedAndToldWhileNothingHappens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m machine
		steps := make(chan time.Duration, 9)
		stop := m.start().Watch(func(by time.Duration) { steps <- by })
		m.wall.Step(day)
		want(t, "the first step", <-steps, day)
		m.wall.Step(-time.Hour)
		stop()
		want(t, "a step just before the stop", <-steps, -time.Hour)
		want(t, "saves", m.saves, 2)
	})
}
