package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
)

// Count joins our own count with the device's, which lags, may be reset, and may not exist.
type Count struct {
	// Published is the lockout_count point. It never falls.
	Published int64 `json:"shown"`
	// Announced is the baseline plus the lockouts announced since.
	Announced int64 `json:"tally"`
	DeviceCount
	// BeforeFall is where the device's count stood before it fell, until it is back there.
	BeforeFall  *DeviceCount `json:"before_fall,omitempty"`
	HasBaseline bool         `json:"based"`
	// HadBaseline tells a first contact from a change of device.
	HadBaseline bool `json:"ever_based"`
	// Overflowed says that more may have happened than the history holds.
	Overflowed bool `json:"overflowed,omitempty"`
}

// DeviceCount is the device's last count, and what is added to it since it was reset or replaced.
type DeviceCount struct {
	Device int64 `json:"device"`
	Offset int64 `json:"offset"`
}

// mostUnexplained bounds the events for lockouts that only the counter tells of.
const mostUnexplained = 20

func (c *Count) add() {
	c.Announced++
	c.Published = max(c.Published, c.Announced)
}

// claimed is the count by the device's word. It is published only once it has stood for a while, since Published can
// never fall.
func (c *Count) claimed() int64 {
	if !c.HasBaseline {
		return c.Published
	}
	return max(c.Published, c.Device+c.Offset)
}

func (c *Count) acceptClaim() {
	c.Published, c.Announced, c.Overflowed = c.claimed(), c.claimed(), false
}

// follow takes a believed reading of the device's counter, which may not yet have counted the last uncounted lockouts.
func (c *Count) follow(count, uncounted int64) {
	fell := c.HasBaseline && count < c.Device
	if fell && c.BeforeFall == nil {
		c.BeforeFall = new(c.DeviceCount)
	}
	if fell || !c.HasBaseline && c.HadBaseline {
		c.Offset = c.Published - count - uncounted
	}
	// A counter that comes back has not been reset, unless it has counted its way up.
	if before := c.BeforeFall; before != nil && count >= before.Device {
		if countedUp := count == c.Device+1 && c.Device > 0; !countedUp {
			c.Offset = before.Offset
		}
		c.BeforeFall = nil
	}
	if !c.HasBaseline {
		c.Published = max(c.Published, count+c.Offset)
		c.Announced = c.Published
	}
	c.Device, c.HasBaseline, c.HadBaseline = count, true, true
}

func (t *Tracker) followCounter(f *Facts, d *Decision) {
	count, counter := &t.State.Count, t.values.Sample(t.rule.Counter)
	// A lockout that is seen but not announced would be counted twice.
	if !counter.Good() || !t.values.ReadSince(t.replacedAt, t.rule.Counter) || !t.lockedSince.IsZero() ||
		count.HasBaseline && counter.Int == count.Device {
		t.counterDiffersSince = time.Time{}
		return
	}
	if t.counterDiffersSince.IsZero() || counter.Int != t.differingCount {
		t.counterDiffersSince, t.differingCount = f.Now, counter.Int
	}
	if count.HadBaseline && !f.sameUnitSince(t.counterDiffersSince, d) {
		return
	}
	var uncounted int64
	if t.State.Lockout != nil || f.Now.Sub(t.announcedAt) < 2*historyLag {
		uncounted = 1
	}
	count.follow(counter.Int, uncounted)
	t.counterMoved, d.Store = f.Now, true
	for _, h := range t.Histories {
		if h.ofLockouts && count.Announced < count.claimed() {
			h.trigger(f.Now)
		}
	}
}

// announceUnexplained tells of the lockouts that the device counted, but that neither polling nor its history gave.
func (t *Tracker) announceUnexplained(now time.Time, d *Decision) {
	if t.rule.Counter == nil {
		return
	}
	count, counter := &t.State.Count, t.values.Value(t.rule.Counter)
	stands := counter.Good() && counter.Int == count.Device && counter.Time.After(t.counterMoved)
	if count.Announced >= count.claimed() || !stands || now.Sub(t.counterMoved) < 2*historyLag || !t.lockedSince.IsZero() {
		return
	}
	history := t.lockoutHistory()
	missed := min(count.claimed()-count.Announced, mostUnexplained)
	text := "counted by the burner; the details are not in its history"
	switch {
	case t.passive != nil && !t.masterHadTime(now):
		return
	case t.passive != nil:
		text = "counted by the burner; the other master did not read it"
	case history == nil:
	case !history.caughtUp(t.counterMoved):
		return
	case !count.Overflowed:
		missed = 0 // with a whole history, the difference is a lockout from just before the first contact
	}
	for range missed {
		t.announceRecovered(event.Event{Kind: event.Lockout, Text: text}, d)
		// The master may read its record later.
		if t.passive != nil && history != nil && len(history.state.Expected) < mostExpected {
			history.state.Expected = append(history.state.Expected, Expectation{Kind: event.Lockout, Since: now})
		}
	}
	count.acceptClaim()
	d.Store = true
}

// lockoutHistory returns the history to take lockouts from, or nil if there is none that can be read.
func (t *Tracker) lockoutHistory() *History {
	if i := slices.IndexFunc(t.Histories, func(h *History) bool { return h.ofLockouts && !h.unsupported }); i >= 0 {
		return t.Histories[i]
	}
	return nil
}
