package collector

import "time"

// lockoutCount joins our own count with the device's, which lags, may be reset, and may not exist.
type lockoutCount struct {
	// Shown is the lockout_count point. It never falls.
	Shown int64 `json:"shown"`
	// Tally is the base plus the lockouts announced since.
	Tally int64 `json:"tally"`
	// Device is the device's last count, and Offset what is added to it since it last fell.
	Device int64 `json:"device"`
	Offset int64 `json:"offset"`
	Based  bool  `json:"based"`
	// EverBased tells a first contact from a change of device.
	EverBased bool `json:"ever_based"`
	// Overflowed says that more may have happened than the history holds.
	Overflowed bool `json:"overflowed,omitempty"`
}

// mostUnexplained bounds the events for lockouts that only the counter tells of.
const mostUnexplained = 20

func (c *lockoutCount) add() {
	c.Tally++
	c.Shown = max(c.Shown, c.Tally)
}

// follow takes a believed reading of the device's counter.
func (c *lockoutCount) follow(count int64) {
	if c.Based && count < c.Device || !c.Based && c.EverBased {
		c.Offset = max(0, c.Shown-count)
	}
	c.Shown = max(c.Shown, count+c.Offset)
	if !c.Based {
		c.Tally = c.Shown
	}
	c.Device, c.Based, c.EverBased = count, true, true
}

func (b *burner) counterIsGood() bool {
	s := b.sample(b.rule.Counter)
	return s.Good()
}

func (b *burner) watchCounter(now time.Time) (changed bool) {
	count := &b.memory.Count
	// A lockout that is seen but not announced would be counted twice.
	if !b.counterIsGood() || !b.lockedSince.IsZero() {
		return false
	}
	before := *count
	if count.follow(b.sample(b.rule.Counter).Int); *count != before {
		b.counterMoved = now
	}
	return *count != before
}

// unexplainedLockouts announces those that the device counted, but that neither polling nor its history gave.
func (b *burner) unexplainedLockouts(now time.Time) (events []Event) {
	count := &b.memory.Count
	if count.Tally >= count.Shown || now.Sub(b.counterMoved) < 2*historyLag || !b.lockedSince.IsZero() {
		return nil
	}
	recorded := false
	for _, h := range b.histories {
		if h.History == b.rule.History && !h.unsupported {
			if recorded = true; !h.caughtUp(b.counterMoved) {
				return nil
			}
		}
	}
	// With a whole history, the difference is a lockout from just before the first contact.
	for range min(count.Shown-count.Tally, mostUnexplained) {
		if !recorded || count.Overflowed {
			events = append(events, b.recovered(Event{Kind: EventLockout, Text: "counted by the burner; the details are not in its history"})...)
		}
	}
	count.Tally, count.Overflowed = count.Shown, false
	if events == nil {
		b.commit(now)
	}
	return events
}

// recovered returns the events for an error that was found after the fact, and is over.
func (b *burner) recovered(e Event) []Event {
	e.Recovered = true
	if e.Kind == EventLockout && b.memory.Lockout != nil {
		if e.Code != nil && b.hasError() && *e.Code == b.sample(b.code).Int {
			b.memory.Lockout = &Event{Kind: e.Kind, Code: e.Code, CodeText: e.CodeText, Text: e.Text} // it is the one that stands
		}
		return []Event{e} // "cleared" would tell readers that the burner is free
	}
	return []Event{e, e.ended()}
}
