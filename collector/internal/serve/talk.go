package serve

import (
	"maps"
	"net/netip"
	"time"
)

// talk follows whether the client that commands one device is still talking to it. Two programs can run on one host,
// so the commander is a connection: the one that wrote. Since programs reconnect, the role passes to a connection that
// the same host opens after the commander was last heard. If the commander kept its connection open for several
// requests, its successor must do so too.
type talk struct {
	// silence is how long the commander may be silent.
	silence time.Duration

	writer, commander netip.AddrPort
	last              time.Time
	seen              map[netip.AddrPort]activity
	prunedAt          time.Time
}

// activity is that of one connection.
type activity struct {
	first, last time.Time
	requests    int
}

// commands notes that a connection has written to the device's remote control.
func (t *talk) commands(client netip.AddrPort, now time.Time) {
	t.writer = client
	t.commander = client
	t.last = now
}

// expect makes the next connection from a host the commander, as after a restart in mid-lease.
func (t *talk) expect(host netip.Addr, now time.Time) { t.commands(netip.AddrPortFrom(host, 0), now) }

// note takes a legal read or an accepted write.
func (t *talk) note(client netip.AddrPort, now time.Time) {
	a := t.seen[client]
	if now.Sub(a.last) > idleLimit {
		a = activity{first: now}
	}
	isSuccessor := client.Addr() == t.commander.Addr() && !a.first.Before(t.last) &&
		(a.requests > 0 || t.seen[t.commander].requests <= 1)
	if (client == t.commander || client == t.writer || isSuccessor) && now.Sub(t.last) <= t.silence {
		t.commander = client
		t.last = now
	}
	if t.seen == nil {
		t.seen = map[netip.AddrPort]activity{}
	}
	t.seen[client] = activity{a.first, now, a.requests + 1}
	if now.Sub(t.prunedAt) > idleLimit {
		maps.DeleteFunc(t.seen, func(from netip.AddrPort, a activity) bool {
			return from != t.commander && now.Sub(a.last) > idleLimit
		})
		t.prunedAt = now
	}
}

// lastHeard returns the commander's host, and when it was last heard, if it has been.
func (t *talk) lastHeard() (host string, at time.Time) {
	if t.commander.Port() == 0 {
		return "", time.Time{}
	}
	return t.commander.Addr().String(), t.last
}
