package web

import (
	"sync"
	"time"

	"modbus-collector/collector"
)

const (
	// standingKept is how long an answer of the archive is trusted, in case it was failing.
	standingKept = 10 * time.Minute
	// idleQueriesPerSecond keeps a large plant that is all offline from tying up the store.
	idleQueriesPerSecond = 10
)

// clearedBy gives the kind of event that ends each of those that can stand.
var clearedBy = map[string]string{
	collector.EventLockout: collector.EventLockoutCleared, collector.EventFault: collector.EventFaultCleared,
}

// standingEvents remembers each burner's uncleared lockout and fault, so that open pages do not query the archive each
// second.
type standingEvents struct {
	archive Archive
	mu      sync.Mutex
	known   map[standingKey]standing
	// idleQueries counts those made in the Unix second.
	second, idleQueries int64
}

type standingKey struct{ device, kind string }

type standing struct {
	expires time.Time
	event   func() *collector.Event
}

// note forgets what an event changes.
func (c *standingEvents) note(e collector.Event) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for kind, cleared := range clearedBy {
		if e.Kind == kind || e.Kind == cleared {
			delete(c.known, standingKey{e.Device, kind})
		}
	}
}

func (c *standingEvents) forgetAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.known)
}

// get returns the device's uncleared event of a kind, or nil. Unless the device shows one now, the answer may have to
// wait for a later call.
func (c *standingEvents) get(device, kind string, showing bool) *collector.Event {
	key, now := standingKey{device, kind}, time.Now()
	c.mu.Lock()
	entry := c.known[key]
	if now.After(entry.expires) && (showing || c.mayQuery(now)) {
		entry = standing{now.Add(standingKept), sync.OnceValue(func() *collector.Event { return c.uncleared(device, kind) })}
		c.known[key] = entry
	}
	c.mu.Unlock()
	if entry.event == nil {
		return nil
	}
	return entry.event()
}

func (c *standingEvents) mayQuery(now time.Time) bool {
	if now.Unix() != c.second {
		c.second, c.idleQueries = now.Unix(), 0
	}
	c.idleQueries++
	return c.idleQueries <= idleQueriesPerSecond
}

func (c *standingEvents) uncleared(device, kind string) *collector.Event {
	// Most recovered events are newer by their time but tell of the past, and a whole history of them may lie on top.
	const depth = 100
	for _, e := range c.archive.Events(device, []string{kind, clearedBy[kind]}, time.Time{}, depth) {
		switch {
		case e.Recovered && !e.Stands:
		case e.Kind == kind:
			return &e
		default:
			return nil
		}
	}
	return nil
}
