package collector

import "time"

// Clock is a wall clock.
type Clock interface{ Now() time.Time }

// wallClock converts between wall time and the collector's own. Inside, all times are on the monotonic clock,
// so that a step of the wall clock changes no period, lease or budget. They are converted as they go out.
type wallClock struct{ source Clock }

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

// own returns a stored time as one of ours.
func (c wallClock) own(t time.Time) time.Time {
	if t.IsZero() {
		return t
	}
	return time.Now().Add(t.Sub(c.now()))
}

// ClockStepped tells the collector that the wall clock was set. It stores leases and EEPROM budgets again, with their
// right times.
func (c *Collector) ClockStepped() {
	c.leases.save()
	c.mu.RLock()
	defer c.mu.RUnlock()
	for _, b := range c.buses {
		for _, d := range b.devices {
			d.journal.lastEvent.Store(0)
		}
		b.clockStepped.Raise()
	}
}
