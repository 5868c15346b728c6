package serve

import (
	"maps"
	"net/netip"
	"time"
)

// Talk follows whether the client that commands one device is still talking to it. Two programs can run on one host,
// so the commander is a connection: the one that wrote. Since programs connect anew, the role passes to one that the
// same host opens after the commander was last heard. If the commander kept its connection open, its successor must do
// so too.
type Talk struct {
	// Silence is how long the commander may be silent.
	Silence time.Duration

	writer, commander netip.AddrPort
	last              time.Time
	seen              map[netip.AddrPort]connection
	prunedAt          time.Time
}

type connection struct {
	first, last time.Time
	requests    int
}

// Commands notes that a connection has written to the device's remote control.
func (t *Talk) Commands(client netip.AddrPort, now time.Time) {
	t.writer, t.commander, t.last = client, client, now
}

// Expect makes the next connection from a host the commander, as after a restart in mid-lease.
func (t *Talk) Expect(host netip.Addr, now time.Time) { t.Commands(netip.AddrPortFrom(host, 0), now) }

// Note takes any request for the device.
func (t *Talk) Note(client netip.AddrPort, now time.Time) {
	c := t.seen[client]
	if now.Sub(c.last) > idleLimit {
		c = connection{first: now}
	}
	succeeds := client.Addr() == t.commander.Addr() && !c.first.Before(t.last) &&
		(c.requests > 0 || t.seen[t.commander].requests <= 1)
	if (client == t.commander || client == t.writer || succeeds) && now.Sub(t.last) <= t.Silence {
		t.commander, t.last = client, now
	}
	if t.seen == nil {
		t.seen = map[netip.AddrPort]connection{}
	}
	t.seen[client] = (connection{c.first, now, c.requests + 1})
	if now.Sub(t.prunedAt) > idleLimit {
		maps.DeleteFunc(t.seen, func(from netip.AddrPort, c connection) bool {
			return from != t.commander && now.Sub(c.last) > idleLimit
		})
		t.prunedAt = now
	}
}

// Last returns the commander's host, and when it was last heard, if it has been.
func (t *Talk) Last() (host string, at time.Time) {
	if t.commander.Port() == 0 {
		return "", time.Time{}
	}
	return t.commander.Addr().String(), t.last
}
