package collector

import (
	"sync/atomic"
	"time"

	"modbus-collector/internal/base/clock"
)

// clockStepsKey is where the Store has the steps of the clock. No device's id has a space.
const clockStepsKey = "clock steps"

// Clock is a wall clock.
type Clock interface{ Now() time.Time }

// wallClock converts between wall time and the collector's own. Inside, all times are on the monotonic clock,
// so that a step of the wall clock changes no period, lease or budget. They are converted as they go out.
type wallClock struct {
	source Clock
	// runs converts the times that are stored.
	runs *clock.Clock
}

func newWallClock(options Options) wallClock {
	c := wallClock{source: options.Clock}
	if source, countsSteps := options.Clock.(clock.Source); countsSteps {
		c.runs = clock.Of(source)
	} else {
		c.runs = clock.New(c.now)
	}
	if store := options.Store; store != nil {
		c.runs.Persist(store.Load(clockStepsKey), func(steps []byte) { store.Commit(clockStepsKey, steps, nil) })
	}
	return c
}

func (c wallClock) now() time.Time {
	if c.source == nil {
		return time.Now()
	}
	return c.source.Now()
}

// wall returns what the wall clock, as it is set now, showed at one of our times.
func (c wallClock) wall(t time.Time) time.Time {
	if t.IsZero() {
		return t
	}
	return c.now().Add(-time.Since(t))
}

// justNow is wall for a time that has only just passed. It spares each reading two looks at the clock.
func (c wallClock) justNow(t time.Time) time.Time {
	if c.source == nil {
		return t
	}
	return c.wall(t)
}

// run is stored with the times from toStored.
func (c wallClock) run() string { return c.runs.RunID() }

// toStored returns one of our times as the monotonic time of this run.
func (c wallClock) toStored(t time.Time) time.Time {
	if t.IsZero() {
		return t
	}
	return time.UnixMilli(c.runs.Timeline().Now.Milli).Add(-time.Since(t))
}

// fromStored returns what makes the stored times of a run ours.
func (c wallClock) fromStored(run string) func(time.Time) time.Time {
	return func(t time.Time) time.Time {
		if t.IsZero() {
			return t
		}
		return time.Now().Add(t.Add(c.runs.Timeline().Correction(run)).Sub(c.now()))
	}
}

// ownMillisecond returns a wall time after the last one given out, since InfluxDB keeps one point per time.
// lastMilli is in the run's monotonic time.
func (c wallClock) ownMillisecond(lastMilli *atomic.Int64, t time.Time) time.Time {
	moment := c.runs.MomentOf(t)
	for {
		last := lastMilli.Load()
		milli := max(moment.Milli, last+1)
		if lastMilli.CompareAndSwap(last, milli) {
			return time.UnixMilli(t.UnixMilli() + milli - moment.Milli)
		}
	}
}

// ClockStepped tells the collector that the wall clock was set. It stores the step, by which a later run
// corrects the times of leases and EEPROM budgets.
func (c *Collector) ClockStepped() { c.clock.runs.SaveSteps() }
