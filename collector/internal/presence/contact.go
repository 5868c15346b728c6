// Package presence decides, from the outcomes of reads, whether a device is there (Contact), which
// registers it has (Registers), and whether it is still the same device (Identity).
package presence

import (
	"time"
)

// The states of a device. The collector package documents them.
const (
	Starting = "starting"
	Online   = "online"
	Offline  = "offline"
)

const (
	// After missesBeforeProbe requests in a row without data, only what the device is known to answer is asked.
	missesBeforeProbe = 2
	missesAtStart     = 3
	missesWhenOnline  = 5
	// longestDoubt cuts the count short where misses come slowly.
	longestDoubt = 8 * time.Second
	// probeShare is the part of a bus that all its dead devices may take together.
	probeShare                  = 0.06
	shortestProbe, longestProbe = 2 * time.Second, 25 * time.Second
)

// Contact says whether a device answers.
type Contact struct {
	Status string
	// Since is when the device last came online. It is zero if it never has.
	Since time.Time
	// ProbeAt is when to ask a silent device again.
	ProbeAt time.Time
	// Cause is why the device went offline.
	Cause error

	misses    int
	firstMiss time.Time
}

// Answered notes a reply from the device, and returns the status that it had.
func (c *Contact) Answered(now time.Time) (before string) {
	c.misses, before = 0, c.Status
	if before != Online {
		c.Status, c.Since = Online, now
	}
	return before
}

// Missed notes a request that gave no data, and reports whether the device should now count as offline.
// deadCost is the bus time that it takes to probe all the bus's offline devices once.
func (c *Contact) Missed(now time.Time, deadCost time.Duration) (giveUp bool) {
	c.misses++
	if c.misses == 1 {
		c.firstMiss = now
	}
	limit := missesWhenOnline
	if c.Status == Starting {
		limit = missesAtStart
	}
	giveUp = c.misses >= limit || c.misses > 1 && now.Sub(c.firstMiss) > longestDoubt
	c.ProbeAt = now
	switch {
	case giveUp || c.Status == Offline:
		c.ProbeAt = now.Add(min(max(time.Duration(float64(deadCost)/probeShare), shortestProbe), longestProbe))
	case c.misses > missesBeforeProbe:
		c.ProbeAt = now.Add(time.Second)
	}
	return giveUp
}

// Misses counts the requests in a row that gave no data.
func (c *Contact) Misses() int { return c.misses }

// OnlyProbe reports whether polling should rest, and the device only be asked whether it is there.
func (c *Contact) OnlyProbe() bool { return c.Status == Offline || c.misses >= missesBeforeProbe }
