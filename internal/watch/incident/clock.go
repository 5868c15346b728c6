package incident

import (
	"time"

	"modbus-collector/collector"
)

// steadyClock counts milliseconds as the wall clock does, but without its steps.
// Between two steps, times keep the exact distances that they have everywhere else.
type steadyClock struct {
	wall  collector.Clock
	start time.Time
	// zero is what the wall clock, as it is set now, showed at the start, in Unix milliseconds.
	zero int64
}

func (c *steadyClock) now() int64 {
	const leastStep = 100 // ms; less is rounding, or a pause between the reads of the two clocks
	wall := c.wall.Now().UnixMilli()
	if zero := wall - time.Since(c.start).Milliseconds(); max(zero-c.zero, c.zero-zero) >= leastStep {
		c.zero = zero
	}
	return wall - c.zero
}

// fromWall converts a past time of the wall clock as it is set now, which is how the collector gives its times.
func (c *steadyClock) fromWall(past time.Time) (at, now int64) {
	now = c.now()
	return min(past.UnixMilli()-c.zero, now), now
}
