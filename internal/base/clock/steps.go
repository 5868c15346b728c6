package clock

import (
	"crypto/rand"
	"sync"
	"time"
)

const (
	// smallestStep is above a leap second, which makes no earlier time wrong.
	smallestStep = 2 * time.Second
	// slowestRead bounds the error of a comparison: a goroutine can be suspended between reading the two clocks.
	slowestRead = 20 * time.Millisecond
	// longestHandOver is how long a time may be on its way from one goroutine to another.
	longestHandOver = 2 * time.Second
)

// stepDetector is a Source that notices a step by comparing the wall clock with the monotonic clock.
// Each method first looks for a new step.
type stepDetector struct {
	wall    func() time.Time
	asleep  func() time.Duration
	runID   string
	started time.Time

	mu sync.Mutex
	// wallTime and elapsed are the two clocks at the last comparison.
	wallTime time.Time
	elapsed  time.Duration
	// stepped is the sum of the steps. The last one was noticed at lastStepAt, by the monotonic clock.
	stepped, lastStep, lastStepAt time.Duration
	// slept is the part of asleep that is accounted for.
	slept time.Duration
}

func newStepDetector(wall func() time.Time) *stepDetector {
	if wall == nil {
		wall = time.Now
	}
	c := &stepDetector{wall: wall, asleep: timeAsleep, runID: rand.Text()[:10], started: time.Now(), slept: timeAsleep()}
	now, elapsed := c.read()
	c.wallTime, c.elapsed = now.Round(0), elapsed
	return c
}

// read returns the wall clock and the monotonic clock at one moment.
func (c *stepDetector) read() (now time.Time, elapsed time.Duration) {
	for range 10 {
		elapsed, now = time.Since(c.started), c.wall()
		if time.Since(c.started)-elapsed < slowestRead {
			break
		}
	}
	return now, elapsed
}

// compare returns the time, and notes a step. The caller holds c.mu.
func (c *stepDetector) compare() time.Time {
	now, elapsed := c.read()
	wallTime := now.Round(0) // without its monotonic part, which Sub would prefer
	step := wallTime.Sub(c.wallTime) - (elapsed - c.elapsed)
	if step.Abs() >= smallestStep { // the monotonic clock stands still while a laptop sleeps
		if slept := c.asleep(); slept-c.slept >= time.Second { // less is the time that reading it takes
			step, c.slept = step-(slept-c.slept), slept
		}
	}
	if step.Abs() >= smallestStep {
		c.lastStep, c.lastStepAt = step.Round(time.Millisecond), elapsed
		c.stepped += c.lastStep
	}
	c.wallTime, c.elapsed = wallTime, elapsed
	return now
}

// Now returns the wall clock's time.
func (c *stepDetector) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.compare()
}

// Stepped returns the sum of all steps of this run.
func (c *stepDetector) Stepped() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.compare()
	return c.stepped
}

// SteppedAt returns the sum of the steps that a time includes which was just handed over.
// That is Stepped, unless the last step came while the time was on its way.
func (c *stepDetector) SteppedAt(t time.Time) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.compare()
	age := c.wallTime.Sub(t)
	if before := (age - c.lastStep).Abs(); c.elapsed-c.lastStepAt <= longestHandOver && before <= longestHandOver &&
		before < age.Abs() {
		return c.stepped - c.lastStep
	}
	return c.stepped
}

// RunID differs for each run.
func (c *stepDetector) RunID() string { return c.runID }
